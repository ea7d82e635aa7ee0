import { z } from 'zod';
import type { Family, Solver } from '../family.ts';

const options = z.strictObject({
  kind: z.literal('soul'),
  estimator: z
    .enum(['mean', 'map'])
    .default('mean')
    .describe("what mean.npy holds: the chains' mean, or the mode at the estimated parameters"),
  mapSteps: z.int().min(1).max(1e9).default(10000).describe('the most steps towards the mode'),
});

export type SoulOptions = z.output<typeof options>;

/** Its chains are those of `estimation`. */
export const estimationFamily: Family<SoulOptions> = {
  name: 'estimation',
  draws: () => 1,
  threads: () => 1,
};

/** The estimation that precedes every other solver, as the whole job. See soul.ts. */
export const soul: Solver<typeof options> = {
  summary: 'Parameters by marginal likelihood, and no error bars; tuned under `estimation`',
  family: estimationFamily,
  guarantee: 'point',
  needs: ['gradient'],
  operatorNeeds: ['vjp'],
  options,
};
