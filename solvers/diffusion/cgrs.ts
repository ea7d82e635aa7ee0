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
import { courseOf, courseOptions } from './start.ts';

const options = z.strictObject({
  kind: z.literal('cgrs'),
  damping: dampingOption,
  iterations: truncationOption('auto'),
  renoise: z
    .enum(['fresh', 'ancestral'])
    .default('fresh')
    .describe(
      'the way to the next level: wholly fresh noise, or the ancestral step that the paper rejects',
    ),
  ...courseOptions(1000, 'linear'),
  ...drawOptions(),
});

export const cgrs: DrawDefinition<typeof options> = loopSolver({
  summary: 'Denoise, fit the data, add fresh noise; for CT and MRI. It halves the variance',
  options,
  guarantee: 'heuristic',
  noiseNeeds: ['white'],
  parts: (given, setting): Parts => ({
    ...courseOf(given, setting),
    denoise: around(tweedie(setting), varianceOf(given, setting), setting),
    correct: truncated(setting, given.iterations),
    renoise: given.renoise === 'fresh' ? freshNoise : ancestral,
  }),
});
