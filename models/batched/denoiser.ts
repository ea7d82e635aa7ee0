import type { Vector } from '../../numerics/arena.ts';
import type { Batch } from '../../numerics/batch/batch.ts';
import type { Matrices } from '../../numerics/batch/matrices.ts';
import { lazy } from '../../numerics/lazy.ts';
import type { Model } from '../model.ts';
import type { Denoiser } from '../priors/prior.ts';
import { BatchedMixture } from './mixture.ts';

export interface BatchedDenoiser extends Pick<Denoiser, 'denoise' | 'vjp'> {
  /** Present for a small mixture: D(x, σ), and σ²·∂D/∂x, which is the covariance about it. */
  readonly moments?: (x: Vector, noiseLevel: number, mean: Vector, covariance: Matrices) => void;
}

/** Of the latents, where the prior has them. */
export function batchedDenoiser({ prior, size }: Model, batch: Batch): BatchedDenoiser {
  const { latent, denoiser = latent?.denoiser, components } = prior;
  if (!denoiser) {
    throw new Error('This prior has no denoiser.');
  }
  if (!batch.isInterleaved) {
    return denoiser;
  }
  if (components) {
    return new BatchedMixture(components(), batch);
  }
  const rows = lazy(() => [0, 1, 2, 3].map(() => batch.arena.vector(batch.count * size)));
  return {
    denoise(x, noiseLevel, out): void {
      const [input, output] = rows();
      batch.unpack(x, input);
      denoiser.denoise(input, noiseLevel, output);
      batch.pack(output, out);
    },
    vjp(x, noiseLevel, cotangent, out, denoised): void {
      const [input, output, seed, pulled] = rows();
      batch.unpack(x, input);
      batch.unpack(cotangent, seed);
      denoiser.vjp(input, noiseLevel, seed, pulled, output);
      batch.pack(pulled, out);
      if (denoised) {
        batch.pack(output, denoised);
      }
    },
  };
}
