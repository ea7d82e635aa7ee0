import { z } from 'zod';
import { positiveOrAuto } from '../../models/options.ts';
import { checkBy } from '../draws/family.ts';
import { posteriorChain } from '../langevin/chain.ts';
import { myulaMove } from '../langevin/myula.ts';
import { diagonalChain, preconditionedChain } from '../langevin/preconditioned.ts';
import {
  chainFamily,
  chainOptions,
  type Sampler,
  type SolverContext,
  type SolverDefinition,
} from '../solver.ts';
import { redWeightAt, scheduledChain, scheduleOptions, weightOption } from './schedule.ts';

export const ulaOptions = z.strictObject({
  ...chainOptions({ burnIn: 100, samples: 500, thin: 1 }),
  ...scheduleOptions.shape,
  step: positiveOrAuto
    .default('auto')
    .describe(
      "δ, the Langevin step; a number gives the paper's plain one, and auto a preconditioned one",
    ),
});

const options = z.strictObject({
  kind: z.literal('red-ula'),
  ...ulaOptions.shape,
  weight: weightOption,
});

/** The preconditioned δ is 1/β, at which a step denoises and then solves for the data. */
export function ulaChain({ step }: z.output<typeof ulaOptions>, context: SolverContext): Sampler {
  const { model, arena } = context;
  if (step === 'auto' && model.likelihood.quadratic) {
    return preconditionedChain(() => model.prior.variance(), context);
  }
  return step === 'auto' && model.likelihood.stiffness
    ? diagonalChain(context)
    : posteriorChain((target) => myulaMove(target, step, arena), context);
}

/**
 * RED-ULA (Faye, Fall and Dobigeon 2024, equation 24): x ← x − δ∇f(x) + δβ(D(x) − x) + √(2δ) ζ.
 *
 * Departure: the default step is preconditioned; see `preconditionedChain`.
 */
export const redUla: SolverDefinition<typeof options> = {
  summary: 'Langevin steps under the RED prior of a denoiser',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['denoiser'],
  operatorNeeds: ['vjp'],
  options,
  check: checkBy((given, context) => redUla.create(given, context)),
  create(given, context): Sampler {
    const weightAt = redWeightAt(given.weight);
    return scheduledChain({ ...given, weightAt }, context, (inner) => ulaChain(given, inner));
  },
};
