import { matrixLibrary } from '../../../numerics/matrix-library.ts';
import type { Plane } from '../../../numerics/space.ts';
import { radiusOf } from './sampling.ts';

/** The share of the samples, from the outside in, in which the signal is weakest. */
const OUTER: number = 0.25;
const LEAST_SAMPLES: number = 16;
const MOST_SAMPLES: number = 4000;

/**
 * The noise in each real or imaginary part, from the outer samples. What signal is left there is
 * shared between the coils, so only the weaker half of their combinations is used. It errs high
 * where there is one coil and the picture has fine detail.
 */
export function outerNoise(y: Float32Array, sampled: Uint8Array, plane: Plane): number | undefined {
  const radii = new Float32Array(sampled.length).map((_, i) => radiusOf(i, plane));
  const points = [...sampled.keys()].filter((i) => sampled[i]).sort((a, b) => radii[b] - radii[a]);
  const outer = points.slice(0, Math.min(MOST_SAMPLES, Math.floor(OUTER * points.length)));
  if (outer.length < LEAST_SAMPLES) {
    return undefined;
  }
  const { EigenvalueDecomposition, Matrix } = matrixLibrary();
  const parts = y.length / sampled.length;
  // Combinations are chosen on one half and measured on the other, or chance would pick quiet ones.
  const [choosing, measuring] = [0, 1].map((half) => {
    const rows = outer
      .filter((_, k) => k % 2 === half)
      .map((i) => Array.from({ length: parts }, (_, part) => y[part * sampled.length + i]));
    return new Matrix(rows);
  });
  const covariance = choosing.transpose().mmul(choosing);
  const { eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const quiet = measuring.mmul(
    eigenvectorMatrix.subMatrix(0, parts - 1, 0, Math.max(2, parts / 2) - 1),
  );
  return quiet.norm('frobenius') / Math.sqrt(quiet.size) || undefined;
}
