import { describeShape, magnitudeOf, sameShape, type Tensor } from '../numerics/tensor.ts';
import { structuralSimilarity } from './similarity.ts';

/** Null marks a figure that is undefined or infinite. */
export type Metrics = {
  /** In decibels. */
  psnr: number | null;
  ssim: number | null;
  /** The share of true values that lie within the credible bounds, ends included. */
  coverage: number | null;
};

export interface Estimate {
  readonly mean: Tensor;
  readonly lower?: Tensor;
  readonly upper?: Tensor;
}

function finiteOrNull(value: number | null): number | null {
  return Number.isFinite(value) ? value : null;
}

function peakSignalToNoise(image: Float32Array, truth: Float32Array, span: number): number {
  let squares = 0;
  for (let i = 0; i < truth.length; i++) {
    squares += (image[i] - truth[i]) ** 2;
  }
  return 10 * Math.log10((span * span * truth.length) / squares);
}

function coverageOf(lower: Float32Array, upper: Float32Array, truth: Float32Array): number {
  let covered = 0;
  for (let i = 0; i < truth.length; i++) {
    if (Number.isNaN(lower[i] + upper[i] + truth[i])) {
      return Number.NaN;
    }
    covered += lower[i] <= truth[i] && truth[i] <= upper[i] ? 1 : 0;
  }
  return covered / truth.length;
}

/** Real values get an imaginary part of zero. */
export function asComplex(tensor: Tensor): Tensor {
  const { shape, data, isComplex } = tensor;
  if (isComplex) {
    return tensor;
  }
  const pairs = new Float32Array(2 * data.length);
  for (let i = 0; i < data.length; i++) {
    pairs[2 * i] = data[i];
  }
  return { shape: [...shape, 2], data: pairs, isComplex: true };
}

/**
 * Compares an estimate with the truth. `range` is black and white; nothing is clipped to it. PSNR
 * and SSIM take complex values by their magnitudes, and coverage takes them part by part.
 */
export function measure(
  estimate: Estimate,
  truth: Tensor,
  range: readonly [number, number],
): Metrics {
  const { mean, lower, upper } = estimate;
  if (mean.isComplex) {
    const parts = asComplex(truth);
    const coverage = lower && upper ? coverageOf(lower.data, upper.data, parts.data) : null;
    const sizes = measure({ mean: magnitudeOf(mean) }, magnitudeOf(parts), range);
    return { ...sizes, coverage: finiteOrNull(coverage) };
  }
  if (truth.isComplex) {
    return measure(estimate, magnitudeOf(truth), range);
  }
  for (const map of [mean, lower, upper]) {
    if (map && !sameShape(map.shape, truth.shape)) {
      throw new RangeError(
        `The estimate is ${describeShape(map.shape)} and the truth ${describeShape(truth.shape)}.`,
      );
    }
  }
  const span = range[1] - range[0];
  return {
    psnr: finiteOrNull(peakSignalToNoise(mean.data, truth.data, span)),
    ssim: finiteOrNull(structuralSimilarity(mean, truth, span)),
    coverage: lower && upper ? finiteOrNull(coverageOf(lower.data, upper.data, truth.data)) : null,
  };
}

/** No reconstruction is this many times as bright or as dark as its truth. */
const OTHER_UNITS: number = 10;

export function reviewTruth(mean: Tensor, truth: Tensor): string[] {
  const [found, given] = [mean, truth].map(({ data }) =>
    data.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0),
  );
  const [result, own] = [found, given].map((value) => Number(value.toPrecision(3)));
  const warning =
    `truth reaches ${own}, and the result ${result}. If they are in different units, the ` +
    'metrics mean nothing: scale the truth.';
  return given > 0 && Math.max(found / given, given / found) > OTHER_UNITS ? [warning] : [];
}
