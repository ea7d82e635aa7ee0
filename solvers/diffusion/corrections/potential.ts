import type { BatchedModel } from '../../../models/batched/model.ts';
import type { Vector } from '../../../numerics/arena.ts';
import { Matrices } from '../../../numerics/batch/matrices.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { combine, combine3 } from '../../../numerics/vector.ts';
import type { Belief } from '../loop.ts';

/** U(x) = f(x) + ½(x − mean)ᵀC⁻¹(x − mean): the data term and a belief, for each draw. */
export class Potential {
  private readonly gap: Vector;
  private readonly pull: Vector;
  private readonly squares: Float64Array;
  private readonly hessian: () => { factor: Matrices; identity: Vector };

  constructor(private readonly batched: BatchedModel) {
    const { batch, model } = batched;
    const { size } = model;
    this.gap = batch.vector(size);
    this.pull = batch.vector(size);
    this.squares = batch.numbers();
    this.hessian = lazy(() => ({
      factor: new Matrices(batch, size),
      identity: batch.repeat(new Float32Array(size * size).map((_, i) => +(i % (size + 1) === 0))),
    }));
  }

  /** gradient = ∇U(x), and energies = U(x). */
  evaluate(belief: Belief, x: Vector, gradient: Vector, energies: Float64Array): void {
    const { batched, gap, pull, squares } = this;
    const { mean, precision, variance } = belief;
    batched.data().gradient(x, gradient, energies);
    combine(gap, 1, x, -1, mean);
    precision?.times(gap, pull);
    const [force, weight] = precision ? [pull, 1] : [gap, 1 / variance];
    combine(gradient, 1, gradient, weight, force);
    batched.batch.dot(squares, gap, force);
    for (let j = 0; j < energies.length; j++) {
      energies[j] += (weight * squares[j]) / 2;
    }
  }

  /** out = ∇U(x) for steps of a fixed length, with f counted `dataWeight` times. */
  drift({ mean, precision, variance }: Belief, x: Vector, dataWeight: number, out: Vector): void {
    const { batched, gap, pull } = this;
    batched.data().drift(x, out);
    if (precision) {
      combine(gap, 1, x, -1, mean);
      precision.times(gap, pull);
      combine(out, dataWeight, out, 1, pull);
    } else {
      combine3(out, 1 / variance, x, -1 / variance, mean, dataWeight, out);
    }
  }

  /** The Cholesky factor of C⁻¹ + JᵀΦ″J at x, until the next call. Only a small model has it. */
  metric({ precision, variance }: Belief, x: Vector): Matrices {
    const { factor, identity } = this.hessian();
    const { values } = factor;
    this.batched.data().curvature(x, factor);
    combine(values, 1, values, precision ? 1 : 1 / variance, precision?.values ?? identity);
    factor.factor(factor);
    return factor;
  }
}
