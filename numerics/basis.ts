// Orthonormal bases, stored as a square matrix V with one basis vector to a row.
import type { Vector } from './arena.ts';
import { kernels } from './kernels.ts';
import { matrixLibrary } from './matrix-library.ts';

export interface Eigensystem {
  readonly values: Float64Array;
  /** One eigenvector to a row, in the order of `values`. */
  readonly vectors: Float32Array;
}

/** The eigensystem of a symmetric matrix, computed in float64. */
export function eigensystemOf(rows: number[][]): Eigensystem {
  const { EigenvalueDecomposition } = matrixLibrary();
  const found = new EigenvalueDecomposition(rows, { assumeSymmetric: true });
  return {
    values: Float64Array.from(found.realEigenvalues),
    vectors: Float32Array.from(found.eigenvectorMatrix.transpose().to1DArray()),
  };
}

/** out = Vx, summed in float64. `out` is never `x`. */
export function projectOnBasis(out: Vector, basis: Vector, x: Vector): void {
  kernels.projectOnBasis(out.byteLength, out.byteOffset, basis.byteOffset, x.byteOffset);
}

/** out += Vᵀ·coordinates. `out` is never `coordinates`. */
export function addFromBasis(out: Vector, basis: Vector, coordinates: Vector): void {
  const { length, byteLength, byteOffset } = out;
  kernels.transposeTimes(
    length,
    byteLength,
    byteOffset,
    basis.byteOffset,
    coordinates.byteOffset,
    true,
  );
}
