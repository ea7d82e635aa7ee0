import type { Arena, Vector } from './arena.ts';
import { kernels } from './kernels.ts';

/** A matrix in kernel memory, in C order. */
export class DenseMatrix {
  readonly values: Vector;

  constructor(
    readonly rows: number,
    readonly columns: number,
    arena: Arena,
  ) {
    this.values = arena.vector(rows * columns);
  }

  /** out = Mx. `out` is not x. */
  times(x: Vector, out: Vector): void {
    const { rows, columns, values } = this;
    kernels.matrixTimes(rows, 4 * columns, out.byteOffset, values.byteOffset, x.byteOffset);
  }

  /** out = Mᵀy. `out` is not y. */
  transposeTimes(y: Vector, out: Vector): void {
    const { rows, columns, values } = this;
    kernels.transposeTimes(
      rows,
      4 * columns,
      out.byteOffset,
      values.byteOffset,
      y.byteOffset,
      false,
    );
  }
}
