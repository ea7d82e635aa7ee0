// Where a draw begins: in pure noise, or part of the way down, from a noised reconstruction.
import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { combine } from '../../numerics/vector.ts';
import { leastSquares } from './corrections/least-squares.ts';
import type { Parts, Setting, Start } from './loop.ts';
import { levelsOf, type Spacing, scheduleOptions, tailOption } from './schedule.ts';

/** The start is solved once, so it can afford more than a step's correction. */
const ITERATIONS: number = 300;

const startOptions = z.object({
  start: z
    .enum(['noise', 'naive', 'least-squares'])
    .default('noise')
    .describe(
      "where a draw begins: in pure noise, or a reconstruction plus the first level's noise",
    ),
  tail: tailOption('all').describe(
    'run only this many of the last levels; it needs a start other than noise',
  ),
});

type CourseShape = ReturnType<typeof scheduleOptions> & typeof startOptions.shape;

/** The options of a schedule that a draw may join part of the way down. */
export function courseOptions(levels: number, spacing: Spacing): CourseShape {
  return { ...scheduleOptions(levels, spacing), ...startOptions.shape };
}

export function fromNoise({ batch, scales }: Setting): Start {
  const centre = batch.repeat(scales.centre);
  return (level, random, out) => {
    random.normals(out);
    combine(out, Math.sqrt(scales.startVariance(level)), out, 1, centre);
  };
}

/** The posterior mean if the prior were white and Gaussian. Without noise, the pseudo-inverse's. */
function solvedStart(setting: Setting): () => Vector {
  const { batch, model, scales } = setting;
  if (!model.likelihood.quadratic) {
    throw new InputError(
      'solver.start',
      'least-squares needs a linear operator and gaussian noise of one level. Use naive.',
    );
  }
  return lazy(() => {
    const solved = batch.vector(model.size);
    const solve = leastSquares(setting, ITERATIONS);
    solve(batch.repeat(scales.centre), scales.spread ** 2, solved);
    return solved;
  });
}

/** The start, and the levels that are left to run after it. */
export function courseOf(
  given: z.output<z.ZodObject<CourseShape>>,
  setting: Setting,
): Pick<Parts, 'start' | 'levels'> {
  const { start, tail } = given;
  const levels = levelsOf(given, given.spacing, setting.scales);
  if (start === 'noise') {
    if (tail !== 'all') {
      throw new InputError(
        'solver.tail',
        'begins at a level where the picture shows. Set solver.start to least-squares or naive.',
      );
    }
    return { levels, start: fromNoise(setting) };
  }
  const naive = lazy(() => setting.batch.repeat(setting.model.start));
  const picture = start === 'naive' ? naive : solvedStart(setting);
  return {
    levels: tail === 'all' ? levels : levels.slice(-tail - 1),
    start(level, random, out): void {
      random.normals(out);
      combine(out, level, out, 1, picture());
    },
  };
}
