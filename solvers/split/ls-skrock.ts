import { z } from 'zod';
import { wideningOf } from '../langevin/ladder.ts';
import { skrockMove, skrockOptions } from '../langevin/skrock.ts';
import { chainFamily, type SolverDefinition } from '../solver.ts';
import { couplingOption, latentChain } from './latent-chain.ts';

const options = skrockOptions.extend({ kind: z.literal('ls-skrock'), coupling: couplingOption });

/**
 * ls-SK-ROCK (Pereyra, Vargas-Mieles and Zygalakis 2023, Algorithm 5): SK-ROCK on the marginal of
 * z, with m(z) computed afresh at every stage.
 *
 * Departure: the noise enters with k₁, as in their Algorithm 1. The printed k₁² is a misprint.
 */
export const lsSkrock: SolverDefinition<typeof options> = {
  summary: 'SK-ROCK on the latent variable of the split model',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['gradient'],
  noiseNeeds: ['white'],
  options,
  create: (ladder, context) =>
    latentChain(
      (split) => skrockMove(split.target(), ladder, context.arena, wideningOf(context.model.prior)),
      context,
    ),
};
