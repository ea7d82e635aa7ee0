import type { Auto } from '../../models/options.ts';
import type { Prior } from '../../models/priors/prior.ts';
import { stabilityLength, stagesFor } from './chebyshev.ts';

/** One SK-ROCK step. */
export type Rung = { readonly stages: number; readonly step: number };

export interface LadderOptions {
  readonly stages: Auto<number>;
  readonly step: Auto<number>;
}

export const MOST_STAGES: number = 200;
/** Beyond this many stages a draw gets costly, and more draws serve as well. */
const MOST_AUTO_STAGES: number = 40;
/** A step takes a share δp/(2s²) from the variance of a mode of precision p, so s is never small. */
const FEWEST_AUTO_STAGES: number = 5;
/** The share of the stable range that is used. */
const MARGIN: number = 0.95;
/** The longest step, as a share of the target's variance. */
export const REACH: number = 0.5;
/** The most that one step may exceed the next by. */
const RATIO: number = 8;
/** δL of the shortest step. The data's stiffest modes, near L/2, then all but forget the longer ones. */
const SHORTEST: number = 2;

/**
 * A prior that is not smooth has heavy tails: a pixel on an edge is many times freer than a typical
 * one, and mixes slowest. Reaching four times as far for it costs the others 1% of their spread.
 */
export function wideningOf(prior: Prior): number {
  return prior.isSmooth ? 1 : 4;
}

/** Under a smooth prior the data's stiffest modes lie at L itself, and need a step half as long. */
export function shortestOf(prior: Prior): number {
  return prior.isSmooth ? SHORTEST / 2 : SHORTEST;
}

function rungOf(step: number, lipschitz: number): Rung {
  const stable = stagesFor((step * lipschitz) / MARGIN);
  return { stages: Math.min(MOST_STAGES, Math.max(FEWEST_AUTO_STAGES, stable)), step };
}

/**
 * The steps that make up one SK-ROCK draw, longest first.
 *
 * A step δ is accurate for modes whose precision is below about 1/δ, and it drains the variance of
 * stiffer ones. So the longest step is set by the target's variance, and ever shorter ones follow,
 * each giving back the variance of the modes that the one before it drained. Their cost falls
 * geometrically. Setting `stages` or `step` gives the paper's single step instead.
 */
export function planLadder(
  { stages, step }: LadderOptions,
  lipschitz: number,
  variance: number,
  shortest: number = SHORTEST,
): Rung[] {
  if (stages !== 'auto') {
    return [
      { stages, step: step === 'auto' ? (MARGIN * stabilityLength(stages)) / lipschitz : step },
    ];
  }
  if (step !== 'auto') {
    return [rungOf(step, lipschitz)];
  }
  const longest = Math.min(
    REACH * variance,
    (MARGIN * stabilityLength(MOST_AUTO_STAGES)) / lipschitz,
  );
  const span = Math.max(1, (longest * lipschitz) / shortest);
  const drops = Math.ceil(Math.log(span) / Math.log(RATIO));
  return Array.from({ length: drops + 1 }, (_, k) =>
    rungOf(longest / span ** (k / Math.max(1, drops)), lipschitz),
  );
}
