import { z } from 'zod';
import type { OptionsSchema } from '../models/definition.ts';
import type { Model } from '../models/model.ts';
import type { Auto } from '../models/options.ts';
import type { Arena, Vector } from '../numerics/arena.ts';
import type { Json, PlainData } from '../numerics/plain-data.ts';
import type { RandomStream } from '../numerics/random.ts';
import type { Family, Solver } from './family.ts';

/**
 * Takes one draw. `value` feeds the mean and the variance, and `sample` the quantiles. They differ
 * where the value is a conditional mean.
 */
export type Recorder = (value: Vector, sample: Vector) => void;

/** What a solver chose for itself, and anything about that which the user should hear. */
export type Tuning = {
  readonly settings: { readonly [name: string]: Json };
  readonly warnings: readonly string[];
};

/**
 * An algorithm that advances in steps. Everything that lasts from one step to the next is in its
 * state; the caller seeks the random stream before each. No array is allocated after the first step.
 */
export interface Iteration<State extends ChainState = ChainState> {
  init(random: RandomStream): State;
  /** `index` counts from 0, burn-in included. */
  step(state: State, random: RandomStream, index: number): void;
}

/** A Markov chain on the posterior. */
export interface Sampler<State extends ChainState = ChainState> extends Iteration<State> {
  draw(state: State, random: RandomStream, record: Recorder): void;
  /** The variance that the draws' values leave out, where they are conditional means. */
  conditionalVariance?(): Vector | undefined;
  tuning(state: State): Tuning;
  /** What to change if it diverges, where that is not just the step. */
  readonly remedy?: string;
}

export type ChainState = PlainData & { readonly position: Vector };

export interface SolverContext {
  readonly model: Model;
  readonly coupling?: number;
  readonly arena: Arena;
}

/** A solver of the family `chains`. */
export interface SolverDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Solver<Schema> {
  create(options: z.output<Schema>, context: SolverContext): Sampler;
}

const untilOption = z
  .strictObject({
    ess: z.number().positive().max(1e6).default(400),
    rhat: z.number().gt(1).default(1.05),
  })
  .optional()
  .describe('stop once this ess and rhat are reached; samples is then the budget');

export interface ChainOptions {
  readonly kind: string;
  readonly chains: number;
  readonly burnIn: number;
  readonly samples: number;
  readonly thin: number;
  readonly until?: z.output<typeof untilOption>;
  /** ρ², in the solvers that split the model. */
  readonly coupling?: Auto<number>;
}

export const chainFamily: Family<ChainOptions> = {
  name: 'chains',
  draws: ({ chains, samples }) => chains * samples,
  threads: ({ chains }) => chains,
  samples: ({ samples }) => samples,
};

type ChainShape = Record<'chains' | 'burnIn' | 'samples' | 'thin', z.ZodDefault<z.ZodInt>> & {
  until: typeof untilOption;
};

export const MOST_CHAINS: number = 1024;
const MOST_STEPS: number = 1e9;

/** The options that every chain has, with one solver's defaults. */
export function chainOptions(defaults: {
  burnIn: number;
  samples: number;
  thin: number;
}): ChainShape {
  const steps = z.int().max(MOST_STEPS);
  return {
    chains: z.int().min(1).max(MOST_CHAINS).default(4).describe('independent chains'),
    burnIn: steps.min(0).default(defaults.burnIn).describe('steps discarded, per chain'),
    samples: steps.min(1).default(defaults.samples).describe('draws kept, per chain'),
    thin: z
      .int()
      .min(1)
      .max(1e6)
      .default(defaults.thin)
      .describe('steps from one draw to the next'),
    until: untilOption,
  };
}
