import { reviewRange } from './denoiser.ts';
import type { Prior, PriorContext } from './prior.ts';

/** The error of a good reconstruction, as a share of the range. */
const TYPICAL_DEVIATION: number = 0.02;

function refuse(): never {
  throw new Error('This prior has no gradient by the picture, and offers none.');
}

/** What a network prior has in common that solvers reach only through its latents. */
export function withoutScore({ range = [0, 1] }: PriorContext): Prior {
  return {
    weights: new Float64Array(0),
    isSmooth: true,
    variance: () => (TYPICAL_DEVIATION * (range[1] - range[0])) ** 2,
    lipschitz: refuse,
    addGradient: refuse,
    review: (start) => reviewRange(start, range),
  };
}
