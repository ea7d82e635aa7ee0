import type { Model } from '../../models/model.ts';
import { countMeasured } from '../../models/noise/entries.ts';
import type { Vector } from '../../numerics/arena.ts';
import { combine, dot } from '../../numerics/vector.ts';
import type { Ensemble, Rows } from './ensemble.ts';

/** σ², for a solver that needs white noise. */
export function noiseVariance({ noise }: Model): number {
  return noise.sigma ** 2;
}

function hasNegative(x: Vector): boolean {
  return x.some((value) => value < 0);
}

/** How far each particle is from the observation. It asks the operator for its forward map alone. */
export class Misfit {
  /** A(x) − y, at the last x that was measured. */
  readonly residuals: Rows;
  private readonly count: number;

  constructor(
    private readonly model: Model,
    ensemble: Ensemble,
  ) {
    this.residuals = ensemble.rows(model.observation.length);
    this.count = countMeasured(model);
  }

  /** Leaves A(x) in `residuals`. */
  private predict(x: Rows): readonly Vector[] {
    const { operator } = this.model;
    const { each, batches } = this.residuals;
    for (const [k, batch] of operator.forwardBatch ? batches.entries() : []) {
      operator.forwardBatch?.(x.batches[k], batch);
    }
    for (const [j, row] of operator.forwardBatch ? [] : each.entries()) {
      operator.forward(x.each[j], row);
    }
    return each;
  }

  measure(x: Rows): void {
    for (const row of this.predict(x)) {
      combine(row, 1, row, -1, this.model.observation);
    }
  }

  /** out = ln p(y | x) under any noise, with the constant that the evidence needs. */
  logLikelihoods(x: Rows, out: Float64Array): void {
    const { likelihood } = this.model;
    const constant = likelihood.constant();
    for (const [j, row] of this.predict(x).entries()) {
      const energy = likelihood.entries?.energy(row) ?? likelihood.energy(x.each[j]);
      out[j] = likelihood.isNonNegative && hasNegative(x.each[j]) ? -Infinity : -energy - constant;
    }
  }

  /** out = ln N(y; A(x), variance·I), with the constant that the evidence needs. */
  logDensities(x: Rows, variance: number, out: Float64Array): void {
    this.measure(x);
    const constant = this.count * Math.log(2 * Math.PI * variance);
    const { each } = this.residuals;
    for (let j = 0; j < each.length; j++) {
      out[j] = -(dot(each[j], each[j]) / variance + constant) / 2;
    }
  }
}
