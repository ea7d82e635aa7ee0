// The correction under a linear operator and white Gaussian noise:
//
//   out = mean + (AᵀA + shift·I)⁻¹Aᵀ(y − A·mean), with shift = sigma²/variance.
//
// It solves for the offset, so the mean's part in the null space of A is left alone.
import { columnsOf } from '../../../models/batched/operator.ts';
import type { Auto } from '../../../models/options.ts';
import type { Vector } from '../../../numerics/arena.ts';
import { eigensystemOf } from '../../../numerics/basis.ts';
import { mapDraws } from '../../../numerics/batch/batch.ts';
import { BatchedConjugateGradients } from '../../../numerics/batch/conjugate-gradients.ts';
import { SharedMatrix } from '../../../numerics/batch/matrices.ts';
import { lazy } from '../../../numerics/lazy.ts';
import type { RandomStream } from '../../../numerics/random.ts';
import { combine, combine3 } from '../../../numerics/vector.ts';
import type { Correct, Setting } from '../loop.ts';

const TOLERANCE: number = 1e-5;
/** What CGRS and DDS take at each level. */
const FEW: number = 5;
/** Of ‖A‖². Under a smaller shift, a direct solve would amplify rounding in the null space. */
const LEAST_SHIFT: number = 1e-5;
/** Of ‖A‖². A smaller eigenvalue of AᵀA is the rounding of A's entries. */
const NULL_SHARE: number = 1e-12;

/** offset = (AᵀA + shift·I)⁻¹Aᵀ·residual. It may overwrite the residual. */
type Gain = (shift: number, residual: Vector, offset: Vector) => void;

/** Σ v(Av)ᵀ/(λ + shift) over the eigenpairs of AᵀA, as one matrix for the whole batch. */
function denseGain({ model, arena }: Setting): Gain {
  const { size } = model;
  const columns = columnsOf(model.operator);
  const gram = columns.map((a) => columns.map((b) => a.reduce((sum, v, i) => sum + v * b[i], 0)));
  const { values, vectors } = eigensystemOf(gram);
  const floor = NULL_SHARE * Math.max(...values);
  const seen = [...values.keys()].filter((k) => values[k] > floor);
  const images = seen.map((k) =>
    Float64Array.from(columns[0], (_, i) =>
      columns.reduce((sum, column, j) => sum + column[i] * vectors[k * size + j], 0),
    ),
  );
  const gain = new SharedMatrix(size, columns[0].length, arena);
  return (shift, residual, offset) => {
    const weights = seen.map((k) => 1 / (values[k] + shift));
    gain.fill((row, column) => {
      let sum = 0;
      for (let k = 0; k < seen.length; k++) {
        sum += vectors[seen[k] * size + row] * weights[k] * images[k][column];
      }
      return sum;
    });
    gain.times(residual, offset);
  };
}

function iterativeGain(setting: Setting, iterations: number): Gain {
  const { batch, model } = setting;
  const operator = setting.operator();
  const right = batch.vector(model.size);
  const solver = new BatchedConjugateGradients(batch, model.size, {
    tolerance: TOLERANCE,
    iterations,
  });
  return (shift, residual, offset) => {
    function multiply(x: Vector, out: Vector): void {
      if (batch.isInterleaved) {
        operator.forward(x, residual);
        operator.pullBack(residual, out);
      } else {
        mapDraws(batch, (one, result) => model.operator.normal(one, result), x, out);
      }
      combine(out, 1, out, shift, x);
    }
    operator.pullBack(residual, right);
    solver.solve(multiply, right, offset);
  };
}

function directGain(setting: Setting, iterative: () => Gain): Gain {
  const { batch, model, scales } = setting;
  const { resolvent } = model.operator;
  if (batch.isInterleaved || !resolvent) {
    return batch.isInterleaved ? denseGain(setting) : iterative();
  }
  const least = LEAST_SHIFT * model.operator.spectrum.greatest;
  // Above the picture's own spread, the next level's noise hides what a larger shift leaves undone.
  const hidden = (model.noise.sigma / scales.spread) ** 2;
  const right = batch.vector(model.size);
  return (shift, residual, offset) => {
    if (shift < least && (shift === 0 || shift >= hidden)) {
      iterative()(shift, residual, offset);
      return;
    }
    setting.operator().pullBack(residual, right);
    mapDraws(batch, (b, out) => resolvent.solve(Math.max(shift, least), b, out), right, offset);
  };
}

/** With `random`, y has fresh noise of its own level added. `out` is not the mean. */
export type LeastSquares = (
  mean: Vector,
  variance: number,
  out: Vector,
  random?: RandomStream,
) => void;

/** By conjugate gradients, at most `most` times, unless there is a direct solve and it `mayBeDirect`. */
export function leastSquares(setting: Setting, most: number, mayBeDirect = true): LeastSquares {
  const { batch, model } = setting;
  const { sigma } = model.noise;
  const operator = setting.operator();
  const iterative = lazy(() => iterativeGain(setting, most));
  const gain = mayBeDirect ? directGain(setting, iterative) : iterative();
  const observed = batch.repeat(model.observation);
  const [residual, noise] = [0, 1].map(() => batch.vector(model.observation.length));
  return (mean, variance, out, random) => {
    operator.forward(mean, residual);
    random?.normals(noise);
    combine3(residual, 1, observed, -1, residual, random ? sigma : 0, noise);
    gain(sigma ** 2 / variance, residual, out);
    combine(out, 1, out, 1, mean);
  };
}

/** For the methods of which stopping early is a part. Only `auto` takes a direct solve. */
export function truncated(setting: Setting, iterations: Auto<number>): Correct {
  const solve =
    iterations === 'auto' ? leastSquares(setting, FEW) : leastSquares(setting, iterations, false);
  return ({ mean, variance }, _step, out) => solve(mean, variance, out);
}
