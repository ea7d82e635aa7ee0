import { z } from 'zod';
import { type Auto, positiveOrAuto } from '../../models/options.ts';
import type { Vector } from '../../numerics/arena.ts';
import { combine } from '../../numerics/vector.ts';
import { checkBy } from '../draws/family.ts';
import { startingPoint } from '../langevin/chain.ts';
import { myulaMove } from '../langevin/myula.ts';
import type { Move } from '../langevin/target.ts';
import {
  chainFamily,
  chainOptions,
  type Sampler,
  type SolverContext,
  type SolverDefinition,
  type Tuning,
} from '../solver.ts';
import { latentChain } from '../split/latent-chain.ts';
import { gibbsMove } from '../split/sgs.ts';
import { DoubleSplit } from './double-split.ts';
import { redWeightAt, scheduledChain, scheduleOptions, weightOption } from './schedule.ts';

const options = z.strictObject({
  kind: z.literal('red-lwsgs'),
  ...chainOptions({ burnIn: 300, samples: 700, thin: 1 }),
  ...scheduleOptions.shape,
  weight: weightOption,
  coupling: positiveOrAuto
    .default('auto')
    .describe(
      'ρ², the variance that ties the picture to its copy under the prior; auto is half of 1/weight',
    ),
  step: positiveOrAuto.default('auto').describe('γ, the Langevin step on the copy'),
  split: z
    .enum(['single', 'double'])
    .default('single')
    .describe('double also splits a downsampling from its blur, as the paper does'),
  dataCoupling: positiveOrAuto
    .default('auto')
    .describe("ρ₁², the variance of the second tie under split: double; auto is half the noise's"),
});

/** ρ² as a share of 1/β. */
const COUPLING_SHARE: number = 0.5;

/** Reports ρ², which follows β while that changes. */
function withCoupling(move: Move, split: { coupling: number }, coupling: () => number): Move {
  return {
    apply(z, random): void {
      split.coupling = coupling();
      move.apply(z, random);
    },
    tuning(): Tuning {
      const { settings, warnings } = move.tuning();
      return { settings: { ...settings, coupling: split.coupling }, warnings };
    },
  };
}

type DoubleState = { readonly position: Vector; readonly latent: Vector };

function doubleChain(
  { step, dataCoupling }: { step: Auto<number>; dataCoupling: Auto<number> },
  coupling: () => number,
  { model, arena }: SolverContext,
): Sampler<DoubleState> {
  const tie = dataCoupling === 'auto' ? model.noise.sigma ** 2 / 2 : dataCoupling;
  const split = new DoubleSplit(model, tie, coupling(), arena);
  let x = model.start;
  const target = split.inner.target((z, out) => combine(out, 1, x, -1, z));
  const move = withCoupling(myulaMove(target, step, arena), split.inner, coupling);
  return {
    init(random): DoubleState {
      const position = startingPoint(model, random, arena);
      return { position, latent: arena.copyOf(position) };
    },
    step({ position, latent }, random): void {
      x = position;
      move.apply(latent, random);
      split.sweep(position, latent, random);
    },
    draw: ({ position }, _random, record): void => record(position, position),
    tuning(): Tuning {
      const { settings, warnings } = move.tuning();
      return { settings: { ...settings, dataCoupling: tie }, warnings };
    },
  };
}

/**
 * RED-LwSGS (Faye, Fall and Dobigeon 2024): the split Gibbs sampler under the RED prior. It draws x
 * given z exactly, and then z ← z − γβ(z − D(z, ν)) − (γ/ρ²)(z − x) + √(2γ) ζ.
 *
 * Departures: this is their equation 29, since Algorithm 1 misprints the coupling term. The default
 * γ is shorter than their 0.99/(2β + 1/ρ²), which inflates variances by up to a half. Downsampling
 * needs no second split here, since x can be drawn exactly without it.
 */
export const redLwsgs: SolverDefinition<typeof options> = {
  summary: 'Split Gibbs under the RED prior of a denoiser',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['denoiser'],
  noiseNeeds: ['white'],
  options,
  check: checkBy((given, context) => redLwsgs.create(given, context)),
  create(given, context): Sampler {
    const weightAt = redWeightAt(given.weight);
    return scheduledChain({ ...given, weightAt }, context, (inner, prior) => {
      const coupling = (): number =>
        given.coupling === 'auto' ? COUPLING_SHARE / prior.weight : given.coupling;
      return given.split === 'double'
        ? doubleChain(given, coupling, inner)
        : latentChain(
            (split) => withCoupling(gibbsMove(split, given.step, inner.arena), split, coupling),
            { ...inner, coupling: coupling() },
          );
    });
  },
};
