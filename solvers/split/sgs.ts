import { z } from 'zod';
import type { Auto } from '../../models/options.ts';
import type { Arena } from '../../numerics/arena.ts';
import { copy } from '../../numerics/vector.ts';
import { myulaMove, myulaOptions } from '../langevin/myula.ts';
import type { Move } from '../langevin/target.ts';
import { chainFamily, type SolverDefinition } from '../solver.ts';
import { couplingOption, latentChain } from './latent-chain.ts';
import type { SplitModel } from './split-model.ts';

const options = myulaOptions.extend({ kind: z.literal('sgs'), coupling: couplingOption });

export function gibbsMove(split: SplitModel, step: Auto<number>, arena: Arena): Move {
  const drawnOffset = arena.vector(split.model.size);
  const langevin = myulaMove(
    split.target((_z, out) => copy(out, drawnOffset)),
    step,
    arena,
  );
  return {
    apply(latent, random): void {
      split.offset(latent, drawnOffset);
      split.perturb(drawnOffset, random);
      langevin.apply(latent, random);
    },
    tuning: langevin.tuning,
  };
}

/**
 * The split Gibbs sampler (Vono, Dobigeon and Chainais 2019), as Algorithm 2 of Pereyra et al.
 * (2023): draw x ~ N(m(z), Q⁻¹), then z ← z − δ[(z − x)/ρ² + P(z)] + √(2δ) ζ.
 */
export const sgs: SolverDefinition<typeof options> = {
  summary: 'Split Gibbs: an exact draw of x, then a Langevin step on z',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['gradient'],
  noiseNeeds: ['white'],
  options,
  create: ({ step }, context) =>
    latentChain((split) => gibbsMove(split, step, context.arena), context),
};
