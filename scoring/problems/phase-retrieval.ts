import { Matrix, solve } from 'ml-matrix';
import { inner, minus, type Rows, runningTotals, times } from '../algebra.ts';
import { components } from '../prior.ts';
import type { Envelope, Problem } from '../problem.ts';
import { Projection } from '../projection.ts';

/** The authors' matrix: standard normal, as PyTorch draws it from the seed 0. */
const MIXING: Rows = [
  [-1.1258, -1.1524, -0.2506, -0.4339, 0.8487, 0.692, -0.316, -2.1152, 0.3223, -1.2633],
  [0.35, 0.3081, 0.1198, 1.2377, 1.1168, -0.2473, -1.3527, -1.6959, 0.5667, 0.7935],
  [0.5988, -1.5551, -0.3414, 1.853, 0.7502, -0.5855, -0.1734, 0.1835, 1.3894, 1.5863],
  [0.9463, -0.8437, -0.6136, 0.0316, 1.0554, 0.1778, -0.2303, -0.3918, 0.5433, -0.3952],
  [0.2055, -0.4503, 1.521, 3.4105, -1.5312, -1.2341, 1.8197, -0.5515, -1.3253, 0.1886],
];
const SIGMA: number = 25;
/** Intensities further than this from the reading have a likelihood under e⁻⁵⁰, and are left out. */
const REACH: number = 10 * SIGMA;
const BINS: number = 128;
const MOST_FITS: number = 30;

function logLikelihood(reading: number, intensity: number): number {
  return -(((reading - intensity) / SIGMA) ** 2) / 2;
}

/** A step function above one reading's likelihood × exp(slope·u), for the u of one sign. */
interface Staircase {
  /** Bin j runs from first + j·width, by `width`, which has the sign of u. */
  readonly first: number;
  readonly width: number;
  readonly logHeights: readonly number[];
  readonly totals: readonly number[];
  readonly logMass: number;
  readonly mean: number;
  readonly variance: number;
}

function staircaseOf(reading: number, sign: number, slope: number): Staircase {
  const first = sign * Math.sqrt(Math.max(0, reading - REACH));
  const width = (sign * Math.sqrt(Math.max(0, reading) + REACH) - first) / BINS;
  const logHeights: number[] = [];
  for (let j = 0; j < BINS; j++) {
    const near = first + j * width;
    const far = near + width;
    const likeliest = Math.min(far * far, Math.max(near * near, reading));
    logHeights.push(logLikelihood(reading, likeliest) + Math.max(slope * near, slope * far));
  }
  const peak = Math.max(...logHeights);
  const heights = logHeights.map((value) => Math.exp(value - peak));
  const totals = runningTotals(heights);
  const total = totals[BINS - 1];
  const bin = heights.reduce((sum, height, j) => sum + height * j, 0) / total;
  const spread = heights.reduce((sum, height, j) => sum + height * (j - bin) ** 2, 0) / total;
  return {
    first,
    width,
    logHeights,
    totals,
    logMass: peak + Math.log(total * Math.abs(width)),
    mean: first + (bin + 0.5) * width,
    variance: spread * width ** 2,
  };
}

/** One component of the prior, and one sign for each entry of u = Bx. */
interface Orthant {
  readonly projection: Projection;
  readonly signs: readonly number[];
  readonly readings: readonly number[];
}

type Tangent = Envelope & { readonly touch: number[]; readonly staircases: Staircase[] };

/**
 * The log prior of u is concave, so it lies under its tangent plane at `touch`. With that plane in its
 * place, the entries of u are independent. Given u, x is Gaussian.
 */
function tangentAt(touch: number[], { projection, signs, readings }: Orthant): Tangent {
  const slopes = times(projection.precision, minus(projection.mean, touch));
  const staircases = readings.map((reading, i) => staircaseOf(reading, signs[i], slopes[i]));
  const plane = projection.logDensity(touch) - inner(slopes, touch);
  return {
    touch,
    staircases,
    logMass: staircases.reduce((sum, { logMass }) => sum + logMass, plane),
    attempt(chance): number[] | undefined {
      let room = -Math.log(chance.uniform());
      const u = staircases.map(({ first, width, totals, logHeights }, i) => {
        const bin = chance.pick(totals);
        const entry = first + (bin + chance.uniform()) * width;
        room -= logHeights[bin] - logLikelihood(readings[i], entry * entry) - slopes[i] * entry;
        return entry;
      });
      return room > projection.energy(minus(u, touch))
        ? projection.drawGiven(u, chance)
        : undefined;
    },
  };
}

/** The envelope is least where it touches at its own mean. This is Newton's step towards that. */
function newtonStep({ touch, staircases }: Tangent, precision: Rows): number[] {
  const jacobian = precision.map((row, i) =>
    row.map((entry, j) => Number(i === j) + staircases[i].variance * entry),
  );
  const gap = staircases.map(({ mean }, i) => mean - touch[i]);
  return solve(new Matrix(jacobian), Matrix.columnVector(gap)).to1DArray();
}

/** Any tangent gives exact draws. A good one gives fewer rejections. */
function envelopeOf(orthant: Orthant): Envelope {
  const { projection, signs, readings } = orthant;
  let best = tangentAt(
    readings.map((reading, i) => signs[i] * Math.sqrt(Math.max(reading, SIGMA / 4))),
    orthant,
  );
  for (let fits = 0, share = 1; fits < MOST_FITS; fits++) {
    const step = newtonStep(best, projection.precision);
    if (projection.energy(step) < 0.01) {
      break;
    }
    const touch = best.touch.map((value, i) => value + share * step[i]);
    const next = tangentAt(touch, orthant);
    [best, share] = next.logMass < best.logMass ? [next, 1] : [best, share / 2];
  }
  return best;
}

const projections: readonly Projection[] = components.map((one) => new Projection(one, MIXING, 0));
const SIGN_PATTERNS: Rows = Array.from({ length: 2 ** MIXING.length }, (_, bits) =>
  MIXING.map((_, i) => ((bits >> i) & 1 ? -1 : 1)),
);

/** y = (Bx)² + 25z. The posterior has up to 96 modes, and each gets an envelope of its own. */
export const phaseRetrieval: Problem = {
  name: 'phase-retrieval',
  summary: `5 squared projections, with Gaussian noise of ${SIGMA}`,
  prior: components,
  instrument: {
    operator: {
      kind: 'compose',
      operators: [{ kind: 'matrix', matrix: MIXING }, { kind: 'square' }],
    },
    noise: { kind: 'gaussian', sigma: SIGMA },
  },
  bandwidth: 12.6182,
  momentScale: 16.9327,
  measure: (truth, chance) => times(MIXING, truth).map((u) => u * u + SIGMA * chance.normal()),
  envelopes: (readings) =>
    projections.flatMap((projection) =>
      SIGN_PATTERNS.map((signs) => envelopeOf({ projection, signs, readings })),
    ),
};
