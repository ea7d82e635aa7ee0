import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { countOrAuto, positiveOrAuto } from '../../models/options.ts';
import type { Vector } from '../../numerics/arena.ts';
import {
  chainFamily,
  chainOptions,
  type Sampler,
  type SolverDefinition,
  type Tuning,
} from '../solver.ts';
import { startingPoint } from './chain.ts';
import { coordinatesOf } from './coordinates.ts';
import {
  atRest,
  LEAST_SHRINKAGE,
  type Motion,
  planTrajectory,
  REACH,
  trajectoryOn,
  USUAL_TRAJECTORY,
} from './trajectory.ts';

const options = z.strictObject({
  kind: z.literal('uhmc'),
  ...chainOptions({ burnIn: 50, samples: 500, thin: 1 }),
  step: positiveOrAuto
    .default('auto')
    .describe("h, the length of a leap, in the data's units; auto is 1.8/√L, or less for accuracy"),
  leaps: countOrAuto(1, 10_000)
    .default('auto')
    .describe(
      'the gradients in a trajectory, on average; auto goes as far as the posterior is wide',
    ),
  persistence: z
    .number()
    .min(0)
    .lt(1)
    .default(USUAL_TRAJECTORY.persistence)
    .describe('α, the share of its momentum that each trajectory keeps'),
});

type State = {
  /** In the coordinates of `coordinatesOf`. */
  readonly position: Vector;
  readonly motion: Motion;
};

/** The curvature that stands for a prior's kinks, over that prior's precision. */
const KINK_CURVATURE: number = 50;

/**
 * A prior that is not smooth has the curvature 1/λ only in thin creases, and its force is bounded,
 * so crossing one sets off no instability. Leaps are planned for a far lower curvature.
 */
function overKinks(model: Model): Model {
  const { prior } = model;
  const lipschitz = (smoothing: number): number =>
    Math.min(prior.lipschitz(smoothing), KINK_CURVATURE / prior.variance());
  return prior.isSmooth ? model : { ...model, prior: { ...prior, lipschitz } };
}

/**
 * Unadjusted Hamiltonian Monte Carlo, with the partial refreshment of Horowitz (1991). A step is the
 * trajectory of `trajectoryOn`. As with SK-ROCK, its cost grows with the root of the condition number,
 * but the stiffest modes keep their variance, so it needs no ladder and about a third of the gradients.
 */
export const uhmc: SolverDefinition<typeof options> = {
  summary: 'Proximal Langevin with momentum, with steps chosen from the problem',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['gradient'],
  operatorNeeds: ['vjp'],
  options,
  create(given, { model, arena }): Sampler<State> {
    const { target, enter, leave } = coordinatesOf(overKinks(model), arena, { reach: REACH });
    const travel = trajectoryOn(target, given, arena);
    const x = arena.vector(model.size);
    return {
      init(random): State {
        const position = startingPoint(model, random, arena);
        enter(position);
        return { position, motion: atRest(model.size, arena) };
      },
      step: ({ position, motion }, random) => travel(position, motion, random),
      draw({ position }, _random, record): void {
        leave(position, x);
        record(x, x);
      },
      tuning({ motion }): Tuning {
        const settings = planTrajectory(given, target, motion);
        const limit = 2 / Math.sqrt(target.lipschitz());
        const warnings = [
          settings.step >= limit &&
            `solver.step is above the stable limit ${limit.toPrecision(3)}. Lower it, or set it to auto.`,
          motion.shrinkage <= LEAST_SHRINKAGE &&
            `Leaps of ${settings.step.toPrecision(3)} heat the chain, which widens its error bars. Lower solver.step, and check that the model fits the data.`,
        ];
        return {
          settings: { ...settings, shrinkage: motion.shrinkage },
          warnings: warnings.filter((warning) => warning !== false),
        };
      },
    };
  },
};
