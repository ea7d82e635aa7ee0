// DDNM (Wang, Yu and Zhang 2023):
//
//   denoise   d = D(x, σ)
//   correct   x̂ = d + (AᵀA + λI)⁻¹Aᵀ(y − Ad)
//   re-noise  x = x̂ + σ′·(√(1 − ζ)·(x − d)/σ + √ζ·z), with ζ = η² = 0.85²
//
// The paper's pseudo-inverse is `damping: 0`, which suits only data without noise. By default
// λ = sigma²/σ².
import { z } from 'zod';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { solveOption } from './corrections/effort.ts';
import { map } from './corrections/optimise.ts';
import { around, dampingOption, tweedie, varianceOf } from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { freshnessOption, mixedNoise } from './renoise.ts';
import { courseOf, courseOptions } from './start.ts';

const options = z.strictObject({
  kind: z.literal('ddnm'),
  damping: dampingOption,
  iterations: solveOption,
  freshness: freshnessOption(0.7225),
  ...courseOptions(100, 'linear'),
  ...drawOptions(),
});

export const ddnm: DrawDefinition<typeof options> = loopSolver({
  summary: 'A diffusion that fills in only what the data leave open; its spread is not calibrated',
  options,
  guarantee: 'heuristic',
  noiseNeeds: ['white'],
  parts: (given, setting): Parts => ({
    ...courseOf(given, setting),
    denoise: around(tweedie(setting), varianceOf(given, setting), setting),
    correct: map(setting, given.iterations),
    renoise: mixedNoise(given.freshness, 'denoised'),
  }),
});
