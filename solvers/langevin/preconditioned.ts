import type { Vector } from '../../numerics/arena.ts';
import { combine, combine3, scale } from '../../numerics/vector.ts';
import type { Sampler, SolverContext } from '../solver.ts';
import { SplitModel } from '../split/split-model.ts';
import { positionAsDraw, startingPoint } from './chain.ts';
import { coordinatesOf } from './coordinates.ts';

/**
 * Where Q has no direct inverse, the error allowed in the step of the modes that the data leaves
 * free. Their part of the right-hand side is the smaller by the root of the condition number.
 */
const STEP_ERROR: number = 0.03;
const MOST_ITERATIONS: number = 500;

/** δL where Q is diagonal. Steps are stable below 2. */
const DIAGONAL_LENGTH: number = 1.5;

type State = {
  readonly position: Vector;
  /** The last step's ξ, before its solve. */
  readonly noise: Vector;
};

/**
 * Langevin steps preconditioned by Q = AᵀA/σ² + I/δ, with the noise of Leimkuhler and Matthews
 * (2013), which each step shares with the one before:
 *
 *     x ← x − Q⁻¹∇U(x) + (ξ + ξ′)/√2,   ξ ~ N(0, Q⁻¹)
 *
 * Only the prior limits δ, however sharp the data, and a Gaussian posterior keeps its exact mean and
 * covariance at any stable δ. `stepSize` gives δ.
 */
export function preconditionedChain(
  stepSize: () => number,
  { model, arena }: SolverContext,
): Sampler<State> {
  const split = new SplitModel(model, stepSize(), arena, {
    get tolerance(): number {
      return STEP_ERROR / Math.sqrt(1 + stepSize() * model.likelihood.curvature.greatest);
    },
    iterations: MOST_ITERATIONS,
  });
  const work = arena.vector(model.size);
  return {
    init: (random): State => ({
      position: startingPoint(model, random, arena),
      noise: arena.vector(model.size),
    }),
    step({ position, noise }, random): void {
      split.coupling = stepSize();
      // x − Q⁻¹∇U(x) is the split model's m(z), at z = x − δP(x).
      model.prior.addGradient(position, model.smoothing(), work.fill(0));
      combine(position, 1, position, -split.coupling, work);
      scale(work, Math.SQRT1_2, noise);
      split.disturbance(random, noise);
      combine(work, 1, work, Math.SQRT1_2, noise);
      split.moveToMean(position, work);
    },
    draw: positionAsDraw,
    tuning: () => ({ settings: { step: stepSize() }, warnings: [] }),
  };
}

/**
 * The same where the noise differs by pixel, with the diagonal of `coordinatesOf` for Q. The prior's
 * variance here is its denoiser's, far below the picture's, so a count's curvature is followed only
 * as far as that precision.
 */
export function diagonalChain({ model, arena }: SolverContext): Sampler<State> {
  const { target, enter, leave, mirror } = coordinatesOf(model, arena, { allowance: 1 });
  const stepSize = (): number => DIAGONAL_LENGTH / target.lipschitz();
  const gradient = arena.vector(model.size);
  return {
    init: (random): State => ({
      position: startingPoint(model, random, arena),
      noise: arena.vector(model.size),
    }),
    step({ position, noise }, random): void {
      const spread = Math.sqrt(stepSize() / 2);
      enter(position);
      target.gradient(position, gradient);
      combine3(position, 1, position, -stepSize(), gradient, spread, noise);
      random.normals(noise);
      combine(position, 1, position, spread, noise);
      mirror(noise, position);
      leave(position, position);
    },
    draw: positionAsDraw,
    tuning: () => ({ settings: { step: stepSize() }, warnings: [] }),
  };
}
