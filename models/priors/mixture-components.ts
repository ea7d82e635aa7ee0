// From the arrays that a job gives to checked, eigendecomposed Gaussian components.
import { eigensystemOf } from '../../numerics/basis.ts';
import { InputError } from '../../numerics/failure.ts';
import { type Space, shapeOf, sizeOf, toPlanar } from '../../numerics/space.ts';
import { describeShape, sameShape, type Tensor } from '../../numerics/tensor.ts';
import type { ArrayOption } from '../options.ts';

/** A covariance Vᵀ·diag(variances)·V. */
export interface Covariance {
  readonly variances: Float32Array;
  /** V, with one eigenvector to a row. A diagonal covariance has none. */
  readonly axes?: Float32Array;
}

/** Its values are in the kernels' order, one channel after another. */
export interface Component extends Covariance {
  /** The weights sum to 1. */
  readonly weight: number;
  readonly mean: Float32Array;
}

export interface MixtureArrays {
  readonly weights: ArrayOption | 'equal';
  readonly means: ArrayOption;
  readonly covariances: ArrayOption;
}

/** The time to decompose a full covariance grows with the cube of this. */
const MOST_FULL_DIMENSION: number = 1024;
/** As a correlation. It forgives a matrix that was printed to five digits. */
const MOST_ASYMMETRY: number = 1e-4;
/** An eigenvalue below this share of the largest is the decomposition's rounding error. */
const LEAST_EIGENVALUE: number = 1e-12;
/** Below this a precision leaves float32. */
const LEAST_VARIANCE: number = 1e-36;

function finiteTensor(option: ArrayOption, field: string): Tensor {
  if (!option.tensor.data.every(Number.isFinite)) {
    throw new InputError(field, `${option.label} holds NaN or infinity. Give finite values.`);
  }
  return option.tensor;
}

function rowsOf(data: Float32Array, count: number): Float32Array[] {
  const length = data.length / count;
  return Array.from({ length: count }, (_, row) => data.subarray(row * length, (row + 1) * length));
}

function planar(values: Float32Array, space: Space): Float32Array {
  const out = new Float32Array(values.length);
  toPlanar(values, space, out);
  return out;
}

/** Whether each entry along the first axis holds one value for each unknown. */
function holdsPictures({ shape }: Tensor, space: Space): boolean {
  const rest = shape.slice(1);
  const size = sizeOf(space);
  const isScalars = shape.length === 1 && size === 1;
  return isScalars || sameShape(rest, [size]) || sameShape(rest, shapeOf(space));
}

function meansOf(option: ArrayOption, space: Space): Float32Array[] {
  const means = finiteTensor(option, 'prior.means');
  if (!holdsPictures(means, space)) {
    throw new InputError(
      'prior.means',
      `${option.label} is ${describeShape(means.shape)}, and the unknown is ` +
        `${describeShape(shapeOf(space))}. Give K×${sizeOf(space)}: a row for each component.`,
    );
  }
  return rowsOf(means.data, means.shape[0]).map((mean) => planar(mean, space));
}

function weightsOf(option: ArrayOption | 'equal', count: number): number[] {
  if (option === 'equal') {
    return new Array<number>(count).fill(1 / count);
  }
  const { shape, data } = finiteTensor(option, 'prior.weights');
  if (data.length !== count) {
    throw new InputError(
      'prior.weights',
      `${option.label} is ${describeShape(shape)}, and prior.means has ${count} components. ` +
        'Give one weight for each.',
    );
  }
  const total = data.reduce((sum, weight) => sum + weight, 0);
  if (total === 0 || data.some((weight) => weight < 0)) {
    throw new InputError('prior.weights', 'give no negative weight, and at least one above zero.');
  }
  return Array.from(data, (weight) => weight / total);
}

function diagonalCovariance(variances: Float32Array, index: number): Covariance {
  const wrong = variances.find((variance) => variance < LEAST_VARIANCE);
  if (wrong !== undefined) {
    throw new InputError(
      'prior.covariances',
      `component ${index} has a variance of ${wrong.toPrecision(3)}. ` +
        `Give positive variances, of at least ${LEAST_VARIANCE}.`,
    );
  }
  return { variances };
}

function fullCovariance(data: Float32Array, index: number, space: Space): Covariance {
  const size = sizeOf(space);
  const matrix = rowsOf(data, size);
  const symmetric = matrix.map((row, i) =>
    Array.from(row, (value, j) => {
      const mirrored = matrix[j][i];
      if (Math.abs(value - mirrored) > MOST_ASYMMETRY * Math.sqrt(row[i] * matrix[j][j])) {
        throw new InputError(
          'prior.covariances',
          `component ${index} is not symmetric: [${i}, ${j}] is ${value.toPrecision(5)} and ` +
            `[${j}, ${i}] is ${mirrored.toPrecision(5)}. Give the covariance, not a factor of it.`,
        );
      }
      return (value + mirrored) / 2;
    }),
  );
  const { values, vectors } = eigensystemOf(symmetric);
  const least = Math.min(...values);
  const greatest = Math.max(...values);
  if (least <= Math.max(LEAST_VARIANCE, LEAST_EIGENVALUE * greatest)) {
    throw new InputError(
      'prior.covariances',
      `component ${index} is not positive definite: its eigenvalues run from ` +
        `${least.toPrecision(3)} to ${greatest.toPrecision(3)}. Add a little to its diagonal.`,
    );
  }
  for (const vector of rowsOf(vectors, size)) {
    vector.set(planar(vector, space));
  }
  return { variances: Float32Array.from(values), axes: vectors };
}

function covariancesOf(option: ArrayOption, count: number, space: Space): Covariance[] {
  const tensor = finiteTensor(option, 'prior.covariances');
  const { shape, data } = tensor;
  const size = sizeOf(space);
  if (sameShape(shape, [count])) {
    return Array.from(data, (variance, index) =>
      diagonalCovariance(new Float32Array(size).fill(variance), index),
    );
  }
  if (shape[0] === count && holdsPictures(tensor, space)) {
    return rowsOf(data, count).map((row, index) => diagonalCovariance(planar(row, space), index));
  }
  if (!sameShape(shape, [count, size, size])) {
    throw new InputError(
      'prior.covariances',
      `${option.label} is ${describeShape(shape)}. Give ${count}×${size}×${size} (full), ` +
        `${count}×${size} (diagonal) or a list of ${count} (one variance for each component).`,
    );
  }
  if (size > MOST_FULL_DIMENSION) {
    throw new InputError(
      'prior.covariances',
      `full covariances are limited to ${MOST_FULL_DIMENSION} unknowns, and there are ${size}. ` +
        `Give diagonal ones, ${count}×${size}.`,
    );
  }
  return rowsOf(data, count).map((matrix, index) => fullCovariance(matrix, index, space));
}

/** The components that have any weight. Throws an InputError where the arrays are not a mixture. */
export function componentsOf(arrays: MixtureArrays, space: Space): Component[] {
  const means = meansOf(arrays.means, space);
  const weights = weightsOf(arrays.weights, means.length);
  return covariancesOf(arrays.covariances, means.length, space)
    .map((covariance, index) => ({ ...covariance, weight: weights[index], mean: means[index] }))
    .filter(({ weight }) => weight > 0);
}
