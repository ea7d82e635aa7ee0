import { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { sizeOf } from '../../numerics/space.ts';
import { combine } from '../../numerics/vector.ts';
import type { FreeParameter } from '../free-parameter.ts';
import { isLinear } from '../operators/operator.ts';
import { ArrayOption, arrayOption } from '../options.ts';
import { countMeasured, likelihoodFrom, measuredFlags } from './entries.ts';
import { squaresOf } from './gaussian/squares.ts';
import { unevenGaussian } from './gaussian/uneven.ts';
import type { Likelihood, Measurement, Noise, NoiseDefinition, NoiseParameters } from './noise.ts';

const notANumber = z.custom<z.input<typeof arrayOption>>((value) => typeof value !== 'number');

const options = z.strictObject({
  kind: z.literal('gaussian'),
  sigma: z
    .union([z.number().positive(), z.literal('auto'), notANumber.pipe(arrayOption)], {
      error: 'expected a positive number, auto, or a file with one for each pixel',
    })
    .default('auto')
    .describe("standard deviation, in the data's units: one, or a file with one for each pixel"),
});

function likelihoodOf(sigma: number, measurement: Measurement, arena: Arena): Likelihood {
  const { operator, observation } = measurement;
  const measured = lazy(() => countMeasured(measurement));
  const level = { sigma };
  const precision = (): number => 1 / level.sigma ** 2;
  const flags = lazy(() => measuredFlags(measurement, arena));
  const general = likelihoodFrom(
    {
      entries: squaresOf(observation, flags, precision, arena),
      curvature: {
        get least(): number {
          return precision();
        },
        get greatest(): number {
          return precision();
        },
      },
      constant: () => (measured() * Math.log(2 * Math.PI * level.sigma ** 2)) / 2,
    },
    measurement,
    arena,
  );
  const noiseLevel: FreeParameter = {
    key: 'sigma',
    kind: 'scale',
    first: [sigma],
    set(values): void {
      level.sigma = values[0];
    },
    information: () => 2 * measured(),
    score(x, out): void {
      out[0] = (2 * general.energy(x) - measured()) / level.sigma;
    },
  };
  if (!isLinear(operator)) {
    return { ...general, parameters: [noiseLevel] };
  }
  const backProjection: Vector = arena.vector(sizeOf(operator.domain));
  operator.adjoint(observation, backProjection);
  return {
    ...general,
    parameters: [noiseLevel],
    quadratic: Object.assign(level, { backProjection }),
    gradient(x, out): void {
      operator.normal(x, out);
      combine(out, precision(), out, -precision(), backProjection);
    },
  };
}

function whiteGaussian(sigma: number): Noise {
  return {
    simulate(clean, random, out): void {
      random.normals(out);
      combine(out, 1, clean, sigma, out);
    },
    likelihood: (measurement, arena) => likelihoodOf(sigma, measurement, arena),
  };
}

/** y = Ax + σζ, with ζ standard normal. */
export const gaussian: NoiseDefinition<typeof options> = {
  summary: 'Gaussian noise, of one level or of one for each pixel',
  options,
  offers: ({ sigma }) => (sigma instanceof ArrayOption ? ['likelihood'] : ['likelihood', 'white']),
  unknowns: ({ sigma }) => (sigma === 'auto' ? ['sigma'] : []),
  resolve({ sigma }, measurement): NoiseParameters {
    if (sigma instanceof ArrayOption) {
      return {};
    }
    const value =
      sigma === 'auto' ? measurement?.operator.estimateNoise(measurement.observation) : sigma;
    if (!value) {
      const problem = measurement
        ? "this observation does not show its noise level. Give a positive number, in the data's units."
        : "cannot be auto where a measurement is simulated. Give a positive number, such as the sigma in a run's summary.json.";
      throw new InputError('noise.sigma', problem);
    }
    return { sigma: value };
  },
  create: ({ sigma }, given): Noise =>
    given.sigma instanceof ArrayOption ? unevenGaussian(given.sigma) : whiteGaussian(sigma),
};
