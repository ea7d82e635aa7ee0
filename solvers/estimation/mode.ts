import type { Model } from '../../models/model.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { clip, combine, copy, dot } from '../../numerics/vector.ts';
import { naiveStart } from '../langevin/chain.ts';
import { posteriorTarget } from '../langevin/target.ts';
import type { Iteration } from '../solver.ts';

export type ModeState = {
  readonly position: Vector;
  /** The last step that the position took. */
  readonly velocity: Vector;
  /** Steps since the momentum was last dropped. */
  run: number;
  isSettled: number;
};

/** A gradient step this small beside the position is about float32's rounding. */
const TOLERANCE: number = 2e-7;

/**
 * Finds the posterior's mode by FISTA (Beck and Teboulle 2009), dropping the momentum whenever it
 * points uphill (O'Donoghue and Candès 2015). A prior that is not smooth acts unsmoothed, by its
 * prox, which is a step of λ down its Moreau envelope.
 */
export function modeSearch(model: Model, arena: Arena): Iteration<ModeState> {
  const { size, likelihood, prior } = model;
  const target = posteriorTarget(model);
  const step = 1 / (prior.isSmooth ? target.lipschitz() : likelihood.curvature.greatest);
  const [ahead, next, slope] = [0, 1, 2].map(() => arena.vector(size));
  return {
    init: (): ModeState => ({
      position: naiveStart(model, arena),
      velocity: arena.vector(size),
      run: 0,
      isSettled: 0,
    }),
    step(state): void {
      const { position, velocity, run } = state;
      combine(ahead, 1, position, run / (run + 3), velocity);
      if (likelihood.finerGradient) {
        likelihood.finerGradient(ahead, likelihood.curvature.greatest, slope);
      } else {
        likelihood.gradient(ahead, slope);
      }
      if (prior.isSmooth) {
        prior.addGradient(ahead, model.smoothing(), slope);
      }
      combine(next, 1, ahead, -step, slope);
      if (!prior.isSmooth) {
        prior.addGradient(next, step, slope.fill(0));
        combine(next, 1, next, -step, slope);
      }
      if (likelihood.isNonNegative) {
        clip(next, next, 0, Infinity);
      }
      combine(velocity, 1, next, -1, position);
      copy(position, next);
      combine(slope, 1, ahead, -1, next);
      state.run = dot(slope, velocity) > 0 ? 0 : run + 1;
      state.isSettled = Number(dot(slope, slope) <= TOLERANCE ** 2 * dot(next, next));
    },
  };
}
