// PGDM (Song et al. 2023), in the form of Gutha, Vinuesa and Azizpour (2025):
//
//   denoise   d = D(x, σ), which is taken to miss the clean picture by N(0, r²·I)
//   correct   x̂ = d + σ²·(∂D/∂x)ᵀAᵀ(r²·AAᵀ + sigma²·I)⁻¹(y − Ad)
//   re-noise  an ancestral step towards x̂, or as they print it, x = x̂ + σ′·z
//
// Where the prior is a white Gaussian and r² its conditional variance, x̂ is E[x₀ | x, y].
import { z } from 'zod';
import { combine } from '../../numerics/vector.ts';
import { mostOf, solveOption } from '../diffusion/corrections/effort.ts';
import { leastSquares } from '../diffusion/corrections/least-squares.ts';
import { around, tweedie, varianceOf, varianceOption } from '../diffusion/denoise.ts';
import { type Correct, loopSolver, type Parts, type Setting } from '../diffusion/loop.ts';
import { ancestral, freshNoise } from '../diffusion/renoise.ts';
import { courseOf, courseOptions } from '../diffusion/start.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';

const options = z.strictObject({
  kind: z.literal('pgdm'),
  variance: varianceOption('gaussian'),
  renoise: z
    .enum(['ancestral', 'fresh'])
    .default('ancestral')
    .describe('the way to the next level: an ancestral step, or wholly fresh noise'),
  iterations: solveOption,
  ...courseOptions(100, 'power'),
  ...drawOptions(),
});

/** PGDM's x̂. The belief is N(D(x, σ), r²·I), and `most` bounds the solve's iterations. */
export function pseudoinverseGuidance(setting: Setting, most: number): Correct {
  const solve = leastSquares(setting, most);
  const offset = setting.batch.vector(setting.model.size);
  return ({ mean, variance }, { noisy, level }, out) => {
    solve(mean, variance, offset);
    combine(offset, 1, offset, -1, mean);
    setting.denoiser().vjp(noisy, level, offset, out);
    combine(out, 1, mean, level ** 2 / variance, out);
  };
}

export const pgdm: DrawDefinition<typeof options> = loopSolver({
  summary: 'A diffusion guided by a least-squares step, pulled back through the network',
  options,
  guarantee: 'heuristic',
  needs: ['denoiser', 'vjp'],
  noiseNeeds: ['white'],
  parts: (given, setting): Parts => ({
    ...courseOf(given, setting),
    denoise: around(tweedie(setting), varianceOf(given, setting), setting),
    correct: pseudoinverseGuidance(setting, mostOf(given.iterations)),
    renoise: given.renoise === 'ancestral' ? ancestral : freshNoise,
    remedy: 'Set solver.variance to level.',
  }),
});
