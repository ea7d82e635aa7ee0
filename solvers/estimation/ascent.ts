import type { FreeParameter } from '../../models/free-parameter.ts';
import { InputError } from '../../numerics/failure.ts';
import type { EstimationOptions, ParameterOptions } from './options.ts';

export type Bounds = readonly [least: number, greatest: number];

/** A part of θ. Its model gives the scores, since several unknowns may share the work. */
export interface Unknown extends Omit<FreeParameter, 'score'> {
  /** What messages call it. */
  readonly name: string;
  /** Where it may go from the start `first`, unless the job says. */
  bounds?(first: number): Bounds;
}

/** The most that one update may change a scale by. The first steps would otherwise swing wildly. */
const GREATEST_FACTOR: number = 1.5;
/** How far a scale may move from its start, either way. */
const SCALE_RANGE: number = 1e3;
const NO_SETTINGS: ParameterOptions = { lasso: 0, ridge: 0 };

function clip(value: number, least: number, greatest: number): number {
  return Math.min(Math.max(value, least), greatest);
}

/**
 * The projected, penalised gradient step of one unknown. Its length is learningRate·n^−a over the
 * unknown's information, so that one value serves any units and any size of problem.
 */
export class Ascent {
  readonly first: readonly number[];
  private readonly settings: ParameterOptions;
  private readonly isLog: boolean;

  constructor(
    readonly unknown: Unknown,
    private readonly options: EstimationOptions,
  ) {
    const { key, kind, first } = unknown;
    this.settings = options.parameters[key] ?? NO_SETTINGS;
    this.isLog = kind === 'scale' && options.scale === 'log';
    const { start, bounds = [-Infinity, Infinity] } = this.settings;
    for (const [field, least] of Object.entries({ start, bounds: this.settings.bounds?.[0] })) {
      if (kind === 'scale' && least !== undefined && least <= 0) {
        throw new InputError(
          `estimation.parameters.${key}.${field}`,
          `${unknown.name} is positive. Give more than 0.`,
        );
      }
    }
    this.first = first.map((guess) => clip(start ?? guess, ...bounds));
  }

  /** What turns a gradient at `value` into a change of the value, or of its logarithm. */
  metric(value: number): number {
    const { unknown, first, isLog } = this;
    const units = unknown.kind === 'scale' ? (isLog ? value : first[0] ** 2) : 1;
    return units / unknown.information();
  }

  /**
   * Moves `values` along `direction`, which is the score times the metric, at `rate` = n^−a.
   * Returns whether a bound stopped any of them.
   */
  update(values: Float64Array, direction: Float64Array, rate: number): boolean {
    const length = (this.settings.learningRate ?? this.options.learningRate) * rate;
    const [least, greatest] = this.bounds();
    let isPinned = false;
    for (let k = 0; k < values.length; k++) {
      const wanted =
        this.unknown.kind === 'scale'
          ? this.moveScale(values[k], direction[k], length)
          : this.moveLocation(values[k], direction[k], length);
      values[k] = clip(wanted, least, greatest);
      isPinned ||= values[k] !== wanted;
    }
    return isPinned;
  }

  private bounds(): Bounds {
    const [first] = this.first;
    const usual: Bounds =
      this.unknown.kind === 'scale'
        ? [first / SCALE_RANGE, first * SCALE_RANGE]
        : [-Infinity, Infinity];
    return this.settings.bounds ?? this.unknown.bounds?.(first) ?? usual;
  }

  private moveScale(value: number, direction: number, length: number): number {
    const { lasso, ridge } = this.settings;
    const change = length * (direction - this.metric(value) * (lasso + ridge * value));
    const wanted = this.isLog ? value * Math.exp(change) : value + change;
    return clip(wanted, value / GREATEST_FACTOR, value * GREATEST_FACTOR);
  }

  /** A length of 1 is the step of EM, and more would overshoot. The penalty acts by its prox. */
  private moveLocation(value: number, direction: number, length: number): number {
    const { lasso, ridge } = this.settings;
    const share = Math.min(length, 1);
    const step = share * this.metric(value);
    const moved = value + share * direction;
    return (moved - clip(moved, -step * lasso, step * lasso)) / (1 + step * ridge);
  }
}
