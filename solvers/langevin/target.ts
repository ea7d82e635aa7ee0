import type { Model } from '../../models/model.ts';
import type { Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import type { Tuning } from '../solver.ts';

/** A density ∝ exp(−U), as a Langevin step sees it. Its scales follow the model's parameters. */
export interface Target {
  readonly size: number;
  /** L, an upper bound on the Lipschitz constant of ∇U. Stability limits a step by it. */
  lipschitz(): number;
  /**
   * The variance where the data says least, under a prior `widening` times as wide as is typical
   * for it. Accuracy limits a step by it.
   */
  variance(widening?: number): number;
  /** Present where the noise differs by pixel: the same, were all of them typical. */
  usualVariance?(): number;
  /** out = ∇U(x) */
  gradient(x: Vector, out: Vector): void;
}

/** One discretised Langevin transition. */
export interface Move {
  apply(x: Vector, random: RandomStream): void;
  tuning(): Tuning;
}

/** The smoothed posterior: ∇U = ∇f + P, where P is the prior's gradient. */
export function posteriorTarget({ size, likelihood, prior, smoothing }: Model): Target {
  return {
    size,
    lipschitz: () => likelihood.curvature.greatest + prior.lipschitz(smoothing()),
    variance: (widening = 1) =>
      1 / (likelihood.curvature.least + 1 / (widening * prior.variance())),
    gradient(x, out): void {
      likelihood.gradient(x, out);
      prior.addGradient(x, smoothing(), out);
    },
  };
}

/** The smoothed prior alone. */
export function priorTarget({ size, prior, smoothing }: Model): Target {
  return {
    size,
    lipschitz: () => prior.lipschitz(smoothing()),
    variance: (widening = 1) => widening * prior.variance(),
    gradient: (x, out) => prior.addGradient(x, smoothing(), out.fill(0)),
  };
}
