import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { gatedOptions, hitEnergy } from './binomial.ts';
import { type CountLaw, meanOver } from './counts/law.ts';
import { countNoise } from './counts/noise.ts';
import type { NoiseDefinition } from './noise.ts';

const options = z.strictObject({ kind: z.literal('geometric'), ...gatedOptions.shape });

/** Euler's constant: the mean of ln y is that much below −ln(rate). */
const EULER: number = 0.5772;

const law: CountLaw = {
  name: 'geometric',
  shape: 0,
  energy: (rate, count) => (count - 1) * rate + hitEnergy(rate),
  constant: () => 0,
  draw: (rate, random) => Math.max(1, Math.ceil(-Math.log(random.uniform()) / rate)),
  likeliest: (count) => -Math.log1p(-1 / count),
  information: (rate) => 1 / (2 * Math.sinh(rate / 2)) ** 2,
  order: () => 1,
  exposure: (count) => count - 0.5,
  usual: (counts) => Math.exp(-meanOver(counts, Math.log) - EULER),
  // 1/y has no variance. This is the posterior mean under an exponential prior about the usual rate.
  guess: (count, usual) => 2 / (count + 1 / usual),
};

function admit(count: number): number {
  if (!Number.isInteger(count) || count < 1) {
    throw new InputError(
      'observation',
      `geometric counts are whole numbers from 1, since the try that succeeds counts too, and one is ${count}. Mask the pixels that never fired.`,
    );
  }
  return count;
}

/** y counts the tries up to and including the first success, with the chance of `binomial`. */
export const geometric: NoiseDefinition<typeof options> = {
  summary: 'Tries until the first photon',
  options,
  resolve: ({ gain }) => ({ gain }),
  create: ({ gain }, { background }) =>
    countNoise({ law, gain, background, zero: 0, unit: 1, admit }),
};
