import type { z } from 'zod';
import { measuredFlags } from '../../models/noise/entries.ts';
import type { Auto } from '../../models/options.ts';
import type { Vector } from '../../numerics/arena.ts';
import { combine, dot, multiply } from '../../numerics/vector.ts';
import type { Setting } from '../diffusion/loop.ts';
import { amountOption } from '../diffusion/schedule.ts';

export const toleranceOption: z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>> = amountOption(
  'a fit stops at this root mean square of y − Ax; auto is noise.sigma',
);

/** A(x) − y for every draw, and the way back from the measurements to the picture. */
export class Residual {
  /** How many of y's entries were measured. */
  readonly measured: number;
  /** The last result, which is 0 where nothing was measured. A caller may turn it into a slope. */
  readonly values: Vector;
  private readonly predicted: Vector;
  private readonly observed: Vector;
  private readonly flags: Vector | undefined;
  private readonly pulled: Vector;
  private readonly squares: Float64Array;

  constructor(private readonly setting: Setting) {
    const { batch, model, arena } = setting;
    const { observation } = model;
    const flags = measuredFlags(model, arena);
    this.measured = dot(flags, flags);
    this.flags = this.measured < flags.length ? batch.repeat(flags) : undefined;
    this.observed = batch.repeat(observation);
    [this.values, this.predicted] = [0, 1].map(() => batch.vector(observation.length));
    this.pulled = batch.vector(model.size);
    this.squares = batch.numbers();
  }

  /** A(picture), which must be left as it is until `addPulledBack`. */
  predict(picture: Vector): Vector {
    this.setting.operator().forward(picture, this.predicted);
    return this.predicted;
  }

  at(picture: Vector): Vector {
    combine(this.values, 1, this.predict(picture), -1, this.observed);
    return this.clearUnmeasured();
  }

  clearUnmeasured(): Vector {
    if (this.flags) {
      multiply(this.values, this.values, this.flags);
    }
    return this.values;
  }

  /** As `at`, and flags the draws whose root mean square is below the tolerance. */
  flagFitted(picture: Vector, tolerance: Auto<number>, isDone: Float64Array): void {
    const { setting, squares, measured } = this;
    const values = this.at(picture);
    const goal = measured * (tolerance === 'auto' ? setting.model.noise.sigma : tolerance) ** 2;
    setting.batch.dot(squares, values, values);
    for (let j = 0; j < setting.batch.count; j++) {
      isDone[j] ||= Number(squares[j] < goal);
    }
  }

  /** out += weight·Jᵀ·values, where J is the Jacobian of A. It may overwrite `values`. */
  addPulledBack(weight: number, out: Vector): void {
    this.setting.operator().pullBack(this.values, this.pulled);
    combine(out, 1, out, weight, this.pulled);
  }
}
