// Mistakes in a measured kernel that the data cannot show: the fit is good, and the picture is wrong.
import { sumOf } from '../../../numerics/convolution/stencil.ts';
import { countOf, type Tensor } from '../../../numerics/tensor.ts';
import { ArrayOption } from '../../options.ts';
import { asGrey } from '../grey.ts';

/** In pixels. A camera shake's centre of mass is often one or two from its middle. */
const FURTHEST_CENTRE: number = 3;
/** The share of the kernel's sum that an even floor may hold. */
const MOST_BACKGROUND: number = 0.25;

function background({ data }: Tensor, sum: number): string | undefined {
  const sorted = data.toSorted();
  const [low, median, peak] = [0.1, 0.5, 1].map((q) => sorted[Math.floor(q * (data.length - 1))]);
  const share = (median * data.length) / sum;
  // A tail falls away, and a box has no peak.
  if (data.length >= 25 && low > 0.7 * median && peak > 3 * median && share > MOST_BACKGROUND) {
    return (
      `stands on a level of about ${Number(median.toPrecision(3))}, which holds ` +
      `${Math.round(100 * Math.min(share, 1))}% of its sum. If that is background, subtract it.`
    );
  }
  return undefined;
}

function displacement({ shape, data }: Tensor, sum: number): string | undefined {
  const middle = shape.map((length) => Math.floor(length / 2));
  const strides = shape.map((_, axis) => countOf(shape.slice(axis + 1)));
  const atMiddle = data[middle.reduce((at, index, axis) => at + index * strides[axis], 0)];
  const expected = `Its centre is taken to be [${middle.join(', ')}]`;
  if (data.every((value) => value <= data[0]) && data[data.length - 1] > 100 * Math.abs(atMiddle)) {
    return `has its peak in the corners, as for an FFT. ${expected}, so apply fftshift to it.`;
  }
  const centre = shape.map(
    (length, axis) =>
      data.reduce(
        (total, value, i) => total + value * (Math.floor(i / strides[axis]) % length),
        0,
      ) / sum,
  );
  if (centre.some((index, axis) => Math.abs(index - middle[axis]) > FURTHEST_CENTRE)) {
    return (
      `has its centre of mass at [${centre.map(Math.round).join(', ')}]. ${expected}, so the ` +
      'result is shifted against the observation. Crop it around its centre.'
    );
  }
  return undefined;
}

/** Warnings about a kernel that the job gives as an array. */
export function reviewKernel({ kernel }: { readonly kernel: unknown }): string[] {
  if (!(kernel instanceof ArrayOption)) {
    return [];
  }
  const tensor = asGrey(kernel.tensor);
  const weights = Float64Array.from(tensor.data);
  const sum = sumOf(weights);
  // A filter with large negative parts has no centre of mass.
  const isSpread = Math.abs(sum) > sumOf(weights.map(Math.abs)) / 2;
  const doubt = isSpread && (background(tensor, sum) ?? displacement(tensor, sum));
  return doubt ? [`operator.kernel: ${kernel.label} ${doubt}`] : [];
}
