import { z } from 'zod';
import { type Auto, positiveOrAuto } from '../../models/options.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine3 } from '../../numerics/vector.ts';
import { chainFamily, chainOptions, type SolverDefinition, type Tuning } from '../solver.ts';
import { posteriorChain } from './chain.ts';
import type { Move, Target } from './target.ts';

export const myulaOptions = z.strictObject({
  kind: z.literal('myula'),
  ...chainOptions({ burnIn: 2000, samples: 10000, thin: 1 }),
  step: positiveOrAuto.default('auto').describe('δ; auto is 1/L, or less if accuracy needs it'),
});

/** A step δ inflates a variance v by δ/(2v), so this share of v holds that to 5%. */
const STEP_SHARE: number = 0.1;

/** δ: the given one, or the most that stability and `share` of the target's variance allow. */
export function myulaStep(target: Target, step: Auto<number>, share: number = STEP_SHARE): number {
  if (step !== 'auto') {
    return step;
  }
  return Math.min(1 / target.lipschitz(), share * (target.usualVariance?.() ?? target.variance()));
}

/** x ← x − δ∇U(x) + √(2δ) ζ */
export function myulaStride(
  target: Target,
  arena: Arena,
): (x: Vector, random: RandomStream, step: number) => void {
  const gradient = arena.vector(target.size);
  const noise = arena.vector(target.size);
  return (x, random, step) => {
    target.gradient(x, gradient);
    random.normals(noise);
    combine3(x, 1, x, -step, gradient, Math.sqrt(2 * step), noise);
  };
}

export function myulaMove(
  target: Target,
  step: Auto<number>,
  arena: Arena,
  share: number = STEP_SHARE,
): Move {
  const stride = myulaStride(target, arena);
  const stepSize = (): number => myulaStep(target, step, share);
  return {
    apply: (x, random) => stride(x, random, stepSize()),
    tuning(): Tuning {
      const limit = 1 / target.lipschitz();
      const warning =
        `solver.step is above 1/L = ${limit.toPrecision(3)}, so the error bars are inflated ` +
        'or the chain is unstable. Lower it, or set it to auto.';
      return { settings: { step: stepSize() }, warnings: stepSize() > limit ? [warning] : [] };
    },
  };
}

/**
 * MYULA (Durmus, Moulines and Pereyra 2018): unadjusted Langevin steps on the posterior whose prior
 * is replaced by its Moreau envelope. A mode of precision p gets the variance 1/(p(1 − δp/2)).
 *
 * Departure: the default step is below the paper's 1/L where that would inflate every mode.
 */
export const myula: SolverDefinition<typeof myulaOptions> = {
  summary: 'Proximal Langevin, one gradient a step',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['gradient'],
  operatorNeeds: ['vjp'],
  options: myulaOptions,
  create: ({ step }, context) =>
    posteriorChain((target) => myulaMove(target, step, context.arena), context),
};
