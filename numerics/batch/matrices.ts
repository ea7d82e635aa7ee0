// Dense linear algebra for interleaved batches.
import type { Arena, Vector } from '../arena.ts';
import { kernels } from '../kernels.ts';
import type { Batch } from './batch.ts';

/** One matrix for all the draws. */
export class SharedMatrix {
  /** In strips of four rows, column after column. */
  readonly values: Vector;

  constructor(
    readonly rows: number,
    readonly columns: number,
    arena: Arena,
  ) {
    this.values = arena.vector(4 * Math.ceil(rows / 4) * columns);
  }

  fill(entry: (row: number, column: number) => number): this {
    const { rows, columns, values } = this;
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        values[(row & ~3) * columns + 4 * column + (row & 3)] = entry(row, column);
      }
    }
    return this;
  }

  /** out = Mx. `out` is not x. */
  times(x: Vector, out: Vector): void {
    const { rows, columns, values } = this;
    const groups = x.length / (4 * columns);
    kernels.sharedProduct(groups, rows, columns, out.byteOffset, values.byteOffset, x.byteOffset);
  }
}

/** A symmetric positive definite matrix for each draw, or its Cholesky factor. */
export class Matrices {
  /** size² for each draw, in C order. */
  readonly values: Vector;
  private readonly groups: number;
  private readonly bytes: number;

  constructor(batch: Batch, size: number) {
    this.values = batch.vector(size * size);
    this.groups = batch.lanes / 4;
    this.bytes = 16 * size;
  }

  /** out = Mx. `out` is not x. */
  times(x: Vector, out: Vector): void {
    const { groups, bytes, values } = this;
    kernels.productEach(groups, bytes, out.byteOffset, values.byteOffset, x.byteOffset);
  }

  invert(): void {
    kernels.invertEach(this.groups, this.bytes, this.values.byteOffset);
  }

  /** Becomes L, where LLᵀ = `matrices`, which may be itself. */
  factor(matrices: Matrices): void {
    const { groups, bytes, values } = this;
    kernels.factorEach(groups, bytes, values.byteOffset, matrices.values.byteOffset);
  }

  /** x ← L⁻¹x */
  solveLower(x: Vector): void {
    kernels.solveLowerEach(this.groups, this.bytes, x.byteOffset, this.values.byteOffset);
  }

  /** x ← L⁻ᵀx, which gives standard normal numbers the covariance (LLᵀ)⁻¹. */
  solveUpper(x: Vector): void {
    kernels.solveUpperEach(this.groups, this.bytes, x.byteOffset, this.values.byteOffset);
  }
}
