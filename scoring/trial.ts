import { runningTotals } from './algebra.ts';
import { Chance } from './chance.ts';
import { drawPrior, UNKNOWNS } from './prior.ts';
import type { Problem } from './problem.ts';

/** One truth from the prior, and its measurement. The same three values always give the same one. */
export interface Trial {
  readonly problem: Problem;
  readonly seed: number;
  readonly index: number;
}

/** The worst trials keep about one attempt in forty. */
const MOST_ATTEMPTS_PER_DRAW: number = 10_000;

function withChance<Result>(
  { problem, seed, index }: Trial,
  purpose: string,
  work: (chance: Chance) => Result,
): Result {
  return Chance.keyed({ seed, purpose: `${purpose} ${problem.name}`, shard: index }, work);
}

/** The observation is rounded as a job's is. The truth serves only to check the references. */
export function simulateTrial(trial: Trial): { truth: number[]; observation: number[] } {
  return withChance(trial, 'trial', (chance) => {
    const truth = drawPrior(trial.problem.prior, chance);
    return { truth, observation: trial.problem.measure(truth, chance).map(Math.fround) };
  });
}

/**
 * Independent draws of the trial's posterior, one after another, by rejection. Sets of different
 * numbers are independent, and a longer set begins with a shorter one's draws.
 */
export function exactDraws(trial: Trial, count: number, set: number): Float32Array {
  const envelopes = trial.problem.envelopes(simulateTrial(trial).observation);
  const peak = Math.max(...envelopes.map(({ logMass }) => logMass));
  const totals = runningTotals(envelopes.map(({ logMass }) => Math.exp(logMass - peak)));
  const draws = new Float32Array(count * UNKNOWNS);
  withChance(trial, `reference ${set}`, (chance) => {
    for (let kept = 0, attempts = 0; kept < count; attempts++) {
      if (attempts > MOST_ATTEMPTS_PER_DRAW * (kept + 1)) {
        throw new Error(`The reference of ${trial.problem.name} failed on trial ${trial.index}.`);
      }
      // A rejection chooses its piece afresh, which is what gives each mode its true weight.
      const draw = envelopes[chance.pick(totals)].attempt(chance);
      if (draw) {
        draws.set(draw, UNKNOWNS * kept++);
      }
    }
  });
  return draws;
}
