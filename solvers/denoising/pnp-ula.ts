import { z } from 'zod';
import type { Range } from '../../models/networks/denoiser/units.ts';
import type { Prior } from '../../models/priors/prior.ts';
import type { Vector } from '../../numerics/arena.ts';
import { clip, combine3 } from '../../numerics/vector.ts';
import { checkBy } from '../draws/family.ts';
import { chainFamily, type Sampler, type SolverDefinition } from '../solver.ts';
import { ulaChain, ulaOptions } from './red-ula.ts';
import { scheduledChain } from './schedule.ts';

const options = z.strictObject({
  kind: z.literal('pnp-ula'),
  ...ulaOptions.shape,
  priorWeight: z
    .number()
    .positive()
    .default(1)
    .describe("α, which multiplies the prior's term, so more holds closer to the denoised picture"),
  bounds: z
    .union(
      [
        z.literal('auto'),
        z
          .tuple([z.number(), z.number()])
          .refine(([low, high]) => low < high, 'expected [low, high]'),
      ],
      { error: 'expected auto, or [low, high]' },
    )
    .default('auto')
    .describe(
      '[low, high], which stray values are drawn back to; auto is the range and as much ' +
        'again each side',
    ),
});

/** Adds (x − Π(x))/λ to the gradient. λ = 2/β keeps every step stable that the score allows. */
function confined(prior: Prior, [low, high]: Range, clipped: Vector): Prior {
  return {
    ...prior,
    variance: (): number => prior.variance(),
    lipschitz: (smoothing): number => prior.lipschitz(smoothing),
    addGradient(x, smoothing, out): void {
      prior.addGradient(x, smoothing, out);
      const pull = 0.5 / prior.variance();
      clip(clipped, x, low, high);
      combine3(out, pull, x, -pull, clipped, 1, out);
    },
  };
}

function widened([black, white]: Range): Range {
  return [2 * black - white, 2 * white - black];
}

/**
 * PnP-ULA (Laumont et al. 2022), for the prior blurred by noise of level ν, with Π the clip to S:
 *
 *     x ← x − δ∇f(x) + (αδ/ν²)(D(x, ν) − x) + (δ/λ)(Π(x) − x) + √(2δ) ζ
 *
 * Departures: the default step is preconditioned (see `preconditionedChain`),
 * and ν falls to its value over the burn-in.
 */
export const pnpUla: SolverDefinition<typeof options> = {
  summary: "Plug-and-play Langevin: a denoiser gives the prior's score",
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['denoiser'],
  operatorNeeds: ['vjp'],
  options,
  check: checkBy((given, context) => pnpUla.create(given, context)),
  create(given, context): Sampler {
    const weightAt = (level: number): number => given.priorWeight / level ** 2;
    return scheduledChain({ ...given, weightAt }, context, ({ model, arena }, prior) => {
      const range = context.model.prior.denoiser?.range;
      const bounds = given.bounds === 'auto' ? range && widened(range) : given.bounds;
      return ulaChain(given, {
        model: bounds
          ? { ...model, prior: confined(prior, bounds, arena.vector(model.size)) }
          : model,
        arena,
      });
    });
  },
};
