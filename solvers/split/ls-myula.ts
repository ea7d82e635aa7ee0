import { z } from 'zod';
import { myulaMove, myulaOptions } from '../langevin/myula.ts';
import { chainFamily, type SolverDefinition } from '../solver.ts';
import { couplingOption, latentChain } from './latent-chain.ts';

const options = myulaOptions.extend({ kind: z.literal('ls-myula'), coupling: couplingOption });

/**
 * ls-MYULA (Pereyra, Vargas-Mieles and Zygalakis 2023, Algorithm 4): MYULA on the marginal of z,
 * z ← z − δ[(z − m(z))/ρ² + P(z)] + √(2δ) ζ.
 */
export const lsMyula: SolverDefinition<typeof options> = {
  summary: 'MYULA on the latent variable of the split model',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['gradient'],
  noiseNeeds: ['white'],
  options,
  create: ({ step }, context) =>
    latentChain((split) => myulaMove(split.target(), step, context.arena), context),
};
