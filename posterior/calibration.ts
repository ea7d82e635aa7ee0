// Conformal risk control (Angelopoulos, Bates, Fisch, Lei and Schuster 2022), with the picture as the
// exchangeable unit. An interval is stretched about the mean by one factor λ: the least for which
//
//   (Σ over the n pictures of the share of pixels missed + 1)/(n + 1) ≤ 1 − level.
//
// A new picture of the same kind then has, on average, at least `level` of its pixels covered.
import { normalQuantile } from '../numerics/normal.ts';
import { spaceOfTensor } from '../numerics/space.ts';
import { countOf, type Tensor } from '../numerics/tensor.ts';

export type Intervals = Readonly<Record<'mean' | 'std' | 'lower' | 'upper', Tensor>>;

/** `floor` is the least distance from the mean to a bound, so that any miss can be reached. */
export type Correction = { readonly scale: number; readonly floor: number };

/** Shares of pixels. `overall` is a mean over pictures. A class with no pixel is null. */
export type Coverage = {
  readonly overall: number;
  readonly edges: number | null;
  readonly flat: number | null;
  /** The standard deviation of `overall` from picture to picture. */
  readonly spread: number;
  /** The mean width of an interval, in the data's units. */
  readonly width: number;
};

/** How often the truth lies within the normal interval, of the mean and the deviation, at a level. */
export type CurvePoint = Pick<Coverage, 'overall' | 'edges' | 'flat'> & { readonly level: number };

/** Factors run from 2⁻¹⁰ to 2²⁰, in steps of half a per cent. */
const STEPS_PER_DOUBLING: number = 128;
const FIRST: number = -10 * STEPS_PER_DOUBLING;
const FACTORS: number = 30 * STEPS_PER_DOUBLING + 1;
/** As shares of the range: the step between neighbours that makes an edge, and the floor. */
const EDGE: number = 0.05;
const FLOOR: number = 1e-4;
export const LEVELS: readonly number[] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

/** Tells whether a value differs from a neighbour by more than `EDGE` of `span`. */
export function edgeFinder(truth: Tensor, span: number): (at: number) => boolean {
  const { shape, data } = truth;
  const step = EDGE * span;
  const { extent } = spaceOfTensor(truth);
  const strides = extent.map((_, axis) => countOf(shape.slice(axis + 1)));
  return (at) => {
    for (let axis = 0; axis < extent.length; axis++) {
      const stride = strides[axis];
      const place = Math.floor(at / stride) % extent[axis];
      const before = place > 0 ? data[at - stride] : data[at];
      const after = place < extent[axis] - 1 ? data[at + stride] : data[at];
      if (Math.abs(before - data[at]) > step || Math.abs(after - data[at]) > step) {
        return true;
      }
    }
    return false;
  };
}

export function correct(
  { mean, lower, upper }: Omit<Intervals, 'std'>,
  { scale, floor }: Correction,
): { lower: Tensor; upper: Tensor } {
  const stretched = ({ data }: Tensor, sign: number): Tensor => ({
    ...mean,
    data: mean.data.map((m, i) => m + sign * scale * Math.max(floor, sign * (data[i] - m))),
  });
  return { lower: stretched(lower, -1), upper: stretched(upper, 1) };
}

/** Counts covered pixels, picture by picture. */
export class CoverageTally {
  private readonly shares: number[] = [];
  /** Flat pixels, and then edges. */
  private readonly covered = [0, 0];
  private readonly counted = [0, 0];
  private widths = 0;

  add(edges: Uint8Array, isCovered: (at: number) => boolean, width: number = 0): void {
    let hits = 0;
    for (let at = 0; at < edges.length; at++) {
      const hit = Number(isCovered(at));
      hits += hit;
      this.covered[edges[at]] += hit;
      this.counted[edges[at]]++;
    }
    this.shares.push(hits / edges.length);
    this.widths += width;
  }

  coverage(): Coverage {
    const { shares, covered, counted } = this;
    const overall = shares.reduce((sum, share) => sum + share) / shares.length;
    const squares = shares.reduce((sum, share) => sum + (share - overall) ** 2, 0);
    const [flat, edges] = counted.map((count, k) => (count > 0 ? covered[k] / count : null));
    const spread = Math.sqrt(squares / Math.max(1, shares.length - 1));
    return { overall, edges, flat, spread, width: this.widths / shares.length };
  }
}

/** Takes in reference pictures with their results, one at a time. `span` is white less black. */
export class Calibrator {
  private readonly floor: number;
  /** By factor, the sum over pictures of the share of pixels that it is the first to cover. */
  private readonly reached = new Float64Array(FACTORS + 1);
  private readonly raw = new CoverageTally();
  private readonly normal = LEVELS.map(() => new CoverageTally());
  private pictures = 0;

  constructor(private readonly span: number) {
    this.floor = FLOOR * span;
  }

  add(intervals: Intervals, truth: Tensor): void {
    const { mean, std, lower, upper } = intervals;
    const edges = this.count(this.raw, intervals, truth);
    const errors = truth.data.map((value, at) => value - mean.data[at]);
    for (const [k, level] of LEVELS.entries()) {
      const reach = normalQuantile((1 + level) / 2);
      this.normal[k].add(edges, (at) => Math.abs(errors[at]) <= reach * std.data[at]);
    }
    for (const [at, error] of errors.entries()) {
      const side = error > 0 ? upper.data[at] - mean.data[at] : mean.data[at] - lower.data[at];
      const needed = Math.abs(error) / Math.max(this.floor, side);
      const step = Math.ceil(STEPS_PER_DOUBLING * Math.log2(needed)) - FIRST;
      this.reached[Math.max(0, Math.min(FACTORS, step))] += 1 / errors.length;
    }
    this.pictures++;
  }

  /** Adds a picture's bounds to a tally, and gives its edges. */
  count(
    tally: CoverageTally,
    bounds: Pick<Intervals, 'lower' | 'upper'>,
    truth: Tensor,
  ): Uint8Array {
    const [lower, upper] = [bounds.lower.data, bounds.upper.data];
    const isEdge = edgeFinder(truth, this.span);
    const edges = new Uint8Array(lower.length).map((_, at) => Number(isEdge(at)));
    const width = upper.reduce((sum, value, at) => sum + value - lower[at], 0) / upper.length;
    tally.add(edges, (at) => lower[at] <= truth.data[at] && truth.data[at] <= upper[at], width);
    return edges;
  }

  rawCoverage(): Coverage {
    return this.raw.coverage();
  }

  curve(): CurvePoint[] {
    return LEVELS.map((level, k) => {
      const { overall, edges, flat } = this.normal[k].coverage();
      return { level, overall, edges, flat };
    });
  }

  /** Undefined where no factor will do, as with too few pictures. */
  fit(level: number): Correction | undefined {
    const { pictures, reached, floor } = this;
    const wanted = level * (pictures + 1) - 1e-9;
    for (let step = 0, covered = reached[0]; step < FACTORS; covered += reached[++step]) {
      if (covered >= wanted) {
        return { scale: 2 ** ((step + FIRST) / STEPS_PER_DOUBLING), floor };
      }
    }
    return undefined;
  }
}

/** With fewer, even intervals that cover every pixel promise less than `level`. */
export function fewestPictures(level: number): number {
  return Math.ceil(level / (1 - level) - 1e-9);
}
