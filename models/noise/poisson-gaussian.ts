import { z } from 'zod';
import { logFactorial, normalDraw, poissonDraw } from '../../numerics/discrete.ts';
import { positiveOrAuto } from '../options.ts';
import { calibrate, cameraOptions, reviewCamera } from './counts/camera.ts';
import type { CountLaw, Detector } from './counts/law.ts';
import { countLikelihood, countNoise } from './counts/noise.ts';
import type { Noise, NoiseDefinition } from './noise.ts';
import { poissonDetector } from './poisson.ts';

const options = z.strictObject({
  kind: z.literal('poisson-gaussian'),
  ...cameraOptions.shape,
  sigma: positiveOrAuto
    .default('auto')
    .describe("the read noise's standard deviation, in the data's units"),
});

const REMEDY: string = 'If the camera has a baseline, set noise.offset.';
/** The read noise, in photons, up to which the likelihood is summed over the number of photons. */
const MOST_SUMMED: number = 3;
/** A lower one gives the law a tooth at each photon, which needs a gain known to a fraction of 1%. */
const LEAST_ESTIMATED: number = 0.5;
/** Terms that are this share of the greatest end the sum. */
const NEGLIGIBLE: number = 1e-12;

/** −ln Σₖ Poisson(k; rate)·exp(−(count − k)²/(2σ²)), summed outwards from its greatest term. */
function summedEnergy(rate: number, count: number, sigma: number): number {
  const precision = 1 / (sigma * sigma);
  const ratio = (k: number): number => (rate / (k + 1)) * Math.exp((count - k - 0.5) * precision);
  let mode = Math.max(0, Math.round(count));
  while (ratio(mode) > 1) {
    mode++;
  }
  while (mode > 0 && ratio(mode - 1) < 1) {
    mode--;
  }
  let total = 1;
  for (let k = mode, term = 1; term > NEGLIGIBLE; k++) {
    term *= ratio(k);
    total += term;
  }
  for (let k = mode, term = 1; term > NEGLIGIBLE && k > 0; k--) {
    term /= ratio(k - 1);
    total += term;
  }
  const photons = rate - mode * Math.log(rate) + logFactorial(mode);
  return photons + (precision * (count - mode) ** 2) / 2 - Math.log(total);
}

function lawOf(sigma: number): CountLaw {
  const variance = sigma * sigma;
  return {
    name: 'poisson-gaussian',
    shape: sigma,
    energy: (rate, count) => summedEnergy(rate, count, sigma),
    constant: () => Math.log(2 * Math.PI * variance) / 2,
    draw: (rate, random) => poissonDraw(rate, random) + sigma * normalDraw(random),
    likeliest: (count) => Math.max(0, count),
    information: (rate) => 1 / (rate + variance),
    order: (count) => Math.max(0, count) + 0.5,
    exposure: () => 1,
    atZero(count): { slope: number; curvature: number } {
      const odds = Math.exp((count - 0.5) / variance);
      return { slope: 1 - odds, curvature: -odds * odds * Math.expm1(-1 / variance) };
    },
  };
}

/**
 * y = offset + gain·Poisson((Ax + background)/gain) + σζ. With more than three photons of read
 * noise, the likelihood is the shifted Poisson (Snyder, Hammoud and White 1993): σ² more photons
 * stand for the read noise, which keeps the mean and the variance.
 */
export const poissonGaussian: NoiseDefinition<typeof options> = {
  summary: "Photon noise and a camera's read noise",
  options,
  resolve(given, measurement): ReturnType<typeof calibrate> {
    const camera = calibrate(given, measurement);
    const least = given.sigma === 'auto' ? LEAST_ESTIMATED * camera.gain : 0;
    return { ...camera, sigma: Math.max(camera.sigma, least) };
  },
  review: (given, { gain, offset, sigma }, measurement) =>
    given.gain === 'auto' ? reviewCamera({ gain, offset, sigma }, measurement, REMEDY) : [],
  create({ gain, offset, sigma }, { background }): Noise {
    const admit = (count: number): number => count;
    const law = lawOf(sigma / gain);
    const exact = countNoise({ law, gain, background, zero: offset, unit: gain, admit });
    if (sigma <= MOST_SUMMED * gain) {
      return exact;
    }
    const pedestal = sigma ** 2 / gain;
    const shifted: Detector = {
      ...poissonDetector(gain, offset - pedestal, background + pedestal),
      admit: (count) => Math.max(0, count),
    };
    return {
      ...exact,
      likelihood: (measurement, arena) => countLikelihood(shifted, measurement, arena),
    };
  },
};
