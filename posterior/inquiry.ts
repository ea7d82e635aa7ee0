// What per-pixel maps cannot tell, because it depends on how pixels vary together.
//
// An inquiry looks at every draw until its traces are full, then at every second one, and so on,
// weighing each by the stride. So its cost grows with the logarithm of a run's length, and it never
// depends on how many draws are to come.
import { fromPlanar, type Space, sizeOf } from '../numerics/space.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { Blocks, coarsened } from './blocks.ts';
import { keepDraw, strideAfter } from './kept-draws.ts';

/** A number to trace, as a function of the reported draw. */
export interface Gauge {
  readonly name: string;
  read(draw: Float32Array): number;
}

export interface Questions {
  readonly space: Space;
  /** The sides of the blocks whose means get a standard deviation. */
  readonly scales: readonly number[];
  readonly thresholds: readonly number[];
  readonly gauges: readonly Gauge[];
  /** The most points in a trace. An odd number. */
  readonly points: number;
}

/** Weighted sums over the draws that were looked at. Those of separate chains add up. */
type Sums = {
  readonly weights: Float64Array;
  readonly [name: string]: Float64Array;
};

export class Inquiry {
  /** Everything there is. A checkpoint is restored into it in place. */
  readonly state: { draws: number; readonly sums: Sums; readonly traces: Float32Array };
  private readonly blocks: Blocks;
  private readonly readings: Float32Array;

  constructor(readonly questions: Questions) {
    const { space, scales, thresholds, gauges, points } = questions;
    this.blocks = new Blocks(space, scales);
    this.readings = new Float32Array(gauges.length);
    const arrays = [
      ...this.blocks.sums.flatMap(({ length }, k) =>
        [`sum${k}`, `squares${k}`].map((name) => [name, new Float64Array(length)]),
      ),
      ...thresholds.map((_, k) => [`above${k}`, new Float64Array(sizeOf(space))]),
    ];
    // The weights' sum, and that of their squares.
    const sums = { weights: new Float64Array(2), ...Object.fromEntries(arrays) };
    this.state = { draws: 0, sums, traces: new Float32Array(points * gauges.length) };
  }

  record(draw: Float32Array): void {
    const { state, questions, readings } = this;
    const weight = strideAfter(++state.draws, questions.points);
    if (state.draws % weight !== 0) {
      return;
    }
    state.sums.weights[0] += weight;
    state.sums.weights[1] += weight ** 2;
    this.blocks.sum(draw);
    for (const [k, totals] of this.blocks.sums.entries()) {
      const [sum, squares] = [state.sums[`sum${k}`], state.sums[`squares${k}`]];
      for (let i = 0; i < totals.length; i++) {
        sum[i] += weight * totals[i];
        squares[i] += weight * totals[i] * totals[i];
      }
    }
    for (const [k, threshold] of questions.thresholds.entries()) {
      const above = state.sums[`above${k}`];
      for (let i = 0; i < draw.length; i++) {
        above[i] += draw[i] > threshold ? weight : 0;
      }
    }
    if (readings.length > 0) {
      readings.set(questions.gauges.map((gauge) => gauge.read(draw)));
      keepDraw(state.traces, readings, state.draws);
    }
  }

  /** How many draws lie between two points of a trace. */
  get stride(): number {
    return strideAfter(this.state.draws, this.questions.points);
  }

  /** One for each gauge. */
  traces(): Float64Array[] {
    const { draws, traces } = this.state;
    const { gauges } = this.questions;
    const length = Math.floor(draws / this.stride);
    return gauges.map((_, k) =>
      Float64Array.from({ length }, (_value, point) => traces[point * gauges.length + k]),
    );
  }
}

/** The inquiries of a run's chains, taken in one at a time. */
export class PooledInquiry {
  /** By gauge, and then by chain. */
  readonly traces: Float64Array[][];
  private sums: Sums | undefined;

  constructor(readonly questions: Questions) {
    this.traces = questions.gauges.map(() => []);
  }

  add(inquiry: Inquiry): void {
    const { sums } = inquiry.state;
    for (const [name, total] of Object.entries(this.sums ?? {})) {
      const addend = sums[name];
      for (let i = 0; i < total.length; i++) {
        total[i] += addend[i];
      }
    }
    this.sums ??= structuredClone(sums);
    for (const [k, trace] of inquiry.traces().entries()) {
      this.traces[k].push(trace);
    }
  }

  /** For each scale, the standard deviation of the blocks' means. One at the far edge may be short. */
  coarseMaps(): Tensor[] {
    const { space, scales } = this.questions;
    const counts = new Blocks(space, scales);
    counts.sum(new Float32Array(sizeOf(space)).fill(1));
    return scales.map((side, k) => {
      const { weights, [`sum${k}`]: sum, [`squares${k}`]: squares } = this.total();
      const freedom = weights[0] - weights[1] / weights[0];
      const std = new Float32Array(sum.length);
      for (let i = 0; i < std.length; i++) {
        const scatter = Math.max(0, squares[i] - sum[i] ** 2 / weights[0]);
        std[i] = Math.sqrt(scatter / freedom) / counts.sums[k][i];
      }
      return fromPlanar(std, coarsened(space, side));
    });
  }

  /** For each threshold, the probability that a pixel is above it. */
  exceedanceMaps(): Tensor[] {
    const { space, thresholds } = this.questions;
    return thresholds.map((_, k) => {
      const { weights, [`above${k}`]: above } = this.total();
      return fromPlanar(
        Float32Array.from(above, (weight) => weight / weights[0]),
        space,
      );
    });
  }

  private total(): Sums {
    if (!this.sums) {
      throw new RangeError('There are no answers before a chain has been added.');
    }
    return this.sums;
  }
}
