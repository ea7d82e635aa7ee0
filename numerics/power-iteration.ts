import { Arena, type Vector } from './arena.ts';
import { RandomStream } from './random.ts';
import { dot, scale } from './vector.ts';

const MOST_ITERATIONS: number = 60;
const TOLERANCE: number = 1e-3;
/** The iteration approaches from below, and slowly where eigenvalues crowd the largest. */
const MARGIN: number = 1.05;

/**
 * A little more than the largest eigenvalue of a symmetric positive semi-definite matrix, or
 * infinity if its products are not finite.
 */
export function largestEigenvalue(
  size: number,
  multiply: (x: Vector, out: Vector) => void,
): number {
  return Arena.scoped((arena) => {
    const [x, product] = [0, 1].map(() => arena.vector(size));
    new RandomStream({ seed: 0, purpose: 'norm', shard: 0 }, arena).normals(product);
    let length = Math.sqrt(dot(product, product));
    for (let k = 0; k < MOST_ITERATIONS && length > 0; k++) {
      const before = length;
      scale(x, 1 / length, product);
      multiply(x, product);
      length = Math.sqrt(dot(product, product));
      if (k >= 4 && length < before * (1 + TOLERANCE)) {
        break;
      }
    }
    return Number.isFinite(length) ? MARGIN * length : Infinity;
  });
}

const PERRON_STEPS: number = 12;

/**
 * Collatz and Wielandt: no eigenvalue of a non-negative M exceeds the largest (Mv)ᵢ/vᵢ, for any
 * positive v. Power steps tighten this, and a floor under v keeps rounding out of the ratios.
 */
export function perronBound(
  size: number,
  build: (scratch: Arena) => (x: Vector, out: Vector) => void,
): number {
  return Arena.scoped((scratch) => {
    const multiply = build(scratch);
    const [v, image] = [0, 1].map(() => scratch.vector(size).fill(1));
    let bound = Number.POSITIVE_INFINITY;
    for (let step = 0; step < PERRON_STEPS; step++) {
      multiply(v, image);
      let ratio = 0;
      let peak = 0;
      for (let i = 0; i < size; i++) {
        ratio = Math.max(ratio, image[i] / v[i]);
        peak = Math.max(peak, image[i]);
      }
      if (ratio > 0.999 * bound) {
        break;
      }
      bound = ratio;
      for (let i = 0; i < size; i++) {
        v[i] = Math.max(image[i] / peak, 0.01);
      }
    }
    return 1.0001 * bound;
  });
}
