import { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { DenseMatrix } from '../../numerics/dense-matrix.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { describeShape } from '../../numerics/tensor.ts';
import type { FreeParameter } from '../free-parameter.ts';
import { squaredNormBound } from '../operators/matrix/eigen.ts';
import { arrayOption } from '../options.ts';
import { likelihoodFrom, measuredFlags } from './entries.ts';
import type {
  EntryLikelihood,
  Likelihood,
  Measurement,
  Noise,
  NoiseDefinition,
  NoiseParameters,
} from './noise.ts';

const options = z.strictObject({
  kind: z.literal('logistic'),
  covariates: arrayOption
    .optional()
    .describe('fixed effects that add to the log-odds: a matrix with a row for each measurement'),
  coefficients: z
    .union([z.literal('auto'), arrayOption], { error: 'expected auto, a file name or a list' })
    .default('auto')
    .describe('one coefficient for each column of the covariates, or auto'),
});

type Options = z.output<typeof options>;

/** Estimated coefficients travel in every task's arguments. */
const MOST_COVARIATES: number = 10_000;
/** The steepest slope of the logistic function. */
const SLOPE: number = 1 / 4;

/** An overflow to infinity gives 0, which is right. */
function sigmoid(u: number): number {
  return 1 / (1 + Math.exp(-u));
}

/** log(1 + eᵘ) */
function softplus(u: number): number {
  return Math.max(u, 0) + Math.log1p(Math.exp(-Math.abs(u)));
}

/** The root of s(u + offset) − label + (u − v)/step, which lies within a step of v, by bisection. */
function proxOf(v: number, step: number, offset: number, label: number): number {
  let low = v + step * (label - 1);
  let high = v + step * label;
  for (let round = 0; round < 200 && Math.fround(low) !== Math.fround(high); round++) {
    const u = (low + high) / 2;
    const miss = label === 1 ? -sigmoid(-u - offset) : sigmoid(u + offset);
    if (step * miss + u - v > 0) {
      high = u;
    } else {
      low = u;
    }
  }
  return (low + high) / 2;
}

function entriesOf(labels: Vector, offset: Vector, measured: Vector): EntryLikelihood {
  return {
    energy: (u) =>
      u.reduce((sum, value, i) => {
        const logOdds = value + offset[i];
        return sum + measured[i] * (softplus(logOdds) - labels[i] * logOdds);
      }, 0),
    slope(u, out): void {
      for (let i = 0; i < out.length; i++) {
        out[i] = measured[i] * (sigmoid(u[i] + offset[i]) - labels[i]);
      }
    },
    curvature(u, out): void {
      for (let i = 0; i < out.length; i++) {
        out[i] = measured[i] * sigmoid(u[i] + offset[i]) * sigmoid(-u[i] - offset[i]);
      }
    },
    prox(v, step, out): void {
      for (let i = 0; i < out.length; i++) {
        out[i] = measured[i] ? proxOf(v[i], step, offset[i], labels[i]) : v[i];
      }
    },
  };
}

/** The number of covariates, once they are known to fit `rows` measurements and the coefficients. */
function countCovariates({ covariates, coefficients }: Options, rows: number): number {
  const shape = covariates?.tensor.shape ?? [rows, 0];
  const [found, columns = 1] = shape;
  if (shape.length > 2 || found !== rows || columns > MOST_COVARIATES) {
    throw new InputError(
      'noise.covariates',
      `${covariates?.label} is ${describeShape(shape)}. Give a row for each of the ${rows} measurements, and at most ${MOST_COVARIATES} columns.`,
    );
  }
  if (coefficients !== 'auto' && coefficients.tensor.data.length !== columns) {
    throw new InputError(
      'noise.coefficients',
      `it has ${coefficients.tensor.data.length} values, and noise.covariates has ${columns} columns. Give one for each.`,
    );
  }
  return columns;
}

/** offset = Vβ, for the coefficients that the job gives. */
function fillOffset(given: Options, offset: Vector): void {
  const { covariates, coefficients } = given;
  const columns = countCovariates(given, offset.length);
  offset.fill(0);
  if (covariates && coefficients !== 'auto') {
    const { data } = covariates.tensor;
    for (let row = 0; row < offset.length; row++) {
      offset[row] = coefficients.tensor.data.reduce(
        (sum, value, column) => sum + value * data[row * columns + column],
        0,
      );
    }
  }
}

/** β as an unknown. Its score is −Vᵀ(s − y), and setting it rewrites `offset`. */
function freeCoefficients(
  covariates: Float32Array,
  offset: Vector,
  misfit: (x: Vector) => Vector,
  arena: Arena,
): FreeParameter {
  if (covariates.every((value) => value === 0)) {
    throw new InputError('noise.covariates', 'they are zero everywhere. Check them.');
  }
  const design = new DenseMatrix(offset.length, covariates.length / offset.length, arena);
  design.values.set(covariates);
  const scratch = arena.vector(design.columns);
  return {
    key: 'coefficients',
    kind: 'list',
    first: Array(design.columns).fill(0),
    set(values): void {
      scratch.set(values);
      design.times(scratch, offset);
    },
    information: lazy(() => SLOPE * squaredNormBound(design)),
    score(x, out): void {
      design.transposeTimes(misfit(x), scratch);
      for (let j = 0; j < out.length; j++) {
        out[j] = -scratch[j];
      }
    },
  };
}

function likelihoodOf(given: Options, measurement: Measurement, arena: Arena): Likelihood {
  const { operator, observation } = measurement;
  const stray = observation.find((label) => label !== 0 && label !== 1);
  if (stray !== undefined) {
    throw new InputError(
      'observation',
      `logistic noise takes labels of 0 and 1, and one is ${stray}. Recode them, or name the label that counts as 1: { table: FILE, columns: NAME, positive: LABEL }.`,
    );
  }
  const { covariates, coefficients } = given;
  if (covariates && operator.range.channels > 1) {
    throw new InputError('noise.covariates', 'they need an observation of one channel.');
  }
  const [offset, work] = [0, 1].map(() => arena.vector(observation.length));
  fillOffset(given, offset);
  const entries = entriesOf(observation, offset, measuredFlags(measurement, arena));
  const curvature = { least: 0, greatest: SLOPE };

  /** s(Ax + Vβ) − y */
  function misfit(x: Vector): Vector {
    operator.forward(x, work);
    entries.slope(work, work);
    return work;
  }

  return {
    ...likelihoodFrom({ entries, curvature, constant: () => 0 }, measurement, arena),
    parameters:
      covariates && coefficients === 'auto'
        ? [freeCoefficients(covariates.tensor.data, offset, misfit, arena)]
        : [],
  };
}

function unknowns({ covariates, coefficients }: Options): string[] {
  return covariates && coefficients === 'auto' ? ['coefficients'] : [];
}

/** Each yᵢ is 1 with probability s((Ax + Vβ)ᵢ), and otherwise 0, where s(u) = 1/(1 + e⁻ᵘ). */
export const logistic: NoiseDefinition<typeof options> = {
  summary: 'Labels of 0 and 1, whose log-odds the operator gives',
  options,
  unknowns,
  resolve(given, measurement): NoiseParameters {
    if (!measurement && unknowns(given).length > 0) {
      throw new InputError(
        'noise.coefficients',
        'cannot be auto where a measurement is simulated. Give a file or a list.',
      );
    }
    return {};
  },
  create: (_parameters, given): Noise => ({
    simulate(clean, random, out): void {
      const logOdds = clean.slice();
      fillOffset(given, out);
      for (let i = 0; i < out.length; i++) {
        out[i] = Number(random.uniform() < sigmoid(logOdds[i] + out[i]));
      }
    },
    likelihood: (measurement, arena) => likelihoodOf(given, measurement, arena),
  }),
};
