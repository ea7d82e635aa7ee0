import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { copy } from '../../numerics/vector.ts';
import { powerGrid } from '../diffusion/schedule.ts';
import { checkDiffusionEnsemble, Diffusion } from './diffusion.ts';
import {
  type EnsembleDefinition,
  type EnsembleMethod,
  ensembleFamily,
  ensembleOptions,
} from './family.ts';
import { KalmanDrift } from './kalman.ts';

const options = z.strictObject({
  kind: z.literal('enkg'),
  ...ensembleOptions(256),
  levels: z.int().min(2).max(10_000).default(80).describe('how many noise levels'),
  guidance: z.number().positive().default(2).describe('the length of each step towards the data'),
  iterations: z.int().min(1).max(100).default(2).describe('steps towards the data at each level'),
});

/** The highest and lowest levels, in spreads. */
const TOP: number = 80;
const BOTTOM: number = 0.002;
/** The share of the levels, at each end, that get no correction. */
const UNGUIDED: number = 0.05;
const MOST_FLOW_STEPS: number = 20;

/**
 * Ensemble Kalman diffusion guidance (Zheng et al. 2025). At each level, with X and B as in
 * `KalmanDrift`, and F a few steps of the probability flow down to 0:
 *
 *     twice:  Gⱼ = A(F(xⱼ));  xⱼ ← xⱼ − guidance/‖B‖_F·Σₖ BⱼₖXₖ
 *     xⱼ ← one Euler step down to the next level
 *
 * The ensemble collapses onto the data, so its mean is an estimate and its spread means nothing.
 *
 * Departure: F takes steps of second order. The paper's Euler steps shrink x, and an ensemble that
 * fits the data through them ends about 10% beyond it.
 */
export const enkg: EnsembleDefinition<typeof options> = {
  summary: 'One estimate from a diffusion prior and a forward model with no gradient',
  family: ensembleFamily,
  guarantee: 'point',
  needs: ['denoiser'],
  noiseNeeds: ['white'],
  operatorNeeds: [],
  options,
  steps: ({ levels }) => levels,
  check: checkDiffusionEnsemble,
  create(given, context): EnsembleMethod {
    const { model, ensemble, arena } = context;
    const diffusion = new Diffusion(model, arena);
    const kalman = new KalmanDrift(context);
    const [x, clean, denoised, earlier] = [0, 1, 2, 3].map(() => ensemble.rows(model.size));

    function levelsFrom(top: number, count: number): number[] {
      const lowest = Math.max(BOTTOM * diffusion.spread, diffusion.denoiser.levels.least);
      return diffusion.served(powerGrid(top, Math.min(top, lowest), count));
    }

    const top = Math.min(TOP * diffusion.spread, diffusion.denoiser.levels.greatest);
    const levels = levelsFrom(top, given.levels);
    const count = levels.length - 1;
    return {
      resident: { x: x.all },
      shared: {},
      init(): void {
        ensemble.normals(x);
        diffusion.start(x, levels[0], x);
      },
      async step(index): Promise<boolean> {
        const isGuided = Math.min(index, count - 1 - index) >= Math.floor(UNGUIDED * count);
        const flowSteps = Math.min(1 + Math.floor((count - index) / 4), MOST_FLOW_STEPS);
        for (let k = 0; isGuided && k < given.iterations; k++) {
          copy(clean.all, x.all);
          diffusion.flow(clean, levelsFrom(levels[index], flowSteps), [denoised, earlier]);
          const { norm, isResolved } = await kalman.update(x, clean);
          kalman.descend(x, isResolved && norm > 0 ? given.guidance / norm : 0);
        }
        diffusion.flow(x, levels.slice(index, index + 2), [denoised, earlier]);
        return index + 1 < count;
      },
      draws: (): readonly Vector[] => x.each,
    };
  },
};
