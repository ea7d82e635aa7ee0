// The three ways in which the papers turn a mismatch e into a loss.
import type { Vector } from '../../numerics/arena.ts';
import type { Batch } from '../../numerics/batch/batch.ts';

export const MEASURES = ['norm', 'squares', 'mean-square'] as const;
export type MeasureName = (typeof MEASURES)[number];

/** |e|, |e|² or the mean of e², for each draw, with e counted in `unit`s. */
export class Measure {
  private readonly factors: Float64Array;

  constructor(
    private readonly name: MeasureName,
    private readonly batch: Batch,
    private readonly unit: number = 1,
  ) {
    this.factors = batch.numbers();
  }

  /** e ← weight · the measure's gradient at e. The norm's is 0 at 0. */
  toSlope(e: Vector, weight: number): void {
    const { name, batch, unit, factors } = this;
    if (name === 'norm') {
      batch.dot(factors, e, e);
      for (let j = 0; j < factors.length; j++) {
        factors[j] = factors[j] === 0 ? 0 : weight / (unit * Math.sqrt(factors[j]));
      }
    } else {
      const count = name === 'squares' ? 1 : e.length / batch.lanes;
      factors.fill((2 * weight) / (count * unit ** 2));
    }
    batch.combine(e, 0, e, factors, e);
  }
}
