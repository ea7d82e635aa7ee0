// How far a picture is from the data, with no model of the noise.
import { type Model, type ModelOptions, noiseOf } from '../../../models/model.ts';
import { countMeasured } from '../../../models/noise/entries.ts';
import { pullBack } from '../../../models/operators/operator.ts';
import type { Arena, Vector } from '../../../numerics/arena.ts';
import { clip, combine, copy, dot, scale } from '../../../numerics/vector.ts';

export interface Instrument {
  forward(x: Vector, out: Vector): void;
  /** out = Jᵀ·cotangent, at x. */
  pullBack(x: Vector, cotangent: Vector, out: Vector): void;
}

export function knownInstrument({ operator }: Model): Instrument {
  return {
    forward: (x, out) => operator.forward(x, out),
    pullBack: (x, cotangent, out) => pullBack(operator, x, cotangent, out),
  };
}

export function noiseWarnings({ noise }: ModelOptions): string[] {
  const isModelled = (noiseOf(noise).offers?.(noise) ?? ['likelihood']).length > 0;
  return isModelled && noise.kind !== 'gaussian'
    ? [
        `pdse fits the observation as it stands, with no gain, offset or background of ${noise.kind} noise.`,
      ]
    : [];
}

/** A smaller residual is rounding, and its sign means nothing. */
const ROUNDING: number = 1e-6;

/** Residuals count in units of spread·‖A‖, so that no threshold or rate depends on the data's. */
export class Misfit {
  readonly unit: number;
  /** The summed loss's derivative by A(x)/unit, at the last `measure`. */
  readonly slopes: Vector;
  private readonly residual: Vector;
  private readonly norm: number;
  private readonly measured: number;

  constructor(
    private readonly model: Model,
    private readonly instrument: Instrument,
    private readonly options: {
      readonly loss: 'squares' | 'absolute';
      readonly guidanceRule: 'constant' | 'inverse-norm';
    },
    private readonly spread: number,
    arena: Arena,
  ) {
    this.norm = Math.sqrt(model.operator.spectrum.greatest) || 1;
    this.unit = spread * this.norm;
    this.measured = countMeasured(model);
    this.residual = arena.vector(model.observation.length);
    this.slopes = arena.vector(model.observation.length);
  }

  /** The mean loss at x. */
  measure(x: Vector): number {
    const { residual, slopes, unit } = this;
    const { observation, operator } = this.model;
    this.instrument.forward(x, residual);
    combine(residual, 1 / unit, residual, -1 / unit, observation);
    operator.clearUnobserved?.(residual);
    if (this.options.loss === 'squares') {
      scale(slopes, 2, residual);
      return dot(residual, residual) / this.measured;
    }
    scale(slopes, 1 / ROUNDING, residual);
    clip(slopes, slopes, -1, 1);
    return dot(slopes, residual) / this.measured;
  }

  /** out = the summed loss's gradient by x/spread, at the x of the last `measure`. */
  gradient(x: Vector, out: Vector): void {
    this.instrument.pullBack(x, this.slopes, out);
    scale(out, 1 / this.norm, out);
  }

  /**
   * out = Jᵀ(y − A(x))/‖A‖², the longest gradient step that never overshoots; under inverse-norm, the
   * same for a residual of unit length.
   */
  pull(x: Vector, out: Vector): void {
    const { residual, slopes, options } = this;
    const loss = this.measure(x);
    if (options.loss === 'absolute') {
      // Or the step would copy every outlier into the picture.
      clip(slopes, residual, -loss, loss);
    } else {
      copy(slopes, residual);
    }
    const length = (options.guidanceRule === 'inverse-norm' && Math.sqrt(dot(slopes, slopes))) || 1;
    this.gradient(x, out);
    scale(out, -this.spread / length, out);
  }
}
