// DPIR (Zhang et al. 2021): half-quadratic splitting. From the naive reconstruction, at levels σ
// that fall geometrically to that of the noise:
//
//   correct   x = argmin f(x) + priorWeight·|x − d|²/(2σ²)
//   denoise   d = D(x, σ)
//
// It returns the last d, and adds no noise. The loop denoises first, so its start is the first
// correction, and each step corrects for the next level. Vert et al. (2026) write γ for 1/priorWeight.
import { z } from 'zod';
import { copy } from '../../numerics/vector.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { mostOf, solveOption } from './corrections/effort.ts';
import { leastSquares } from './corrections/least-squares.ts';
import { around, priorWeightOption, tweedie } from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { proximapOption, withProximap } from './proximap.ts';
import { noNoise } from './renoise.ts';
import { boundOptions, levelsOf, levelsOption } from './schedule.ts';

/** The usual first level, in spreads: 0.2 of the range. */
const TOP: number = 0.4;

const options = z.strictObject({
  kind: z.literal('dpir'),
  priorWeight: priorWeightOption(0.2),
  iterations: solveOption,
  proximap: proximapOption({ iterations: 8, levels: 1 }),
  levels: levelsOption(20),
  ...boundOptions,
  ...drawOptions(1),
});

export const dpir: DrawDefinition<typeof options> = loopSolver({
  summary: 'One estimate, from a few least-squares and denoising steps in turn',
  options,
  guarantee: 'point',
  noiseNeeds: ['white'],
  isPlugAndPlay: true,
  parts(given, setting): Parts {
    const { batch, model, scales } = setting;
    const noise = model.noise.sigma / Math.sqrt(model.operator.spectrum.greatest);
    const lowest = Math.max(noise, scales.bottom);
    const highest = Math.max(TOP * scales.spread, 2 * lowest);
    const levels = levelsOf(given, 'geometric', scales, { highest, lowest });
    const solve = leastSquares(setting, mostOf(given.iterations));
    const naive = batch.repeat(model.start);
    const estimate = withProximap(given.proximap, tweedie(setting), levels, setting);
    return {
      levels,
      start: (level, _random, out) => solve(naive, level ** 2 / given.priorWeight, out),
      denoise: around(estimate, ({ next }) => next ** 2 / given.priorWeight, setting),
      correct: ({ mean, variance }, { next }, out) =>
        next > 0 ? solve(mean, variance, out) : copy(out, mean),
      renoise: noNoise,
    };
  },
});
