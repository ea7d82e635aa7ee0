// Noise that can be simulated, to try a method on data that its model does not describe.
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { rangeOption } from '../options.ts';
import type { Noise, NoiseDefinition } from './noise.ts';

function withoutLikelihood(kind: string, remedy: string, simulate: Noise['simulate']): Noise {
  return {
    simulate,
    likelihood(): never {
      throw new InputError(
        'noise.kind',
        `${kind} can be simulated, but has no likelihood. ${remedy} Or use the solver pdse, which needs none.`,
      );
    },
  };
}

const saltOptions = z.strictObject({
  kind: z.literal('salt-and-pepper'),
  share: z.number().min(0).max(1).default(0.05).describe('the share of values that are replaced'),
  saltShare: z
    .number()
    .min(0)
    .max(1)
    .default(0.5)
    .describe('the share of the replaced values that turn white'),
  range: rangeOption
    .optional()
    .describe('black and white; by default the least and the greatest clean value'),
});

export const saltAndPepper: NoiseDefinition<typeof saltOptions> = {
  summary: 'Values stuck at black or white; for simulation, and for pdse',
  options: saltOptions,
  offers: () => [],
  resolve: () => ({}),
  create: (_parameters, given) =>
    withoutLikelihood(
      given.kind,
      'Leave the stuck pixels out with a mask, and use gaussian.',
      (clean, random, out) => {
        const [black, white] =
          given.range ?? [Math.min, Math.max].map((pick) => clean.reduce((a, b) => pick(a, b)));
        for (let i = 0; i < out.length; i++) {
          const chance = random.uniform() / given.share;
          out[i] = chance >= 1 ? clean[i] : chance < given.saltShare ? white : black;
        }
      },
    ),
};

const speckleOptions = z.strictObject({
  kind: z.literal('speckle'),
  sigma: z.number().positive().describe('the standard deviation, as a share of the clean value'),
});

/** y = Ax·(1 + σζ) */
export const speckle: NoiseDefinition<typeof speckleOptions> = {
  summary: 'Gaussian noise in proportion to the value; for simulation, and for pdse',
  options: speckleOptions,
  offers: () => [],
  resolve: ({ sigma }) => ({ sigma }),
  create: ({ sigma }, { kind }) =>
    withoutLikelihood(
      kind,
      'Use gaussian, on the logarithm of the data or with a sigma for each pixel.',
      (clean, random, out) => {
        random.normals(out);
        for (let i = 0; i < out.length; i++) {
          out[i] = clean[i] * (1 + sigma * out[i]);
        }
      },
    ),
};
