import type { Arena } from '../../numerics/arena.ts';
import { type Batch, InterleavedBatch, RowBatch } from '../../numerics/batch/batch.ts';
import { lazy } from '../../numerics/lazy.ts';
import type { Model, ModelOptions } from '../model.ts';
import { DataTerm } from './data-term.ts';
import { type BatchedDenoiser, batchedDenoiser } from './denoiser.ts';
import { batchedEntries } from './entries.ts';
import { type BatchedOperator, batchedOperator } from './operator.ts';

/** Up to these sizes, a call for each draw would cost more than its arithmetic. */
export const SMALL = { unknowns: 32, measurements: 256 } as const;

/** A latent prior's networks take draws one after another, whatever their size. */
function isSmall({ size, observation, prior }: Model): boolean {
  return !prior.latent && size <= SMALL.unknowns && observation.length <= SMALL.measurements;
}

/** A model that acts on many draws at once. Every vector is in the layout of `batch`. */
export class BatchedModel {
  readonly batch: Batch;
  readonly operator: () => BatchedOperator;
  readonly data: () => DataTerm;
  readonly denoiser: () => BatchedDenoiser;

  /** `options` are those that made the model. They show which of its parts have kernels. */
  constructor(
    readonly model: Model,
    count: number,
    readonly arena: Arena,
    readonly options?: ModelOptions,
  ) {
    const batch = isSmall(model) ? new InterleavedBatch(count, arena) : new RowBatch(count, arena);
    this.batch = batch;
    this.operator = lazy(() => batchedOperator(model, batch, options));
    this.data = lazy(
      () => new DataTerm(model, batch, this.operator(), batchedEntries(model, batch, options)),
    );
    this.denoiser = lazy(() => batchedDenoiser(model, batch));
  }
}
