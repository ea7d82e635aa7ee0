import type { Vector } from '../../numerics/arena.ts';
import { type Batch, mapDraws } from '../../numerics/batch/batch.ts';
import type { Matrices } from '../../numerics/batch/matrices.ts';
import type { Model } from '../model.ts';
import type { BatchedEntries } from './entries.ts';
import type { BatchedOperator } from './operator.ts';

/** f(x) = −ln p(y | x), up to a constant, for every draw of a batch. */
export class DataTerm {
  private readonly clean: Vector;
  private readonly slopes: Vector;

  constructor(
    private readonly model: Model,
    private readonly batch: Batch,
    private readonly operator: BatchedOperator,
    readonly entries: BatchedEntries,
  ) {
    this.clean = batch.vector(model.observation.length);
    this.slopes = batch.vector(model.observation.length);
  }

  /** out = ∇f(x), and `energies` = f(x). Both follow `entries.perturb`. */
  gradient(x: Vector, out: Vector, energies?: Float64Array): void {
    this.operator.forward(x, this.clean);
    this.entries.slope(this.clean, this.slopes, energies);
    this.operator.pullBack(this.slopes, out);
  }

  /**
   * The gradient for steps of a fixed length, on the real observation. Where counts pass through a
   * linear operator, it is bent to stay within the likelihood's stated curvature.
   */
  drift(x: Vector, out: Vector): void {
    const { likelihood } = this.model;
    // On a picture, the likelihood's own way saves a transform where the noise is white.
    if (likelihood.isNonNegative || (likelihood.quadratic && !this.batch.isInterleaved)) {
      mapDraws(this.batch, (one, result) => likelihood.gradient(one, result), x, out);
    } else {
      this.gradient(x, out);
    }
  }

  /** out = Jᵀ·diag(φ″)·J at x, the Gauss–Newton Hessian. The batch must be interleaved. */
  curvature(x: Vector, out: Matrices): void {
    this.operator.forward(x, this.clean);
    this.entries.curvature(this.clean, this.slopes);
    this.operator.gram(this.slopes, out);
  }
}
