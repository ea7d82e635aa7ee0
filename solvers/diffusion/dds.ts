// DDS (Chung, Lee and Ye 2024):
//
//   denoise   d = D(x, σ)
//   correct   x̂ = five steps of conjugate gradients from d, on |y − Ax̂|² + λ|x̂ − d|²
//   re-noise  x = x̂ + σ′·(√(1 − ζ)·(x − d)/σ + √ζ·z), with ζ = η² = 0.85²
//
// The paper has λ = 0, or 1/γ = 1 for noisy data. By default λ = sigma²/σ².
import { z } from 'zod';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { truncationOption } from './corrections/effort.ts';
import { truncated } from './corrections/least-squares.ts';
import { around, dampingOption, tweedie, varianceOf } from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { freshnessOption, mixedNoise } from './renoise.ts';
import { courseOf, courseOptions } from './start.ts';

const options = z.strictObject({
  kind: z.literal('dds'),
  damping: dampingOption,
  iterations: truncationOption(5),
  freshness: freshnessOption(0.7225),
  ...courseOptions(100, 'linear'),
  ...drawOptions(),
});

export const dds: DrawDefinition<typeof options> = loopSolver({
  summary: 'A diffusion with a few conjugate gradients at each level; its spread is not calibrated',
  options,
  guarantee: 'heuristic',
  noiseNeeds: ['white'],
  parts: (given, setting): Parts => ({
    ...courseOf(given, setting),
    denoise: around(tweedie(setting), varianceOf(given, setting), setting),
    correct: truncated(setting, given.iterations),
    renoise: mixedNoise(given.freshness, 'denoised'),
  }),
});
