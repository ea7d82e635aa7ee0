// The ways to go from one level to the next. Each is a blend of what the step has at hand.
import { z } from 'zod';

/** The next x, as weights of this x, of the two clean estimates and of standard normal numbers. */
export interface Blend {
  readonly noisy?: number;
  readonly denoised?: number;
  readonly corrected: number;
  readonly fresh?: number;
}

export type Renoise = (level: number, next: number, index: number) => Blend;

/** The corrected estimate as it is. Every other way ends so too, at a next level of 0. */
export const noNoise: Renoise = () => ({ corrected: 1 });

/** x ← corrected + σ′·z */
export const freshNoise: Renoise = (_level, next) => ({ corrected: 1, fresh: next });

/**
 * Song et al. (2021): x ← corrected + σ′·(√(1 − ζ)·ε + √ζ·z), where ζ is the freshness and ε is the
 * noise that would lead from the estimate `origin` to x. At ζ = 0 it is Euler's step on the flow.
 */
export function mixedNoise(freshness: number, origin: 'corrected' | 'denoised'): Renoise {
  return (level, next) => {
    const kept = (Math.sqrt(1 - freshness) * next) / level;
    const estimates =
      origin === 'corrected' ? { corrected: 1 - kept } : { corrected: 1, denoised: -kept };
    return { ...estimates, noisy: kept, fresh: Math.sqrt(freshness) * next };
  };
}

/** The ancestral step of Ho et al. (2020): a draw of the next x, given this one and the estimate. */
export const ancestral: Renoise = (level, next) => {
  const kept = (next / level) ** 2;
  return { noisy: kept, corrected: 1 - kept, fresh: next * Math.sqrt(1 - kept) };
};

/** Euler and Maruyama's step on the reverse SDE. It overshoots where a level is more than halved. */
export const reverseSde: Renoise = (level, next) => {
  const share = next > 0 ? (2 * (level - next)) / level : 1;
  return { noisy: 1 - share, corrected: share, fresh: next > 0 ? level * Math.sqrt(share) : 0 };
};

export function freshnessOption(usual: number): z.ZodDefault<z.ZodNumber> {
  return z
    .number()
    .min(0)
    .max(1)
    .default(usual)
    .describe(
      "ζ, the share of the next level's variance that is fresh noise; the rest is carried on",
    );
}
