import type { LawName } from '../../../numerics/counts.ts';
import type { Uniforms } from '../../../numerics/discrete.ts';

/** P(count | rate), where the rate is a mean number of photons. Its derivatives are kernels. */
export interface CountLaw extends LawName {
  /** −ln P = energy + constant */
  energy(rate: number, count: number): number;
  constant(count: number): number;
  draw(rate: number, random: Uniforms): number;
  /** The rate that explains a count best. It may be infinite. */
  likeliest(count: number): number;
  /** Fisher's, about the rate. */
  information(rate: number): number;
  /** P is about rate^order·exp(−exposure·rate), and the curvature of −ln P is at most order/rate². */
  order(count: number): number;
  exposure(count: number): number;
  /** Present where that curvature is bounded: the bound, and the slope, at a rate of zero. */
  atZero?(count: number): { slope: number; curvature: number };
  /** The picture's usual rate. By default the mean of the likeliest. NaN is not a count. */
  usual?(counts: Float32Array): number;
  /** A rate for a chain to start at, where the likeliest is too wild. */
  guess?(count: number, usual: number): number;
}

/** An instrument that reports zero + unit·count, for a rate of (u + background)/gain. */
export interface Detector {
  readonly law: CountLaw;
  readonly gain: number;
  readonly background: number;
  readonly zero: number;
  readonly unit: number;
  /** The count that stands for a measured one. Throws an InputError where there can be none. */
  admit(count: number): number;
}

/** Over the counts that were measured. */
export function meanOver(counts: Float32Array, term: (count: number) => number): number {
  let [sum, measured] = [0, 0];
  for (let i = 0; i < counts.length; i++) {
    if (!Number.isNaN(counts[i])) {
      sum += term(counts[i]);
      measured++;
    }
  }
  return sum / measured;
}
