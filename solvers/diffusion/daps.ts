// DAPS (Zhang et al. 2025). At the ith of n levels σ:
//
//   denoise   a = the end of the probability flow from x
//   correct   from x̂ = a, J times: x̂ ← x̂ − h(w·∇f(x̂) + (x̂ − a)/σ²) + √(2h)·z
//   re-noise  x = x̂ + σ′·z
//
// with h = step·(1 − (1 − taper)·i/n). The authors' code divides |y − A(x)|² by 0.01² whatever the
// noise, which is w = 2·(sigma/0.01)². With ProxiMAP (Vert et al. 2026, Algorithm 5) that gives a,
// and the levels follow its recursion.
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { MOST_ITERATIONS } from './corrections/effort.ts';
import { LANGEVIN_REMEDY, stiffnessWarnings, unadjustedLangevin } from './corrections/langevin.ts';
import { around, flowEnd, flowStepsOption, varianceOf } from './denoise.ts';
import { loopSolver, type Parts } from './loop.ts';
import { betaFor, proximapOption, sharesOf, withProximap } from './proximap.ts';
import { freshNoise } from './renoise.ts';
import {
  autoOption,
  boundOptions,
  type Grid,
  levelsOf,
  levelsOption,
  scaleOptions,
} from './schedule.ts';
import { fromNoise } from './start.ts';

const options = z.strictObject({
  kind: z.literal('daps'),
  flowSteps: flowStepsOption,
  iterations: z
    .int()
    .min(1)
    .max(MOST_ITERATIONS)
    .default(100)
    .describe('Langevin steps at each level'),
  step: autoOption("the Langevin step h at the first level; auto follows each level's curvature"),
  taper: z
    .number()
    .gt(0)
    .max(1)
    .default(0.01)
    .describe('the share of the Langevin step that is left at the last level'),
  dataWeight: z
    .number()
    .positive()
    .default(1)
    .describe('multiplies the data term, so more fits the data more closely'),
  proximap: proximapOption({ iterations: 6, levels: 'all' }),
  levels: levelsOption(200),
  ...boundOptions,
  ...scaleOptions,
  ...drawOptions(),
});

/** The levels of ProxiMAP's own recursion, which would reach `lowest` one step after the last. */
function matchedGrid(tension: number): Grid {
  return (highest, lowest, count) => {
    const beta = betaFor(lowest / highest, count, tension);
    if (beta === undefined) {
      throw new InputError(
        'solver.levels',
        'are too few for proximap to reach solver.lastNoiseLevel. Add some.',
      );
    }
    return sharesOf(beta, count - 1, tension).map((share) => share * highest);
  };
}

export const daps: DrawDefinition<typeof options> = loopSolver({
  summary: 'Annealing with the flow’s end and a Langevin chain; suits nonlinear operators',
  options,
  guarantee: 'heuristic',
  operatorNeeds: ['vjp'],
  parts(given, setting): Parts {
    const { proximap } = given;
    const spacing = proximap ? matchedGrid(proximap.tension) : 'power';
    const levels = levelsOf(given, spacing, setting.scales);
    const count = levels.length - 1;
    const flow = flowEnd(setting, given.flowSteps, levels[count - 1]);
    const estimate = withProximap(proximap, flow, levels, setting);
    const taper = (index: number): number => 1 - ((1 - given.taper) * index) / count;
    return {
      levels,
      start: fromNoise(setting),
      denoise: around(estimate, varianceOf({}, setting), setting),
      correct: unadjustedLangevin({ ...given, taper }, setting),
      renoise: freshNoise,
      warnings: stiffnessWarnings(setting.model),
      remedy: LANGEVIN_REMEDY,
    };
  },
});
