import type { Vector } from '../arena.ts';
import { copy } from '../vector.ts';
import type { Batch } from './batch.ts';

export interface Stopping {
  /** The residual's norm, relative to the right-hand side's, at which to stop. */
  readonly tolerance: number;
  readonly iterations: number;
}

/** Solves Mx = b for every draw, each to its own stop. M may be singular, if b is in its range. */
export class BatchedConjugateGradients {
  private readonly vectors: Vector[];
  private readonly numbers: Float64Array[];

  constructor(
    private readonly batch: Batch,
    size: number,
    private readonly stopping: Stopping,
  ) {
    this.vectors = [0, 1, 2].map(() => batch.vector(size));
    this.numbers = [0, 1, 2, 3].map(() => batch.numbers());
  }

  /** Starts from zero, so that `out` has nothing in the null space of M. */
  solve(multiply: (x: Vector, out: Vector) => void, b: Vector, out: Vector): void {
    const { batch, stopping } = this;
    const [residual, direction, product] = this.vectors;
    const [squares, goals, found, factors] = this.numbers;
    copy(residual, b);
    copy(direction, b);
    out.fill(0);
    batch.dot(squares, residual, residual);
    let isOpen = false;
    for (let j = 0; j < batch.count; j++) {
      goals[j] = squares[j] * stopping.tolerance ** 2;
      isOpen ||= squares[j] > goals[j];
    }
    for (let i = 0; i < stopping.iterations && isOpen; i++) {
      multiply(direction, product);
      batch.dot(found, direction, product);
      for (let j = 0; j < batch.count; j++) {
        factors[j] = squares[j] > goals[j] && found[j] > 0 ? squares[j] / found[j] : 0;
      }
      batch.combine(out, 1, out, factors, direction);
      for (let j = 0; j < batch.count; j++) {
        factors[j] = -factors[j];
      }
      batch.combine(residual, 1, residual, factors, product);
      batch.dot(found, residual, residual);
      isOpen = false;
      for (let j = 0; j < batch.count; j++) {
        const goesOn = factors[j] !== 0 && found[j] > goals[j];
        factors[j] = goesOn ? found[j] / squares[j] : 0;
        squares[j] = goesOn ? found[j] : 0;
        isOpen ||= goesOn;
      }
      batch.combine(direction, 1, residual, factors, direction);
    }
  }
}
