// A camera's gain, offset and read noise, from its own picture.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { measuredEntries } from '../../operators/operator.ts';
import { type Auto, positiveOrAuto } from '../../options.ts';
import type { Measurement } from '../noise.ts';
import { backgroundOption } from './noise.ts';
import { fitLine, misfitOf, type TransferPoint, transferCurve } from './transfer.ts';

export const cameraOptions = z.object({
  gain: positiveOrAuto.default('auto').describe("the data's units for one detected photon"),
  background: backgroundOption,
  offset: z
    .union([z.number(), z.literal('auto')], { error: 'expected a number, or auto' })
    .default(0)
    .describe("the camera's baseline: what it reads, free of photon noise, in the dark"),
});

/** The variance of y is gain·(mean − offset) + σ². */
export type Camera = Readonly<Record<'gain' | 'offset' | 'sigma', number>>;
export type GivenCamera = { readonly [Key in keyof Camera]: Auto<number> };

/** An estimate within this factor of the data's own spacing means that the data counts photons. */
const NEAR: number = 1.25;
/** So does this share of zeros, which leaves flat patches little to measure. */
const DARK_SHARE: number = 0.1;
/** Where the variance does not grow at all, photons get this share of it. */
const LEAST_PHOTON_SHARE: number = 0.01;
/** A model that is off by this factor, at this share of the brightnesses, earns a warning. */
const POOR_FACTOR: number = 1.5;
const POOR_SHARE: number = 0.3;

function measuredValues({ observation, operator }: Measurement): Float32Array {
  const measured = operator.clearUnobserved && measuredEntries(operator);
  return measured ? observation.filter((_, i) => measured[i]) : observation;
}

/** The step of which every value is a whole multiple, above the offset, and the share of zeros. */
function latticeOf(values: Float32Array, offset: number): { step?: number; zeros: number } {
  let [smallest, zeros] = [Infinity, 0];
  for (let i = 0; i < values.length; i++) {
    smallest = values[i] > offset ? Math.min(smallest, values[i] - offset) : smallest;
    zeros += Number(values[i] === offset);
  }
  const divides = (step: number): boolean =>
    values.every((y) => Math.abs((y - offset) / step - Math.round((y - offset) / step)) < 1e-3);
  const steps = zeros > 0 && smallest < Infinity ? [smallest, 1] : [1];
  return { step: steps.find(divides), zeros: zeros / values.length };
}

function unknown(key: string, reason: string = 'this observation does not show it'): never {
  throw new InputError(`noise.${key}`, `${reason}. Give a number, from the camera's calibration.`);
}

/** The variance that is left at a mean of zero, given the gain: the median over the points. */
function interceptOf(points: readonly TransferPoint[], gain: number, key: string): number {
  const rests = points.map(({ mean, variance }) => variance - gain * mean);
  // The darker half, where the photons' own noise hides it least.
  const dark = rests.slice(0, Math.ceil(rests.length / 2)).sort((a, b) => a - b);
  return dark[dark.length >> 1] ?? unknown(key);
}

function gainOf(
  given: GivenCamera,
  points: readonly TransferPoint[],
  values: Float32Array,
): number {
  const { offset, sigma } = given;
  const isAnchored = offset !== 'auto' && sigma !== 'auto';
  const slope = fitLine(
    points,
    isAnchored ? { mean: offset, variance: sigma ** 2 } : undefined,
  )?.slope;
  if (isAnchored && sigma === 0) {
    const { step, zeros } = latticeOf(values, offset);
    if (
      step &&
      (!slope || zeros > DARK_SHARE || Math.abs(Math.log(slope / step)) < Math.log(NEAR))
    ) {
      return step;
    }
  }
  const brightest = points.at(-1);
  if (slope === undefined || !brightest) {
    unknown('gain');
  }
  const height = Math.abs(brightest.mean - (offset === 'auto' ? points[0].mean : offset));
  const least = (LEAST_PHOTON_SHARE * points[0].variance) / height;
  if (offset === 'auto' && !(slope > 10 * least)) {
    unknown('offset', 'the noise hardly grows with brightness here, so its start cannot be found');
  }
  return Math.max(slope, least);
}

/** While simulating there is no measurement, and a gain on `auto` is 1. */
export function calibrate(given: GivenCamera, measurement?: Measurement): Camera {
  const { offset, sigma } = given;
  if (offset === 'auto' && sigma === 'auto') {
    unknown('offset', 'one picture cannot tell it from the read noise, which is auto too');
  }
  if (!measurement && (offset === 'auto' || sigma === 'auto')) {
    unknown(
      offset === 'auto' ? 'offset' : 'sigma',
      'cannot be auto where a measurement is simulated',
    );
  }
  const isOpen = measurement && Object.values(given).includes('auto');
  const points = isOpen ? transferCurve(measurement) : [];
  const values = isOpen ? measuredValues(measurement) : undefined;
  const gain = given.gain === 'auto' ? (values ? gainOf(given, points, values) : 1) : given.gain;
  if (offset !== 'auto') {
    const variance = sigma === 'auto' ? interceptOf(points, gain, 'sigma') + gain * offset : 0;
    return { gain, offset, sigma: sigma === 'auto' ? Math.sqrt(Math.max(0, variance)) : sigma };
  }
  const read = Number(sigma);
  const found = (read ** 2 - interceptOf(points, gain, 'offset')) / gain;
  // With no read noise, nothing can lie below the offset.
  const most = read > 0 ? Infinity : values?.reduce((a, b) => Math.min(a, b));
  return { gain, offset: Math.min(found, most ?? Infinity), sigma: read };
}

/** A warning, which ends in `remedy`, where the picture's noise is not as the camera would have it. */
export function reviewCamera(camera: Camera, measurement: Measurement, remedy: string): string[] {
  const { gain, offset, sigma } = camera;
  const line = { slope: gain, intercept: sigma ** 2 - gain * offset };
  const points = transferCurve(measurement).filter(({ mean }) => mean - offset > gain);
  const poor = points.filter((point) => misfitOf(point, line) > Math.log(POOR_FACTOR));
  if (poor.length <= POOR_SHARE * points.length) {
    return [];
  }
  const shown = (value: number): number => Number(value.toPrecision(3));
  const [dark, bright] = [points[0], points[points.length - 1]].map(
    ({ mean, variance }) =>
      `${shown(variance)} at a brightness of ${shown(mean)}, where the model has ` +
      `${shown(gain * mean + line.intercept)}`,
  );
  return [
    `The noise's variance is ${dark}, and ${bright}. The error bars follow the model. ${remedy}`,
  ];
}
