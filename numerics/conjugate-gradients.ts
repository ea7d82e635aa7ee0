import type { Arena, Vector } from './arena.ts';
import { RowBatch } from './batch/batch.ts';
import { BatchedConjugateGradients, type Stopping } from './batch/conjugate-gradients.ts';

export type { Stopping };

/** Solves Mx = b for a symmetric positive definite M that is known only by its products. */
export class ConjugateGradients {
  private readonly batched: BatchedConjugateGradients;

  constructor(
    size: number,
    private readonly multiply: (x: Vector, out: Vector) => void,
    stopping: Stopping,
    arena: Arena,
  ) {
    this.batched = new BatchedConjugateGradients(new RowBatch(1, arena), size, stopping);
  }

  /** Starts from zero, so that the answer depends on `b` alone. */
  solve(b: Vector, out: Vector): void {
    this.batched.solve(this.multiply, b, out);
  }
}
