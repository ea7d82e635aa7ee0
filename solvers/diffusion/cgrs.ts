// CGRS ("Consistency-guided reverse sampling for general linear inverse problems", Algorithm 1):
//
//   denoise   d = D(x, σ)
//   correct   x̂ = argmin |y − Ax̂|² + λ|x̂ − d|², by conjugate gradients from d
//   re-noise  x = x̂ + σ′·z
//
// The paper derives λ = sigma²/σ², which is the default, and then drops it: `damping: 0` fits the
// noise too. Fast CGRS (Algorithm 2) is `start: least-squares` with a `tail`. Either way the draws
// have about half the posterior's variance.
import { z } from 'zod';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { truncationOption } from './corrections/effort.ts';
import { truncated } from './corrections/least-squares.ts';
import { around, dampingOption, tweedie, varianceOf } from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { ancestral, freshNoise } from './renoise.ts';
import { boundOptions, levelsOf, levelsOption, scaleOptions, spacingOption } from './schedule.ts';
import { beginning, startOptions } from './start.ts';

const options = z.strictObject({
  kind: z.literal('cgrs'),
  damping: dampingOption,
  iterations: truncationOption('auto'),
  renoise: z
    .enum(['fresh', 'ancestral'])
    .default('fresh')
    .describe('wholly fresh noise, or the ancestral step that the paper rejects'),
  levels: levelsOption(1000),
  spacing: spacingOption('linear'),
  ...boundOptions,
  ...scaleOptions,
  ...startOptions.shape,
  ...drawOptions(),
});

export const cgrs: DrawDefinition<typeof options> = loopSolver({
  summary: 'Denoise, fit the data, add fresh noise; for CT and MRI. It halves the variance',
  options,
  guarantee: 'heuristic',
  noiseNeeds: ['white'],
  parts: (given, setting): Parts => ({
    ...beginning(given, levelsOf(given, given.spacing, setting.scales), setting),
    denoise: around(tweedie(setting), varianceOf(given, setting), setting),
    correct: truncated(setting, given.iterations),
    renoise: given.renoise === 'fresh' ? freshNoise : ancestral,
  }),
});
