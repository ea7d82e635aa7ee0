// Corrections that minimise U: `map` as it stands, and `rto` (randomise, then optimise) after drawing
// the belief's mean and the observation afresh. For a linear Gaussian U that is an exact draw.
import { entriesOf } from '../../../models/batched/entries.ts';
import { BatchedModel } from '../../../models/batched/model.ts';
import { isLinear } from '../../../models/operators/operator.ts';
import type { Auto } from '../../../models/options.ts';
import type { Vector } from '../../../numerics/arena.ts';
import { mapDraws } from '../../../numerics/batch/batch.ts';
import { Matrices } from '../../../numerics/batch/matrices.ts';
import { type Objective, QuasiNewton } from '../../../numerics/batch/quasi-newton.ts';
import { InputError } from '../../../numerics/failure.ts';
import { lazy } from '../../../numerics/lazy.ts';
import type { RandomStream } from '../../../numerics/random.ts';
import { clip, combine } from '../../../numerics/vector.ts';
import type { Belief, Correct, Setting } from '../loop.ts';
import type { Scales } from '../scales.ts';
import { admmProx, type Prox, separableProx } from './counts.ts';
import { mostOf } from './effort.ts';
import { leastSquares } from './least-squares.ts';
import { Potential } from './potential.ts';

/** out = argmin U. With `random`, for an observation drawn afresh. */
export type Minimise = (belief: Belief, out: Vector, random?: RandomStream) => void;

/** L-BFGS from the belief's mean. A small model's is preconditioned by its Gauss–Newton Hessian. */
export function quasiNewton(batched: BatchedModel, scales: Scales, rounds: number): Minimise {
  const { batch, model } = batched;
  const { isNonNegative } = model.likelihood;
  const potential = new Potential(batched);
  const solver = new QuasiNewton(batch, model.size, isNonNegative ? 0 : -Infinity);
  return (belief, out, random) => {
    if (random) {
      batched.data().entries.perturb?.(random);
    }
    // A count's slope has no bound at a rate of zero.
    clip(out, belief.mean, isNonNegative ? scales.bottom : -Infinity, Infinity);
    const metric = batch.isInterleaved ? potential.metric(belief, out) : undefined;
    const objective: Objective = {
      evaluate: (x, gradient, energies) => potential.evaluate(belief, x, gradient, energies),
      precondition:
        metric &&
        ((v): void => {
          metric.solveLower(v);
          metric.solveUpper(v);
        }),
      variance: belief.variance,
      reach: scales.spread,
    };
    solver.minimise(objective, out, rounds);
  };
}

/** `quasiNewton` on one draw at a time, for a likelihood that holds one perturbed observation. */
function oneByOne({ batch, model, arena, options, scales }: Setting, rounds: number): Minimise {
  const single = new BatchedModel(model, 1, arena, options);
  const minimise = quasiNewton(single, scales, rounds);
  const [mean, found] = [0, 1].map(() => single.batch.vector(model.size));
  const matrix = lazy(() => new Matrices(single.batch, model.size));
  return ({ mean: means, variance, precision: precisions }, out, random) => {
    function solve(one: Vector, result: Vector, j: number): void {
      single.batch.pack(one, mean);
      if (precisions) {
        single.batch.pack(batch.draw(precisions.values, j), matrix().values);
      }
      minimise({ mean, variance, precision: precisions && matrix() }, found, random);
      single.batch.unpack(found, result);
    }
    mapDraws(batch, solve, means, out);
  };
}

export function byProx(prox: Prox, { batch, model }: Setting): Minimise {
  const entries = entriesOf(model);
  return ({ mean, variance }, out, random) => {
    const solve = (one: Vector, result: Vector): void =>
      prox((random && entries.perturbed?.(random)) ?? entries, one, variance, result);
    mapDraws(batch, solve, mean, out);
  };
}

/** The quickest way that the model allows, for a belief that has one variance. */
function isotropicWay(setting: Setting, most: number): Minimise | undefined {
  const { model, batch, arena } = setting;
  const { operator, likelihood } = model;
  if (likelihood.quadratic) {
    const solve = leastSquares(setting, most);
    return ({ mean, variance }, out, random) => solve(mean, variance, out, random);
  }
  if (operator.isEntrywise && isLinear(operator) && operator.svd) {
    return byProx(separableProx(model), setting);
  }
  return likelihood.isNonNegative && !batch.isInterleaved
    ? byProx(admmProx(model, most, arena), setting)
    : undefined;
}

function minimiserOf(setting: Setting, iterations: Auto<number>, isRandom: boolean): Minimise {
  const most = mostOf(iterations);
  const isotropic = isotropicWay(setting, most);
  const general = lazy(() =>
    isRandom && !setting.data().entries.perturb
      ? oneByOne(setting, most)
      : quasiNewton(setting, setting.scales, most),
  );
  return (belief, out, random) =>
    ((belief.precision ? undefined : isotropic) ?? general())(belief, out, random);
}

export function map(setting: Setting, iterations: Auto<number> = 'auto'): Correct {
  const minimise = minimiserOf(setting, iterations, false);
  return (belief, _step, out) => minimise(belief, out);
}

export function rto(setting: Setting, iterations: Auto<number> = 'auto'): Correct {
  const { batch, model } = setting;
  if (!entriesOf(model).perturbed) {
    throw new InputError(
      'solver.correct',
      'rto draws the observation afresh, which this noise cannot do. Use langevin or map.',
    );
  }
  const minimise = minimiserOf(setting, iterations, true);
  const mean = batch.vector(model.size);
  const factor = lazy(() => new Matrices(batch, model.size));
  return (belief, { random }, out) => {
    const { precision, variance } = belief;
    random.normals(mean);
    if (precision) {
      factor().factor(precision);
      factor().solveUpper(mean);
    }
    combine(mean, precision ? 1 : Math.sqrt(variance), mean, 1, belief.mean);
    minimise({ mean, variance, precision }, out, random);
  };
}
