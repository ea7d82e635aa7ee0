import type { Model } from '../../models/model.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { clip, combine } from '../../numerics/vector.ts';
import type { ChainState, Recorder, Sampler, SolverContext } from '../solver.ts';
import { type CoordinateOptions, coordinatesOf } from './coordinates.ts';
import type { Move, Target } from './target.ts';

/**
 * The most that a prior's variance may exceed the data's, for a chain on counts to start at a draw
 * of it. Counts pull a rate that is too high with a constant force, so the way back would be long.
 */
const WIDEST_DRAWN: number = 100;

/** The naive reconstruction, within the likelihood's domain. */
export function naiveStart({ likelihood, start }: Model, arena: Arena): Vector {
  const position = arena.copyOf(start);
  if (likelihood.isNonNegative) {
    clip(position, position, 0, Infinity);
  }
  return position;
}

/** Where a chain starts. Chains must start apart for R-hat to mean anything. */
export function startingPoint(model: Model, random: RandomStream, arena: Arena): Vector {
  const { prior, likelihood } = model;
  const { greatest } = likelihood.curvature;
  const position = naiveStart(model, arena);
  if (prior.draw && !(likelihood.isNonNegative && greatest * prior.variance() > WIDEST_DRAWN)) {
    prior.draw(random, position);
  } else {
    Arena.scoped((scratch) => {
      const noise = scratch.vector(model.size);
      random.normals(noise);
      const stiffness = likelihood.stiffness?.();
      const precision = 1 / prior.variance();
      for (let i = 0; stiffness && i < noise.length; i++) {
        noise[i] *= Math.sqrt((greatest + precision) / (stiffness[i] + precision));
      }
      combine(position, 1, position, (greatest + precision) ** -0.5, noise);
    });
  }
  for (let i = 0; likelihood.isNonNegative && i < position.length; i++) {
    position[i] = Math.abs(position[i]);
  }
  return position;
}

export function positionAsDraw(
  { position }: ChainState,
  _random: RandomStream,
  record: Recorder,
): void {
  record(position, position);
}

/** The chain that repeats one move, and whose positions are its draws. */
export function langevinChain(move: Move, { model, arena }: SolverContext): Sampler {
  return {
    init: (random): ChainState => ({ position: startingPoint(model, random, arena) }),
    step: ({ position }, random) => move.apply(position, random),
    draw: positionAsDraw,
    tuning: () => move.tuning(),
  };
}

/** The chain that repeats a move, which `build` makes for the posterior in its own coordinates. */
export function posteriorChain(
  build: (target: Target) => Move,
  context: SolverContext,
  options?: CoordinateOptions,
): Sampler {
  const { target, enter, leave } = coordinatesOf(context.model, context.arena, options);
  const move = build(target);
  function apply(x: Vector, random: RandomStream): void {
    enter(x);
    move.apply(x, random);
    leave(x, x);
  }
  return langevinChain({ apply, tuning: move.tuning }, context);
}
