// How far a solver's answer is from a reference set of exact draws.
import { lazy } from '../numerics/lazy.ts';
import { weightedMaps } from '../posterior/weighted.ts';
import { average, minus } from './algebra.ts';
import { UNKNOWNS } from './prior.ts';
import type { Problem } from './problem.ts';
import { selfSimilarity, similarity } from './similarity.ts';

/** The first four are those of Scope Crafts and Villa (2025, §IV-C). */
export const METRICS = [
  'meanError',
  'varianceError',
  'cmd',
  'mmd',
  'varianceRatio',
  'coverage',
] as const;

export type Metric = (typeof METRICS)[number];

/** Null where the answer lacks what the metric needs, as a point estimate does. */
export type Scores = Readonly<Record<Metric, number | null>>;

/** A job's maps, and the draws that it kept, one after another. */
export type Answer = { readonly mean: Float32Array } & Partial<
  Readonly<Record<'std' | 'lower' | 'upper' | 'draws', Float32Array>>
>;

const HIGHEST_ORDER: number = 5;

/** For each unknown: the mean, and then the central moments of the orders 2 to 5. */
export function momentsOf(draws: Float32Array): number[][] {
  const count = draws.length / UNKNOWNS;
  const moments: number[][] = Array.from({ length: HIGHEST_ORDER }, () => Array(UNKNOWNS).fill(0));
  const [mean] = moments;
  for (let at = 0; at < draws.length; at++) {
    mean[at % UNKNOWNS] += draws[at] / count;
  }
  for (let at = 0; at < draws.length; at++) {
    const offset = draws[at] - mean[at % UNKNOWNS];
    for (let k = 1, power = offset / count; k < HIGHEST_ORDER; k++) {
      power *= offset;
      moments[k][at % UNKNOWNS] += power;
    }
  }
  return moments;
}

/** What a job with these independent draws would report. */
export function answerOf(draws: Float32Array, level: number): Answer {
  const count = draws.length / UNKNOWNS;
  const maps = weightedMaps(draws, new Float64Array(count).fill(1 / count), level);
  return { ...maps, std: maps.std.map((std) => std * Math.sqrt(count / (count - 1))), draws };
}

function distance(a: readonly number[], b: ArrayLike<number>): number {
  return Math.hypot(...minus(a, b));
}

/** Scores any number of answers to one trial. */
export function scorer(
  reference: Float32Array,
  { bandwidth, momentScale }: Pick<Problem, 'bandwidth' | 'momentScale'>,
): (answer: Answer) => Scores {
  const moments = momentsOf(reference);
  const [trueMean, trueVariance] = moments;
  const ownSimilarity = lazy(() => selfSimilarity(reference, bandwidth));

  /** The central moment discrepancy, Σₖ ‖cₖ(X) − cₖ(R)‖/αᵏ (Eq. 12). */
  const cmd = (draws: Float32Array): number =>
    momentsOf(draws).reduce(
      (sum, moment, k) => sum + distance(moment, moments[k]) / momentScale ** (k + 1),
      0,
    );

  /** The biased estimate of the squared discrepancy (Eq. 13), which is what the paper tabulates. */
  const mmd = (draws: Float32Array): number =>
    selfSimilarity(draws, bandwidth) +
    ownSimilarity() -
    2 * similarity(draws, reference, bandwidth);

  /** The posterior mass within the bounds: the chance that they hold the truth, given the data. */
  function coverage(lower: Float32Array, upper: Float32Array): number {
    const isInside = (value: number, at: number): boolean =>
      value >= lower[at % UNKNOWNS] && value <= upper[at % UNKNOWNS];
    return reference.filter(isInside).length / reference.length;
  }

  return ({ mean, std, lower, upper, draws }) => {
    const variance = std && Array.from(std, (value) => value ** 2);
    return {
      meanError: distance(trueMean, mean),
      varianceError: variance ? distance(trueVariance, variance) : null,
      cmd: draws ? cmd(draws) : null,
      mmd: draws ? mmd(draws) : null,
      varianceRatio: variance ? average(variance.map((v, i) => v / trueVariance[i])) : null,
      coverage: lower && upper ? coverage(lower, upper) : null,
    };
  };
}
