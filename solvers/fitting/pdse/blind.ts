// A blur whose kernel is unknown: the softmax of logits, which keeps it positive and of a fixed sum.
import { z } from 'zod';
import type { Model, ModelOptions } from '../../../models/model.ts';
import { stencilOf } from '../../../models/operators/blur/kernel.ts';
import { blurOf, type blurOptions } from '../../../models/operators/blur.ts';
import type { Operator } from '../../../models/operators/operator.ts';
import { Arena, type Vector } from '../../../numerics/arena.ts';
import { correlation } from '../../../numerics/convolution/correlation.ts';
import { frameOf } from '../../../numerics/convolution/direct.ts';
import { Padding } from '../../../numerics/convolution/padding.ts';
import { areaOf } from '../../../numerics/convolution/plan.ts';
import { type Stencil, sumOf } from '../../../numerics/convolution/stencil.ts';
import { InputError } from '../../../numerics/failure.ts';
import { type Plane, planeOf } from '../../../numerics/space.ts';
import type { Tensor } from '../../../numerics/tensor.ts';
import { combine } from '../../../numerics/vector.ts';
import { rowsOf } from '../../draws/family.ts';
import type { Instrument } from './misfit.ts';

export const blindOptions = z.strictObject({
  learningRate: z
    .number()
    .min(0)
    .max(10)
    .default(0.1)
    .describe("Adam's rate on the logarithms of the kernel's weights"),
});

type BlurOptions = z.output<typeof blurOptions>;

/** Of the guess's peak. A weight that began at zero could never grow. */
const FLOOR: number = 1e-3;
const BEYOND = { periodic: 'wrap', reflect: 'mirror' } as const;

export class BlindBlur implements Instrument {
  /** The logits of the job's own kernel. */
  readonly guess: Float64Array;
  private readonly stencil: Stencil;
  private readonly picture: Plane;
  private readonly total: number;

  constructor(
    private readonly model: Model,
    private readonly given: BlurOptions,
  ) {
    this.picture = planeOf(model.operator.range, 'solver.blind');
    this.stencil = stencilOf(given.kernel, given.normalize, this.picture, 'observation');
    const { weights } = this.stencil;
    if (weights.length === 1 || weights.some((weight) => weight < 0)) {
      throw new InputError(
        'operator.kernel',
        'is the first guess of solver.blind, and sets its size. Give a wide one with no negative ' +
          'values, such as { kind: gaussian, sigma: 1.5, size: 9 }.',
      );
    }
    const peak = weights.reduce((a, b) => Math.max(a, b));
    this.guess = weights.map((weight) => Math.log(Math.max(weight / peak, FLOOR)));
    this.total = sumOf(weights);
  }

  set(logits: Vector): void {
    const { weights } = this.stencil;
    const peak = logits.reduce((a, b) => Math.max(a, b));
    for (let i = 0; i < weights.length; i++) {
      weights[i] = Math.exp(logits[i] - peak);
    }
    const gain = this.total / sumOf(weights);
    for (let i = 0; i < weights.length; i++) {
      weights[i] *= gain;
    }
  }

  forward(x: Vector, out: Vector): void {
    Arena.scoped((scratch) => this.blur(scratch).forward(x, out));
  }

  pullBack(_x: Vector, cotangent: Vector, out: Vector): void {
    Arena.scoped((scratch) => this.blur(scratch).adjoint(cotangent, out));
  }

  /** out = the gradient of ⟨cotangent, blur(x)⟩ by the logits. */
  gradient(x: Vector, cotangent: Vector, out: Vector): void {
    const { stencil } = this;
    const { channels } = this.model.operator.domain;
    const seeds = rowsOf(cotangent, channels);
    out.fill(0);
    for (const [channel, plane] of rowsOf(x, channels).entries()) {
      Arena.scoped((scratch) => this.addByWeights(plane, seeds[channel], out, scratch));
    }
    const mean = stencil.weights.reduce((sum, weight, i) => sum + weight * out[i], 0) / this.total;
    for (let i = 0; i < out.length; i++) {
      out[i] = stencil.weights[i] * (out[i] - mean);
    }
  }

  /** The kernel as `operator.kernel` takes it, with its centre in the middle. */
  kernel(): Tensor {
    const { rows, columns, top, left, weights } = this.stencil;
    const lengthOf = (before: number, after: number): number => Math.max(2 * before, 2 * after + 1);
    const height = lengthOf(rows - 1 - top, top);
    const width = lengthOf(columns - 1 - left, left);
    const data = new Float32Array(height * width);
    for (const [i, weight] of weights.entries()) {
      const row = (height >> 1) + top - Math.floor(i / columns);
      data[row * width + (width >> 1) + left - (i % columns)] = weight;
    }
    return { shape: this.model.operator.range.extent.length < 2 ? [width] : [height, width], data };
  }

  /** One channel's gradient by the weights is again a correlation, whose stencil is the cotangent. */
  private addByWeights(x: Vector, cotangent: Vector, out: Vector, scratch: Arena): void {
    const { stencil, picture } = this;
    const { boundary } = this.given;
    const frame = frameOf(stencil, { source: picture, target: picture, beyond: 'zero' });
    const framed = boundary === 'extend' ? x : scratch.vector(areaOf(frame));
    if (boundary !== 'extend') {
      new Padding(picture, frame, BEYOND[boundary], scratch).pad(x, framed);
    }
    const taps = { ...picture, weights: Float64Array.from(cotangent), top: 0, left: 0 };
    const part = scratch.vector(out.length);
    correlation(taps, { source: frame, target: stencil, beyond: 'zero' }).build(scratch)(
      framed,
      part,
    );
    combine(out, 1, out, 1, part);
  }

  /** Plans hold their weights, so each call makes its own. That costs little beside a network. */
  private blur(scratch: Arena): Operator {
    return blurOf(this.stencil, this.given.boundary, this.model.operator.range, scratch);
  }
}

export function blindBlurOf(model: Model, { operator }: ModelOptions): BlindBlur {
  if (operator.kind !== 'blur') {
    throw new InputError(
      'solver.blind',
      `estimates a blur's kernel, and the operator is ${operator.kind}. Use blur, with a first guess as its kernel.`,
    );
  }
  return new BlindBlur(model, operator as BlurOptions);
}
