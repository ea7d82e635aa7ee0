// Denoising score matching (Vincent 2011): D(clean + σ·noise, σ) is fitted to the clean picture.
import { z } from 'zod';
import type { Description } from '../../../models/networks/denoiser/description.ts';
import type { ObjectiveDefinition } from './objective.ts';
import { momentOptions, regressionObjective } from './regression.ts';

const span = z
  .tuple([z.number().positive(), z.number().positive()], {
    error: 'expected two noise levels, such as [0.01, 0.3]',
  })
  .refine(([low, high]) => low <= high, 'expected the lower level first');

const options = z.strictObject({
  kind: z.literal('denoiser'),
  noiseRange: span.default([0.002, 80]).describe('the noise levels to learn, where white is 1'),
  focus: span.default([0.01, 0.3]).describe('the noise levels that matter most'),
  focusShare: z
    .number()
    .min(0)
    .max(1)
    .default(0.65)
    .describe('the share of examples whose level is drawn from focus'),
  bounds: z
    .tuple([z.number(), z.number()], { error: 'expected two values, such as [-0.1, 1.1]' })
    .refine(([low, high]) => low < high, 'expected the lower value first')
    .optional()
    .describe('clips the output, so that no Langevin chain on it can run away'),
  ...momentOptions,
});

type Options = z.output<typeof options>;

/** A mixture of two log-uniform laws. */
function levelAt(quantile: number, { noiseRange, focus, focusShare }: Options): number {
  const within = (level: number): number => Math.min(noiseRange[1], Math.max(noiseRange[0], level));
  const [[low, high], place] =
    quantile < focusShare
      ? [focus.map(within), quantile / focusShare]
      : [noiseRange, (quantile - focusShare) / (1 - focusShare)];
  return low * (high / low) ** place;
}

/**
 * About one over a good denoiser's squared error on photographs, so that a decibel counts the same
 * at every level. Karras et al. (2022) have the outer terms, which are exact for white pictures.
 */
function weightAt(sigma: number, std: number): number {
  return 1 / sigma ** 2 + 25 / (sigma * std) + 1 / std ** 2;
}

function descriptionOf({ noiseRange: [low, high] }: Options): Description {
  const levels: Description = low < high ? { noiseRange: [low, high] } : { noiseLevel: low };
  return { noiseInput: 'sigma', prediction: 'image', schedule: 've', ...levels };
}

export const denoiser: ObjectiveDefinition<typeof options> = {
  summary: 'a denoiser for a range of Gaussian noise levels',
  options,
  create: (settings, setting) =>
    regressionObjective(
      {
        name: 'denoiser',
        level: 'sigma',
        mean: settings.mean,
        std: settings.std,
        target: [1, 0],
        bounds: settings.bounds,
        blend: (sigma) => [sigma.graph.constant(1), sigma],
        levelAt: (quantile) => levelAt(quantile, settings),
        weightAt: (sigma) => weightAt(sigma, settings.std),
        description: descriptionOf(settings),
      },
      setting,
    ),
};
