import { countOf } from '../../../numerics/tensor.ts';
import type { Length } from '../onnx/model.ts';
import { floats } from '../onnx/values.ts';
import { derive } from './lengths.ts';
import type { Value } from './value.ts';

// Pictures are (batch, channels, rows, columns), and tokens are (batch, tokens, channels).
// A layer called `name` has the parameters `name.weight` and `name.bias`.

export interface LinearOptions {
  readonly channels: number;
  /** Weights start with deviation gain / √fan-in. Use √2 before a ReLU, and 0 to end a residual. */
  readonly gain?: number;
  readonly bias?: boolean;
}

export interface ConvOptions extends LinearOptions {
  readonly size?: number;
  readonly stride?: number;
  readonly dilation?: number;
  readonly groups?: number;
}

function channelsOf(x: Value, axis: number): number {
  const length = x.shape.at(axis);
  if (typeof length !== 'number') {
    throw new RangeError(`A layer needs a fixed length on axis ${axis} of [${x.shape}].`);
  }
  return length;
}

/** An affine map of the last axis. */
export function linear(x: Value, name: string, options: LinearOptions): Value {
  const { channels, gain = 1, bias = true } = options;
  const fanIn = channelsOf(x, -1);
  const std = gain / Math.sqrt(fanIn);
  const product = x.matMul(x.graph.parameter(`${name}.weight`, [fanIn, channels], { std }));
  return bias ? product.add(x.graph.parameter(`${name}.bias`, [channels])) : product;
}

/** A convolution, 3 wide by default, padded with zeros to give ⌈length / stride⌉ on each axis. */
export function conv(x: Value, name: string, options: ConvOptions): Value {
  const { channels, size = 3, stride = 1, dilation = 1, groups = 1, gain = 1 } = options;
  const [batch, , ...picture] = x.shape;
  const each = (value: number): number[] => picture.map(() => value);
  const filter = [channelsOf(x, 1) / groups, ...each(size)];
  const std = gain / Math.sqrt(countOf(filter));
  const weight = x.graph.parameter(`${name}.weight`, [channels, ...filter], { std });
  const bias = options.bias === false ? undefined : x.graph.parameter(`${name}.bias`, [channels]);
  const reach = (dilation * (size - 1)) / 2;
  const attributes = {
    kernel_shape: each(size),
    strides: each(stride),
    dilations: each(dilation),
    pads: [...each(Math.floor(reach)), ...each(Math.ceil(reach))],
    group: groups,
  };
  const lengths = stride === 1 ? picture : resized(x, (length) => Math.ceil(length / stride));
  return x.graph.node('Conv', [x, weight, bias], attributes, [batch, channels, ...lengths]);
}

function resized(x: Value, formula: (length: number) => number): Length[] {
  return x.shape.slice(2).map((length) => derive(length, formula));
}

/** Trades channels for a picture `factor` times as large each way. */
export function pixelShuffle(x: Value, factor: number = 2): Value {
  const shape = [x.shape[0], channelsOf(x, 1) / factor ** 2, ...resized(x, (n) => n * factor)];
  return x.graph.node('DepthToSpace', [x], { blocksize: factor }, shape);
}

/** The inverse of `pixelShuffle`. */
export function pixelUnshuffle(x: Value, factor: number = 2): Value {
  const shape = [x.shape[0], channelsOf(x, 1) * factor ** 2, ...resized(x, (n) => n / factor)];
  return x.graph.node('SpaceToDepth', [x], { blocksize: factor }, shape);
}

/** Repeats each pixel. */
export function upsample(x: Value, factor: number = 2): Value {
  const scales = floats(x.shape.map((_, axis) => (axis < 2 ? 1 : factor)));
  const sampling = { coordinate_transformation_mode: 'asymmetric', nearest_mode: 'floor' };
  const shape = [...x.shape.slice(0, 2), ...resized(x, (length) => length * factor)];
  return x.graph.node('Resize', [x, undefined, scales], sampling, shape);
}

/** One token for each pixel, row by row. */
export function asTokens(x: Value): Value {
  const [batch, channels] = x.shape;
  return x.reshape([batch, channels, -1]).swap();
}

/** Scales each token to length 1, so that products of tokens are cosines. */
export function unitLength(tokens: Value): Value {
  return tokens.div(tokens.square().sum([-1]).add(1e-12).sqrt());
}
