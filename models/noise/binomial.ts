import { z } from 'zod';
import { binomialDraw, logFactorial } from '../../numerics/discrete.ts';
import { InputError } from '../../numerics/failure.ts';
import { type CountLaw, meanOver } from './counts/law.ts';
import { backgroundOption, countNoise } from './counts/noise.ts';
import type { Noise, NoiseDefinition } from './noise.ts';

/** The options of a detector that only says whether a try saw any photon. */
export const gatedOptions = z.object({
  gain: z.number().positive().default(1).describe("the result's units for one photon in each try"),
  background: backgroundOption,
});

const options = z.strictObject({
  kind: z.literal('binomial'),
  trials: z
    .int()
    .min(1)
    .max(2 ** 24)
    .describe('the number of binary frames that were summed'),
  ...gatedOptions.shape,
});

/** −ln of the chance that a try sees a photon. */
export function hitEnergy(rate: number): number {
  return -Math.log(-Math.expm1(-rate));
}

function lawOf(trials: number): CountLaw {
  // Half a try more keeps it finite where every try saw a photon.
  const guess = (count: number): number => -Math.log1p(-count / (trials + 0.5));
  return {
    name: 'binomial',
    shape: trials,
    energy: (rate, count) => (trials - count) * rate + count * hitEnergy(rate),
    constant: (count) => logFactorial(count) + logFactorial(trials - count) - logFactorial(trials),
    draw: (rate, random) => binomialDraw(trials, -Math.expm1(-rate), random),
    likeliest: (count) => -Math.log1p(-count / trials),
    information: (rate) => trials / Math.expm1(rate),
    order: (count) => count,
    exposure: (count) => trials - count / 2,
    usual: (counts) => meanOver(counts, guess),
    guess,
  };
}

/**
 * y counts the successes in T tries, each with the chance 1 − exp(−(Ax + background)/gain), as in a
 * SPAD array (Melidonis et al., "Score-based denoising diffusion models for photon-starved image
 * restoration problems"). Their α is 1/gain.
 */
export const binomial: NoiseDefinition<typeof options> = {
  summary: 'Sums of binary frames from a single-photon detector',
  options,
  resolve: ({ gain }) => ({ gain }),
  create({ gain }, { trials, background }): Noise {
    function admit(count: number): number {
      if (!Number.isInteger(count) || count < 0 || count > trials) {
        throw new InputError(
          'observation',
          `binomial counts are whole numbers from 0 to noise.trials, ${trials}, and one is ${count}. Give the sums of the frames, and their number.`,
        );
      }
      return count;
    }
    return countNoise({ law: lawOf(trials), gain, background, zero: 0, unit: 1, admit });
  },
};
