import { shrinkage } from './total-variation.ts';

// Convolution and total variation on arrays of any number of axes, in float64.

const countOf = (shape) => shape.reduce((a, b) => a * b, 1);
const strideOf = (shape, axis) => countOf(shape.slice(axis + 1));
const placeOf = (shape, i) =>
  shape.map((length, axis) => Math.floor(i / strideOf(shape, axis)) % length);

function inside(index, length, boundary) {
  if (index >= 0 && index < length) {
    return index;
  }
  const mirrored = index < 0 ? -1 - index : 2 * length - 1 - index;
  return boundary === 'periodic' ? index - Math.sign(index) * length : mirrored;
}

/** y[p] = Σ kernel[q]·x[p + centre − q] */
export function convolveVolume(kernel, shape, boundary, x) {
  const taps = Array.from(kernel.data, (_, tap) => placeOf(kernel.shape, tap));
  return new Float64Array(countOf(shape)).map((_, i) => {
    const place = placeOf(shape, i);
    return taps.reduce((sum, tap, t) => {
      const source = shape.reduce(
        (at, length, k) =>
          at * length + inside(place[k] + (kernel.shape[k] >> 1) - tap[k], length, boundary),
        0,
      );
      return sum + kernel.data[t] * x[source];
    }, 0);
  });
}

function differences(u, shape, weights) {
  return shape.map((length, axis) => {
    const stride = strideOf(shape, axis);
    return u.map((v, i) =>
      Math.floor(i / stride) % length < length - 1 ? weights[axis] * (u[i + stride] - v) : 0,
    );
  });
}

/** Minus the adjoint of `differences`, for a field that is zero on the far faces. */
function divergence(field, shape, weights) {
  const total = new Float64Array(countOf(shape));
  for (const [axis, part] of field.entries()) {
    const stride = strideOf(shape, axis);
    for (const [i, value] of part.entries()) {
      total[i] += weights[axis] * (value - (part[i - stride] ?? 0));
    }
  }
  return total;
}

export function volumeTv(x, shape, weights) {
  const parts = differences(Float64Array.from(x), shape, weights);
  return parts[0].reduce((sum, _, i) => sum + Math.hypot(...parts.map((part) => part[i])), 0);
}

/** Chambolle's dual iteration from a cold start. */
export function volumeTvProx(x, shape, weights, threshold, iterations, step) {
  let field = shape.map(() => new Float64Array(x.length));
  for (let k = 0; k < iterations; k++) {
    const u = divergence(field, shape, weights).map((v, i) => v - x[i] / threshold);
    const w = differences(u, shape, weights);
    const shrink = u.map((_, i) =>
      shrinkage(step * Math.hypot(...w.map((part) => part[i])), iterations),
    );
    field = field.map((part, axis) => part.map((v, i) => (v + step * w[axis][i]) / shrink[i]));
  }
  return divergence(field, shape, weights).map((v, i) => x[i] - threshold * v);
}
