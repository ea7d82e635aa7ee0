// Flower (Pourya, El Rawas and Unser 2026, Algorithm 1). A flow's time t runs from noise at 0 to the
// picture at 1, and is the level σ = spread·(1 − t)/t. At each time:
//
//   denoise   d = D(x, σ), the flow's destination, with the variance ν² = 1/(1/σ² + 1/spread²)
//   correct   x̂ from the density ∝ p(y | x̂)·N(x̂; d, ν²I)
//   re-noise  x = x̂ + σ′·z
//
// `rto` is the paper's γ = 1, and exact for a white Gaussian prior. `map` is its γ = 0, which its
// tables use and which halves the variance. `langevin` is its proposal for nonlinear operators.
import { z } from 'zod';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { correctionOf, correctionOptions, guaranteeOfCorrection } from './corrections/choice.ts';
import { around, tweedie, varianceOf } from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { freshNoise } from './renoise.ts';
import { flowLevel, MOST_LEVELS, scaleOptions } from './schedule.ts';
import { fromNoise } from './start.ts';

/** t, given k/N. */
const FLOW_TIMES = {
  flow: (share: number): number => share,
  'flow-root': Math.sqrt,
  'flow-square': (share: number): number => share * share,
  'flow-cosine': (share: number): number => (1 - Math.cos(Math.PI * share)) / 2,
} as const;

const options = z.strictObject({
  kind: z.literal('flower'),
  ...correctionOptions.shape,
  levels: z
    .int()
    .min(1)
    .max(MOST_LEVELS)
    .default(100)
    .describe('how many noise levels, each of them a time of the flow'),
  spacing: z
    .enum(['flow', 'flow-root', 'flow-square', 'flow-cosine'])
    .default('flow')
    .describe(
      "how the flow's times are spaced: evenly (flow), or as the root, square or cosine of " +
        'that (flow-root, flow-square, flow-cosine); flow-root suits few levels',
    ),
  ...scaleOptions,
  ...drawOptions(),
});

export const flower: DrawDefinition<typeof options> = loopSolver({
  summary: 'Predict a flow’s destination, draw given the data, and re-noise',
  options,
  guarantee: 'approximate',
  guaranteeWith: guaranteeOfCorrection,
  operatorNeeds: ['vjp'],
  parts(given, setting): Parts {
    const { scales } = setting;
    const times = Array.from({ length: given.levels }, (_, k) =>
      FLOW_TIMES[given.spacing](k / given.levels),
    );
    return {
      levels: scales.served(times.map((t) => flowLevel(t, scales))),
      start: fromNoise(setting),
      denoise: around(tweedie(setting), varianceOf({ variance: 'gaussian' }, setting), setting),
      ...correctionOf(given, setting),
      renoise: freshNoise,
    };
  },
});
