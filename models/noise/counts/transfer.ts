// The photon transfer curve (Janesick 2007): how the noise's variance grows with brightness.
import { patchesOf, poolFlattest } from '../../operators/noise-level/flat-patches.ts';
import { measuredEntries } from '../../operators/operator.ts';
import type { Measurement } from '../noise.ts';

export interface TransferPoint {
  readonly mean: number;
  readonly variance: number;
  /** How many independent values it rests on. */
  readonly freedom: number;
}

/** variance = slope·mean + intercept */
export interface Line {
  readonly slope: number;
  readonly intercept: number;
}

/** Patches are grouped between these ranks of brightness. Bright ones are rare, and tell the most. */
const RANKS: readonly number[] = [0, 0.06, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 1];
const LEAST_PATCHES: number = 8;
/** Texture only adds variance. A point further than this factor from the line is left out. */
const STRAY: number = 1.2;

/** From the flattest patches at each brightness. Empty where the observation is not a picture. */
export function transferCurve({ operator, observation }: Measurement): TransferPoint[] {
  if (operator.range.extent.length < 2) {
    return [];
  }
  const observed = operator.clearUnobserved && measuredEntries(operator);
  const peak = observation.reduce((most, value) => Math.max(most, value));
  // Saturated patches repeat one value and have lost their noise. Dark ones repeat zero by right.
  const patches = patchesOf(observation, operator.range, observed)
    .filter(({ isStuck, mean }) => !isStuck || mean < 0.75 * peak)
    .sort((a, b) => a.mean - b.mean);
  const points: TransferPoint[] = [];
  let from = 0;
  for (const to of RANKS.map((rank) => Math.round(rank * patches.length))) {
    if (to - from >= LEAST_PATCHES) {
      const group = patches.slice(from, to).sort((a, b) => a.texture - b.texture);
      const { mean, energy, freedom } = poolFlattest(group);
      points.push({ mean, variance: energy / freedom, freedom });
      from = to;
    }
  }
  return points.filter(({ variance }) => variance > 0);
}

/** How far a point is from the line, as the logarithm of a ratio. */
export function misfitOf({ mean, variance }: TransferPoint, { slope, intercept }: Line): number {
  return Math.abs(Math.log(Math.max(slope * mean + intercept, 1e-3 * variance) / variance));
}

/** A point that the line must pass through. */
export type Anchor = Pick<TransferPoint, 'mean' | 'variance'>;

function through(a: Anchor, slope: number): Line {
  return { slope, intercept: a.variance - slope * a.mean };
}

function leastSquares(points: readonly TransferPoint[], anchor?: Anchor): Line {
  const sum = (term: (point: TransferPoint) => number): number =>
    points.reduce((total, point) => total + (term(point) * point.freedom) / point.variance ** 2, 0);
  const centre = anchor ?? {
    mean: sum(({ mean }) => mean) / sum(() => 1),
    variance: sum(({ variance }) => variance) / sum(() => 1),
  };
  const rise = sum(({ mean, variance }) => (mean - centre.mean) * (variance - centre.variance));
  return through(centre, rise / sum(({ mean }) => (mean - centre.mean) ** 2));
}

/** The line that the most points agree on, refined by least squares. Undefined with too few. */
export function fitLine(points: readonly TransferPoint[], anchor?: Anchor): Line | undefined {
  const lines = points
    .flatMap((a, k) =>
      (anchor ? [anchor] : points.slice(0, k)).map((b) =>
        through(b, (a.variance - b.variance) / (a.mean - b.mean)),
      ),
    )
    .filter(({ slope }) => Number.isFinite(slope));
  const cost = (line: Line): number =>
    points.reduce((sum, point) => sum + Math.min(1, misfitOf(point, line)), 0);
  const [best] = lines.sort((a, b) => cost(a) - cost(b));
  const isNear = (point: TransferPoint): boolean => misfitOf(point, best) < Math.log(STRAY);
  return best && leastSquares(points.filter(isNear), anchor);
}
