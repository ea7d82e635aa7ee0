import { Arena, type Vector } from '../../../numerics/arena.ts';
import type { DenseMatrix } from '../../../numerics/dense-matrix.ts';
import { combine, copy } from '../../../numerics/vector.ts';
import type { SingularSystem } from '../operator.ts';

const MOST_STEPS: number = 300;
/** With fewer spare measurements, the estimate of the noise is off by more than a third. */
const LEAST_SPARE: number = 4;

/** In float64 throughout, since the matrix's units may be far from 1. */
function squaredNorm(x: Vector | Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) {
    sum += x[i] * x[i];
  }
  return sum;
}

/**
 * Minimises ‖y − Ax‖² + damping·‖x‖² by conjugate gradients (CGLS), into x. Returns the first
 * term, or undefined if the steps ran out before the minimum.
 */
export function leastSquares(
  matrix: DenseMatrix,
  y: Vector,
  damping: number,
  x: Vector,
): number | undefined {
  return Arena.scoped((scratch) => {
    const [residual, image] = [0, 1].map(() => scratch.vector(matrix.rows));
    const [descent, direction] = [0, 1].map(() => scratch.vector(matrix.columns));
    x.fill(0);
    copy(residual, y);
    let first = 0;
    let previous = Number.POSITIVE_INFINITY;
    for (let step = 0; step < MOST_STEPS; step++) {
      matrix.transposeTimes(residual, descent);
      combine(descent, 1, descent, -damping, x);
      const slope = squaredNorm(descent);
      first ||= slope;
      if (slope <= 1e-12 * first) {
        return squaredNorm(residual);
      }
      combine(direction, 1, descent, slope / previous, direction);
      previous = slope;
      matrix.times(direction, image);
      const length = slope / (squaredNorm(image) + damping * squaredNorm(direction));
      combine(x, 1, x, length, direction);
      combine(residual, 1, residual, -length, image);
    }
    return undefined;
  });
}

/** The noise level from the part of y that no x explains. */
export function residualNoise(
  matrix: DenseMatrix,
  y: Vector,
  svd?: SingularSystem,
): number | undefined {
  const { rows, columns } = matrix;
  const fit = (): number | undefined =>
    rows > columns
      ? Arena.scoped((scratch) => leastSquares(matrix, y, 0, scratch.vector(columns)))
      : undefined;
  const misfit = svd ? svd.project(y, new Float64Array(columns)) : fit();
  const rank = svd?.values.filter((value) => value > 0).length ?? columns;
  // A misfit at the level of rounding means that the data has no noise to measure.
  if (misfit === undefined || rows - rank < LEAST_SPARE || misfit <= 1e-13 * squaredNorm(y)) {
    return undefined;
  }
  return Math.sqrt(misfit / (rows - rank));
}
