import { z } from 'zod';
import type { OptionsSchema } from '../../models/definition.ts';
import type { Model, ModelOptions } from '../../models/model.ts';
import type { Device } from '../../models/networks/session.ts';
import { type Auto, countOrAuto } from '../../models/options.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { MAX_VALUES } from '../../numerics/limits.ts';
import type { PlainData } from '../../numerics/plain-data.ts';
import type { RandomStream } from '../../numerics/random.ts';
import type { Tensor } from '../../numerics/tensor.ts';
import type { Family, Solver } from '../family.ts';
import type { Tuning } from '../solver.ts';

/** After the last step, `position` holds the batch's draws, one after another. */
export type DrawState = PlainData & { readonly position: Vector };

/**
 * Makes a batch of independent draws in a fixed number of steps. The caller seeks the random stream
 * before each call, and may checkpoint after any step. No array is allocated after the first batch.
 */
export interface Drawer {
  /** All that lasts from one step to the next. A checkpoint is restored into it in place. */
  readonly state: DrawState;
  readonly steps: number;
  /** Begins a batch. It must overwrite whatever the last one left in the state. */
  start(random: RandomStream): void;
  /** `index` counts from 0. */
  step(random: RandomStream, index: number): void;
  /** Set where this model leaves the draws short of the solver's own guarantee. */
  readonly guarantee?: 'heuristic';
  /** Asked once, before any draw. */
  tuning?(): Tuning;
  /** Asked after a point solver's one draw. Its arrays become NPY files, by name. */
  conclude?(): Tuning & { readonly arrays?: Readonly<Record<string, Tensor>> };
  /** What to change if the draws overflow. */
  readonly remedy?: string;
}

export interface DrawContext {
  readonly model: Model;
  /** How many draws a batch has. */
  readonly count: number;
  readonly arena: Arena;
  readonly device?: Device;
  /**
   * The job's spec. With it, a small model's compositions and likelihoods run as kernels over the
   * batch. Without it only linear Gaussian ones do, and the rest go draw by draw, far more slowly.
   */
  readonly spec?: ModelOptions;
}

/** A solver of the family `draws`. */
export interface DrawDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Solver<Schema> {
  create(options: z.output<Schema>, context: DrawContext): Drawer;
}

/** A `check` that builds the solver once, since that is where the options meet the model. */
export function checkBy<Options>(
  create: (options: Options, context: DrawContext) => unknown,
): (options: Options, model: Model, spec?: ModelOptions) => void {
  return (options, model, spec) => {
    Arena.scoped((arena) => create(options, { model, count: 1, arena, spec }));
  };
}

export interface DrawOptions {
  readonly kind: string;
  readonly samples: number;
  readonly batch: Auto<number>;
  readonly shards: number;
}

export const drawFamily: Family<DrawOptions> = {
  name: 'draws',
  needsFixedPrior: true,
  draws: ({ samples }) => samples,
  threads: ({ samples, shards }) => Math.min(samples, shards),
  samples: ({ samples }) => samples,
};

/** A batch of about this many values keeps a network busy and still fits the cache. */
const BATCH_VALUES: number = 2 ** 13;
const LARGEST_USUAL_BATCH: number = 256;

/** It never depends on `samples`, so that a longer run begins with a shorter one's draws. */
export function batchOf({ batch }: DrawOptions, { size, observation }: Model): number {
  const width = Math.max(size, observation.length);
  if (batch === 'auto') {
    const fitting = 2 ** Math.floor(Math.log2(BATCH_VALUES / width));
    return Math.max(1, Math.min(LARGEST_USUAL_BATCH, fitting));
  }
  if (batch * width > MAX_VALUES) {
    const most = Math.floor(MAX_VALUES / width);
    throw new InputError('solver.batch', `is too many draws of this size. Use at most ${most}.`);
  }
  return batch;
}

/** Views of the `count` equal parts of a batch. */
export function rowsOf(batch: Vector, count: number): Vector[] {
  const width = batch.length / count;
  return Array.from({ length: count }, (_, row) => batch.subarray(row * width, (row + 1) * width));
}

type DrawShape = Record<'samples' | 'shards', z.ZodDefault<z.ZodInt>> & {
  batch: z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>>;
};

/** The options that every solver of independent draws has. */
export function drawOptions(samples: number = 32): DrawShape {
  return {
    samples: z
      .int()
      .min(1)
      .max(1e9)
      .default(samples)
      .describe('independent draws, in all; a point estimate is made only once'),
    batch: countOrAuto(1, 65_536)
      .default('auto')
      .describe('draws made together; auto is 1 for a large picture, and up to 256'),
    shards: z.int().min(1).max(1024).default(8).describe('the most threads that share the draws'),
  };
}
