// A posterior predictive check (Gelman, Meng and Stern 1996). If the model is right, the observation
// y lies about a draw's prediction μ just as fresh measurements a and b of that draw do. The products
// (y − a)(y − b) estimate (y − μ)², and (a − b)²/2 the noise's variance, whatever its law.
import { type Model, noiseOf } from '../models/model.ts';
import { countMeasured } from '../models/noise/entries.ts';
import { Arena, type Vector } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import { combine, dot } from '../numerics/vector.ts';
import type { JobSpec } from './job/spec.ts';

/** Sums over the entries of the observation, for one draw. */
export type ResidualSums = {
  readonly entries: number;
  readonly squares: number;
  readonly expected: number;
  /** Of each residual with the next, along the last axis and then the one before. */
  readonly products: readonly number[];
  /** σ as the observation alone shows it, over the job's. */
  readonly directRatio?: number;
};

export type Residuals = {
  /** Their mean square, over the noise model's. Near 1 if the model fits. */
  readonly varianceRatio: number;
  /** Between neighbours. Near 0 if the model fits. */
  readonly correlation: number;
  /** False where the run warns of them. */
  readonly fits: boolean;
};

/** Beyond chance, these much are allowed for a prior and a sampler that are only roughly right. */
const VARIANCE_SLACK: number = 1.5;
const CORRELATION_SLACK: number = 0.2;
/** A picture's own grain can raise the direct estimate by half. */
const DIRECT_SLACK: number = 2;
/** Four standard errors of the log ratio and of the correlation, times the root of the entries. */
const CHANCE = { ratio: 4 * Math.sqrt(7), correlation: 4 * 2 } as const;
const FEWEST_ENTRIES: number = 100;

/** `x` is a whole draw of the given chain or shard. Undefined where the check cannot be made. */
export function sumResiduals(
  spec: JobSpec,
  model: Model,
  x: Vector,
  shard: number,
): ResidualSums | undefined {
  const { operator, observation, likelihood } = model;
  const entries = countMeasured(model);
  if (!likelihood.entries || spec.noise.kind === 'logistic' || entries < FEWEST_ENTRIES) {
    return undefined;
  }
  const noise = noiseOf(spec.noise).create(model.noise, spec.noise);
  const sigma = shard === 0 ? likelihood.quadratic?.sigma : undefined;
  const direct = sigma && operator.estimateNoise(observation);
  return Arena.scoped((scratch) => {
    const random = new RandomStream({ seed: spec.seed, purpose: 'residuals', shard }, scratch);
    const predicted = scratch.vector(observation.length);
    operator.forward(x, predicted);
    const [a, b] = [0, 1].map(() => {
      const residual = scratch.vector(observation.length);
      noise.simulate(predicted, random, residual);
      combine(residual, 1, observation, -1, residual);
      operator.clearUnobserved?.(residual);
      return residual;
    });
    const { extent } = operator.range;
    const strides = extent.length > 1 ? [1, extent[extent.length - 1]] : [1];
    const squares = dot(a, b);
    return {
      entries,
      squares,
      expected: (dot(a, a) + dot(b, b)) / 2 - squares,
      products: strides.map((stride) => dot(a.subarray(0, -stride), b.subarray(stride))),
      directRatio: sigma && direct ? direct / sigma : undefined,
    };
  });
}

function times(varianceRatio: number): string {
  return `${Number(Math.sqrt(varianceRatio).toPrecision(2))} times`;
}

/** What the sums of a run's chains or shards come to, and what the user should hear of it. */
export function judgeResiduals(all: readonly (ResidualSums | undefined)[]): {
  residuals?: Residuals;
  warnings: string[];
} {
  const sums = all.filter((each) => each !== undefined);
  const total = (term: (each: ResidualSums) => number): number =>
    sums.reduce((sum, each) => sum + term(each), 0);
  const [squares, expected] = [total((each) => each.squares), total((each) => each.expected)];
  if (!(expected > 0)) {
    return { warnings: [] };
  }
  const [{ entries, products, directRatio = 1 }] = sums;
  const varianceRatio = Math.max(0, squares / expected);
  const [correlation] = products
    .map((_, axis) => total((each) => each.products[axis]) / Math.max(squares, expected))
    .sort((a, b) => Math.abs(b) - Math.abs(a));
  const root = Math.sqrt(entries);
  const findings = [
    Math.abs(Math.log(varianceRatio)) > Math.log(VARIANCE_SLACK) + CHANCE.ratio / root &&
      `the residuals are ${times(varianceRatio)} as large as the noise model says`,
    Math.abs(correlation) > CORRELATION_SLACK + CHANCE.correlation / root &&
      `neighbouring residuals have a correlation of ${correlation.toFixed(2)}, where noise has none`,
    Math.abs(Math.log(directRatio)) > Math.log(DIRECT_SLACK) &&
      `the observation's own noise looks ${times(directRatio ** 2)} as large as noise.sigma`,
  ].filter((finding) => finding !== false);
  const warning =
    `The model does not fit the data, so the error bars may mislead: ${findings.join(', and ')}. ` +
    'Check the noise, or set its level to auto; then check the operator.';
  return {
    residuals: { varianceRatio, correlation, fits: findings.length === 0 },
    warnings: findings.length > 0 ? [warning] : [],
  };
}
