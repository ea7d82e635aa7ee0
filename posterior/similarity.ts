// Structural similarity (Wang et al. 2004), with their Gaussian window and population covariances,
// averaged over the places where the whole window fits and over the channels.
import { spaceOf } from '../numerics/space.ts';
import { countOf, type Tensor } from '../numerics/tensor.ts';

const WINDOW_LENGTH: number = 11;
const WINDOW_STD: number = 1.5;
const LUMINANCE_FLOOR: number = 0.01;
const CONTRAST_FLOOR: number = 0.03;

function gaussianWindow(): Float64Array {
  const centre = (WINDOW_LENGTH - 1) / 2;
  const weights = Float64Array.from({ length: WINDOW_LENGTH }, (_, tap) =>
    Math.exp(-0.5 * ((tap - centre) / WINDOW_STD) ** 2),
  );
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

const WINDOW: Float64Array = gaussianWindow();

/** Fills `count` values from `to` on with the means of those from `from` on, `stride` apart. */
function smooth(
  field: Float64Array,
  to: number,
  from: number,
  count: number,
  stride: number,
): void {
  // Written out, the window runs several times faster than as a loop.
  const [w5, w4, w3, w2, w1, w0] = WINDOW;
  for (let i = 0, at = from + 5 * stride; i < count; i++, at++) {
    field[to + i] =
      w0 * field[at] +
      w1 * (field[at - stride] + field[at + stride]) +
      w2 * (field[at - 2 * stride] + field[at + 2 * stride]) +
      w3 * (field[at - 3 * stride] + field[at + 3 * stride]) +
      w4 * (field[at - 4 * stride] + field[at + 4 * stride]) +
      w5 * (field[at - 5 * stride] + field[at + 5 * stride]);
  }
}

/**
 * Replaces `field` by its local means, one axis at a time, and returns the part of it that holds
 * them. No value is written ahead of where it is read, so no second array is needed.
 */
function localMeans(
  field: Float64Array,
  extent: readonly number[],
  channels: number,
): Float64Array {
  let blocks = 1;
  extent.forEach((length, axis) => {
    const stride = countOf(extent.slice(axis + 1)) * channels;
    const kept = (length - WINDOW_LENGTH + 1) * stride;
    for (let block = 0; block < blocks; block++) {
      smooth(field, block * kept, block * length * stride, kept, stride);
    }
    blocks *= length - WINDOW_LENGTH + 1;
  });
  return field.subarray(0, blocks * channels);
}

/** Null if any axis is shorter than the window. `span` is white minus black. */
export function structuralSimilarity(image: Tensor, truth: Tensor, span: number): number | null {
  const { extent, channels } = spaceOf(truth.shape);
  if (extent.length === 0 || extent.some((length) => length < WINDOW_LENGTH)) {
    return null;
  }
  const x = new Float64Array(image.data);
  const y = new Float64Array(truth.data);
  const squares = new Float64Array(x.length);
  const products = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) {
    squares[i] = x[i] * x[i] + y[i] * y[i];
    products[i] = x[i] * y[i];
  }
  const [meanX, meanY, meanSquares, meanProducts] = [x, y, squares, products].map((field) =>
    localMeans(field, extent, channels),
  );
  const c1 = (LUMINANCE_FLOOR * span) ** 2;
  const c2 = (CONTRAST_FLOOR * span) ** 2;
  let sum = 0;
  for (let i = 0; i < meanX.length; i++) {
    const product = meanX[i] * meanY[i];
    const square = meanX[i] * meanX[i] + meanY[i] * meanY[i];
    const luminance = (2 * product + c1) / (square + c1);
    sum += (luminance * (2 * (meanProducts[i] - product) + c2)) / (meanSquares[i] - square + c2);
  }
  return sum / meanX.length;
}
