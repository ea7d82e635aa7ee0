// The spectrum of AᵀA for a dense A: all of it where A is small, and its top otherwise.
import { Arena } from '../../../numerics/arena.ts';
import type { DenseMatrix } from '../../../numerics/dense-matrix.ts';
import { matrixLibrary } from '../../../numerics/matrix-library.ts';
import { RandomStream } from '../../../numerics/random.ts';
import { combine3, copy, dot, scale } from '../../../numerics/vector.ts';

export interface Eigensystem {
  /** In rising order. */
  readonly values: readonly number[];
  /** One unit vector for each value. */
  readonly vectors: readonly (readonly number[])[];
}

const MOST_COLUMNS: number = 256;
const MOST_PRODUCTS: number = 2 ** 30;
const LANCZOS_STEPS: number = 50;

/** Of a positive semi-definite matrix, with its vectors kept in float64. */
function eigensystemOf(rows: number[][]): Eigensystem {
  const { EigenvalueDecomposition } = matrixLibrary();
  const found = new EigenvalueDecomposition(rows, { assumeSymmetric: true });
  return {
    values: found.realEigenvalues.map((value) => Math.max(value, 0)),
    vectors: found.eigenvectorMatrix.transpose().to2DArray(),
  };
}

function zeros(size: number): number[][] {
  return Array.from({ length: size }, () => new Array<number>(size).fill(0));
}

/** Whether `gramEigensystem` takes no more than about a second. */
export function isSmall({ rows, columns }: DenseMatrix): boolean {
  return columns <= MOST_COLUMNS && rows * columns ** 2 <= MOST_PRODUCTS;
}

/** AᵀA squares the condition number, so it is summed in float64. */
export function gramEigensystem({ rows, columns, values }: DenseMatrix): Eigensystem {
  const gram = zeros(columns);
  for (let start = 0; start < rows * columns; start += columns) {
    for (let i = 0; i < columns; i++) {
      const line = gram[i];
      const value = values[start + i];
      for (let j = 0; j <= i; j++) {
        line[j] += value * values[start + j];
      }
    }
  }
  return eigensystemOf(gram.map((line, i) => line.map((sum, j) => (j > i ? gram[j][i] : sum))));
}

/**
 * A bound on ‖A‖²: 5% above what Lanczos steps find from a random start. By Kuczyński and
 * Woźniakowski (1992), it fails with probability below 1e-9·√columns, whatever the matrix.
 */
export function squaredNormBound(matrix: DenseMatrix): number {
  return Arena.scoped((scratch) => {
    const image = scratch.vector(matrix.rows);
    const [previous, current, next] = [0, 1, 2].map(() => scratch.vector(matrix.columns));
    new RandomStream({ seed: 0, purpose: 'norm', shard: 0 }, scratch).normals(current);
    scale(current, 1 / Math.sqrt(dot(current, current)), current);
    const tridiagonal = zeros(LANCZOS_STEPS);
    let coupling = 0;
    for (let step = 0; step < LANCZOS_STEPS; step++) {
      matrix.times(current, image);
      matrix.transposeTimes(image, next);
      tridiagonal[step][step] = dot(current, next);
      combine3(next, 1, next, -tridiagonal[step][step], current, -coupling, previous);
      // In float64: these are squares of squares of the entries, whose units are arbitrary.
      coupling = Math.sqrt(next.reduce((sum, value) => sum + value * value, 0));
      if (coupling <= 1e-6 * tridiagonal[0][0] || step + 1 === LANCZOS_STEPS) {
        break;
      }
      tridiagonal[step][step + 1] = coupling;
      tridiagonal[step + 1][step] = coupling;
      copy(previous, current);
      scale(current, 1 / coupling, next);
    }
    return 1.05 * Math.max(...eigensystemOf(tridiagonal).values);
  });
}
