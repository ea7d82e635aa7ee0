// Diffusion annealing (Scope Crafts and Villa 2025, Algorithm 1). At each level σ:
//
//   denoise   N(a, C) for the clean picture: tweedie, tweedie-covariance or ode
//   correct   x̂ from the density ∝ p(y | x̂)·N(x̂; a, C): langevin, map or rto
//   re-noise  x = x̂ + σ′·z
//
// ode with langevin is DAPS, and tweedie with map is DiffPIR. The paper's MALA shares one matrix
// among all chains, and writes its step as √(2h); here each draw has its own matrix.
import { z } from 'zod';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { correctionOf, correctionOptions, guaranteeOfCorrection } from './corrections/choice.ts';
import {
  around,
  flowEnd,
  flowStepsOption,
  tweedie,
  tweedieCovariance,
  varianceOf,
  varianceOption,
} from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { freshNoise } from './renoise.ts';
import { levelsOf, scheduleOptions } from './schedule.ts';
import { fromNoise } from './start.ts';

const options = z.strictObject({
  kind: z.literal('annealing'),
  denoise: z
    .enum(['tweedie', 'tweedie-covariance', 'ode'])
    .default('tweedie')
    .describe(
      "the estimate of the clean picture: the denoiser's (tweedie), that with its exact " +
        'covariance (tweedie-covariance), or the end of the probability flow (ode)',
    ),
  ...correctionOptions.shape,
  flowSteps: flowStepsOption,
  variance: varianceOption('level'),
  ...scheduleOptions(200, 'power'),
  ...drawOptions(),
});

export const annealing: DrawDefinition<typeof options> = loopSolver({
  summary: 'Denoise, draw given the data, and re-noise: the nine samplers of BIPSDA',
  options,
  guarantee: 'approximate',
  // The flow's end is already a draw, so a further one about it overstates the variance by half.
  guaranteeWith: (given) => (given.denoise === 'ode' ? 'heuristic' : guaranteeOfCorrection(given)),
  operatorNeeds: ['vjp'],
  parts(given, setting): Parts {
    const levels = levelsOf(given, given.spacing, setting.scales);
    const estimate =
      given.denoise === 'ode'
        ? flowEnd(setting, given.flowSteps, levels[levels.length - 2])
        : tweedie(setting);
    return {
      levels,
      start: fromNoise(setting),
      denoise:
        given.denoise === 'tweedie-covariance'
          ? tweedieCovariance(setting)
          : around(estimate, varianceOf(given, setting), setting),
      ...correctionOf(given, setting),
      renoise: freshNoise,
    };
  },
});
