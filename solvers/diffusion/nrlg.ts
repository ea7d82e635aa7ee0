// DD-NRLG and ID-NRLG (Wang, Liu and Wei 2025, Algorithms 1 and 2):
//
//   denoise   d = D(x, σ)
//   correct   x̂ = d + μ·Aᵀ(AAᵀ + (sigma²/σ²)·I)⁻¹(y − Ad)
//   re-noise  x = x̂ + σ′·(√(1 − ζ)·(x − x̂)/σ + √ζ·z), or for ID-NRLG x = x̂
//
// The paper refines the predicted noise by a likelihood score, which comes to the same x̂. It prints
// that score with a minus sign, which would lead away from the data.
import { z } from 'zod';
import { combine } from '../../numerics/vector.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { mostOf, solveOption } from './corrections/effort.ts';
import { leastSquares } from './corrections/least-squares.ts';
import { around, tweedie, varianceOf } from './denoise.ts';
import { type Correct, loopSolver, type Parts, type Setting } from './loop.ts';
import { ancestral, freshnessOption, mixedNoise, noNoise } from './renoise.ts';
import { courseOf, courseOptions } from './start.ts';

/** Without noise, each step multiplies the residual by 1 − μ. */
const STABLE_GUIDANCE: number = 2;
const REMEDY: string = `Keep solver.guidance at ${STABLE_GUIDANCE} or below.`;

const options = z.strictObject({
  kind: z.literal('nrlg'),
  guidance: z
    .number()
    .positive()
    .default(1)
    .describe('μ, which multiplies the step towards the data; above 2 it can diverge'),
  renoise: z
    .enum(['mixed', 'none', 'ancestral'])
    .default('mixed')
    .describe(
      'the way to the next level: partly fresh noise (mixed), an ancestral step (ancestral), ' +
        'or no noise (none), which gives one estimate',
    ),
  freshness: freshnessOption(0.8),
  jacobian: z
    .boolean()
    .default(false)
    .describe('pull the step towards the data back through the denoiser'),
  residual: z
    .enum(['denoised', 'noisy'])
    .default('denoised')
    .describe('the picture that is compared with the data: denoised, or noisy'),
  iterations: solveOption,
  ...courseOptions(100, 'linear'),
  ...drawOptions(),
});

function guided(given: z.output<typeof options>, setting: Setting): Correct {
  const solve = leastSquares(setting, mostOf(given.iterations));
  const pulled = given.jacobian ? setting.batch.vector(setting.model.size) : undefined;
  return ({ mean, variance }, { noisy, level }, out) => {
    const origin = given.residual === 'denoised' ? mean : noisy;
    solve(origin, variance, out);
    combine(out, 1, out, -1, origin);
    if (pulled) {
      setting.denoiser().vjp(noisy, level, out, pulled);
    }
    combine(out, 1, mean, given.guidance, pulled ?? out);
  };
}

export const nrlg: DrawDefinition<typeof options> = loopSolver({
  summary: 'A diffusion guided by a closed-form likelihood score; its spread is not calibrated',
  options,
  guarantee: 'heuristic',
  guaranteeWith: ({ renoise }) => (renoise === 'none' ? 'point' : 'heuristic'),
  noiseNeeds: ['white'],
  parts: (given, setting): Parts => ({
    ...courseOf(given, setting),
    denoise: around(tweedie(setting), varianceOf({}, setting), setting),
    correct: guided(given, setting),
    renoise: { mixed: mixedNoise(given.freshness, 'corrected'), none: noNoise, ancestral }[
      given.renoise
    ],
    warnings:
      given.guidance > STABLE_GUIDANCE
        ? [`A guidance of ${given.guidance} overshoots the data, and can diverge. ${REMEDY}`]
        : [],
    remedy: REMEDY,
  }),
});
