// RePS (Ahmed and Makin 2025, Algorithm 1). A leg runs a flow that is conditioned on the data, from
// its first level down to 0. At each level σ:
//
//   denoise   d = D(x, σ)
//   correct   x̂ = argmin |y − A(x̂)|² + λ|x̂ − d|²
//   re-noise  x ← x̂ + (σ′/σ)·(x − x̂)
//
// and the next leg restarts from x̂ + r·z, with r falling from leg to leg. As in the authors' code,
// the last leg adds no noise. By default λ = sigma²/σ² and the solve is exact. The paper's constant λ
// and few steps of Adam pull the draws onto the noisy data; since its code averages each term, the
// `damping` here is its λ times measurements/unknowns.
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { adam } from './corrections/adam.ts';
import { iterationsOption } from './corrections/effort.ts';
import { map } from './corrections/optimise.ts';
import { around, dampingOption, tweedie, varianceOf, varianceOption } from './denoise.ts';
import { type Correct, loopSolver, type Parts, type Setting } from './loop.ts';
import { freshNoise, mixedNoise, reverseSde } from './renoise.ts';
import type { Scales } from './scales.ts';
import { autoOption, boundOptions, boundsOf, powerGrid, scaleOptions } from './schedule.ts';
import { fromNoise } from './start.ts';

/** In spreads. */
const USUAL = { firstRestart: 10, lastRestart: 0.1, learningRate: 0.02 } as const;
const RESTART_POWER: number = 15;
const ADAM_STEPS: number = 10;
const MOST_STEPS: number = 1e6;
/** Shorter legs lose variance, and fewer legs leave the first one's bias in the mean. */
const FAITHFUL = { levels: 10, legs: 100 } as const;

const options = z.strictObject({
  kind: z.literal('reps'),
  legs: z
    .int()
    .min(1)
    .max(10_000)
    .default(100)
    .describe('how many times a draw runs down the levels; 1 never restarts'),
  levels: z.int().min(1).max(10_000).default(10).describe('how many noise levels, in each leg'),
  firstRestart: autoOption("the noise level at which the second leg starts, in the data's units"),
  lastRestart: autoOption("the noise level that later starts fall towards, in the data's units"),
  path: z
    .enum(['ode', 'sde'])
    .default('ode')
    .describe(
      'what a leg follows: the probability flow (ode), or the reverse diffusion (sde), which ' +
        'needs many levels',
    ),
  correct: z
    .enum(['map', 'adam'])
    .default('map')
    .describe(
      "how the data are fitted at each level: in full (map), or by a few of Adam's steps (adam)",
    ),
  damping: dampingOption,
  variance: varianceOption('level'),
  iterations: iterationsOption(
    "at each level: Adam's steps (auto is 10), or the most iterations of map (auto is 50)",
  ),
  learningRate: autoOption(
    `Adam's rate under correct: adam, in units of spread; auto is ${USUAL.learningRate}`,
  ),
  ...boundOptions,
  ...scaleOptions,
  ...drawOptions(),
});

type Options = z.output<typeof options>;

/** The levels of each leg. */
function legsOf(given: Options, scales: Scales): number[][] {
  if (given.legs * given.levels > MOST_STEPS) {
    throw new InputError('solver.legs', `times solver.levels is past ${MOST_STEPS}. Lower either.`);
  }
  const [highest, lowest] = boundsOf(given, scales);
  const [first, last] = (['firstRestart', 'lastRestart'] as const).map((key) =>
    given[key] === 'auto' ? USUAL[key] * scales.spread : given[key],
  );
  const restarts = powerGrid(first, Math.min(first, last), given.legs, RESTART_POWER).slice(0, -1);
  return [highest, ...restarts].map((top) =>
    scales.served(powerGrid(top, Math.min(top, lowest), given.levels)).slice(0, -1),
  );
}

function correctionOf(
  { correct, iterations, learningRate, damping }: Options,
  setting: Setting,
): Correct {
  if (correct === 'adam') {
    const rate = learningRate === 'auto' ? USUAL.learningRate : learningRate;
    return adam(setting, iterations === 'auto' ? ADAM_STEPS : iterations, rate);
  }
  if (learningRate !== 'auto') {
    throw new InputError(
      'solver.learningRate',
      'belongs to correct: adam, and this is map. Leave it out.',
    );
  }
  if (damping === 0 && !setting.model.likelihood.quadratic) {
    throw new InputError('solver.damping', 'must be above 0 for a nonlinear operator. Use auto.');
  }
  return map(setting, iterations);
}

export const reps: DrawDefinition<typeof options> = loopSolver({
  summary: 'Short flows that are conditioned on the data, restarted with less and less noise',
  options,
  guarantee: 'approximate',
  guaranteeWith: ({ correct, damping, levels, legs }) =>
    correct === 'map' && damping === 'auto' && levels >= FAITHFUL.levels && legs >= FAITHFUL.legs
      ? 'approximate'
      : 'heuristic',
  operatorNeeds: ['vjp'],
  noiseNeeds: ['white'],
  parts(given, setting): Parts {
    const legs = legsOf(given, setting.scales);
    const along = given.path === 'ode' ? mixedNoise(0, 'corrected') : reverseSde;
    const ways = legs.flatMap((leg) =>
      leg.map((_, k) => (k + 1 < leg.length ? along : freshNoise)),
    );
    return {
      levels: [...legs.flat(), 0],
      start: fromNoise(setting),
      denoise: around(tweedie(setting), varianceOf(given, setting), setting),
      correct: correctionOf(given, setting),
      renoise: (level, next, index) => ways[index](level, next, index),
    };
  },
});
