import { z } from 'zod';
import { logFactorial, poissonDraw } from '../../numerics/discrete.ts';
import { InputError } from '../../numerics/failure.ts';
import { calibrate, cameraOptions, reviewCamera } from './counts/camera.ts';
import type { CountLaw, Detector } from './counts/law.ts';
import { countNoise } from './counts/noise.ts';
import type { NoiseDefinition, NoiseParameters } from './noise.ts';

const options = z.strictObject({ kind: z.literal('poisson'), ...cameraOptions.shape });

const REMEDY: string =
  'If the variance starts above zero, use poisson-gaussian; if the camera has a baseline, set noise.offset, or set it to auto.';
/** In photons. An offset that is rounded to float32 may leave a count this far below zero. */
const ROUNDING: number = 1e-3;

const law: CountLaw = {
  name: 'poisson',
  shape: 0,
  energy: (rate, count) => rate - count * Math.log(rate),
  constant: logFactorial,
  draw: poissonDraw,
  likeliest: (count) => count,
  information: (rate) => 1 / rate,
  order: (count) => count,
  exposure: () => 1,
};

export function poissonDetector(gain: number, offset: number, background: number): Detector {
  return {
    law,
    gain,
    background,
    zero: offset,
    unit: gain,
    admit(count): number {
      if (count < -ROUNDING) {
        const value = Number((offset + gain * count).toPrecision(6));
        throw new InputError(
          'observation',
          `photon noise alone gives nothing below noise.offset, ${offset}, and one value is ${value}. Lower the offset, or use poisson-gaussian, which has read noise.`,
        );
      }
      return Math.max(0, count);
    },
  };
}

/** y = offset + gain·Poisson((Ax + background)/gain), so that x has the units of y. */
export const poisson: NoiseDefinition<typeof options> = {
  summary: 'Photon noise: the variance is the gain times the mean',
  options,
  resolve(given, measurement): NoiseParameters {
    const { gain, offset } = calibrate({ ...given, sigma: 0 }, measurement);
    return { gain, offset };
  },
  review: (given, { gain, offset }, measurement) =>
    given.gain === 'auto' ? reviewCamera({ gain, offset, sigma: 0 }, measurement, REMEDY) : [],
  create: ({ gain, offset }, { background }) =>
    countNoise(poissonDetector(gain, offset, background)),
};
