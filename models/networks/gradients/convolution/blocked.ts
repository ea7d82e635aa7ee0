import { lazy } from '../../../../numerics/lazy.ts';
import { countOf } from '../../../../numerics/tensor.ts';
import { Graph } from '../../builder/graph.ts';
import { range } from '../../builder/lengths.ts';
import { encodeModel } from '../../onnx/model.ts';
import { floats } from '../../onnx/values.ts';
import { Session } from '../../session.ts';
import { type Fixed, padAlong } from '../rule.ts';
import { attributesOf, type Geometry, overhangOf } from './geometry.ts';

// The runtime's fast convolution keeps a SIMD word of channels together at each pixel. It chooses
// that layout by itself only for constant weights, so for fed ones its operators are written out.

export const BLOCKED: string = 'com.microsoft.nchwc';

const probe: () => { block?: number } = lazy(() => {
  const graph = new Graph();
  const x = graph.input('x', [1, 4, 1, 1]);
  const y = graph.node(`${BLOCKED}.ReorderInput`, [x], {}, [1, '', 1, 1]);
  try {
    const session = new Session(encodeModel(graph.build({ y })), { optimise: false });
    const [, block] = session.run({ x: floats([0, 0, 0, 0], [1, 4, 1, 1]) }).y.shape;
    session.dispose();
    return { block };
  } catch {
    // The operators are registered only on processors that have the kernels.
    return {};
  }
});

/** How many channels make a block on this processor. Undefined if it has no such kernels. */
export function channelBlock(): number | undefined {
  return probe().block;
}

function padTo(value: Fixed, axis: number, multiple: number): Fixed {
  return padAlong(value, axis, 0, (multiple - (value.shape[axis] % multiple)) % multiple);
}

/** Fewer input channels than a block are read in the plain layout. */
function inputBlockOf(channels: number, block: number): number {
  return channels < block ? 1 : block;
}

/** The runtime declares it in the plain shape. It lies as (batch, blocks, rows, columns, block). */
function inBlocks(pictures: Fixed, block: number): Fixed {
  return padTo(pictures, 1, block).apply(`${BLOCKED}.ReorderInput`);
}

/** A convolution's weights, which lie as (output blocks, input blocks, taps, input, output). */
export interface Filters {
  readonly values: Fixed;
  /** The output's channels, without padding. */
  readonly channels: number;
  readonly block: number;
}

export function filtersOf(weight: Fixed, block: number): Filters {
  const inputBlock = inputBlockOf(weight.shape[1], block);
  const padded = padTo(padTo(weight, 0, block), 1, inputBlock);
  // One axis at a time, which is the fast way.
  const values = padded
    .reshape([padded.shape[0] / block, block, -1])
    .swap()
    .reshape([-1, inputBlock, countOf(padded.shape.slice(2)), block])
    .swap(1, 2)
    .reshape(padded.shape);
  return { values, channels: weight.shape[0], block };
}

/** Those of the adjoint, whose taps are mirrored and whose inputs and outputs change places. */
export function adjointFiltersOf(weight: Fixed, block: number): Filters {
  const inputBlock = inputBlockOf(weight.shape[0], block);
  const padded = padTo(padTo(weight, 0, inputBlock), 1, block);
  const [inputs, outputs, ...taps] = padded.shape;
  const values = padded
    .reshape([-1, block, countOf(taps)])
    .swap()
    .reshape([inputs / inputBlock, inputBlock, outputs / block, countOf(taps), block])
    .transpose([2, 0, 3, 1, 4])
    .reshape([-1, countOf(taps), inputBlock * block])
    .flip([1])
    .reshape([outputs, inputs, ...taps]);
  return { values, channels: weight.shape[1], block };
}

/** An ungrouped convolution of pictures. */
export function convolveBlocked(
  x: Fixed,
  { values, channels, block }: Filters,
  geometry: Geometry,
  bias?: Fixed,
): Fixed {
  const { graph } = x;
  const source = inputBlockOf(x.shape[1], block) === 1 ? x : inBlocks(x, block);
  const shape = [x.shape[0], channels, ...geometry.sweeps.map(({ output }) => output)];
  const inputs = [source, values, bias && padTo(bias, 0, block)];
  const result = graph.node(`${BLOCKED}.Conv`, inputs, attributesOf(geometry), []);
  return graph.node(`${BLOCKED}.ReorderOutput`, [result], { channels }, shape);
}

/**
 * The weight gradient is itself a convolution: of x, with dy for its filter, summed over the examples
 * as if they were channels. In blocks, dy already lies as a filter does, and a row of x is a line
 * whose pixels are `width` apart. So each shift along that line gives one channel of one tap, and
 * the whole runs as fast as a forward pass. The taps along a row must be adjacent.
 */
export function weightGradientBlocked(
  x: Fixed,
  dy: Fixed,
  { sweeps: [down, across] }: Geometry,
  block: number,
): Fixed {
  const [batch, inputs] = x.shape;
  const outputs = dy.shape[1];
  const width = Math.min(inputs, block);
  const [inputBlocks, outputBlocks] = [inputs, outputs].map((count) => Math.ceil(count / block));
  const lines = (inputs < block ? x.reshape([batch, inputs, -1]).swap() : inBlocks(x, block))
    .reshape([batch, inputBlocks, down.input, across.input * width])
    .pad([down.before, across.before * width], [overhangOf(down), overhangOf(across) * width]);
  const filters = inBlocks(dy, block).reshape([batch, outputBlocks, -1]);
  const attributes = {
    kernel_shape: [down.output, across.output],
    strides: [down.dilation, 1],
    dilations: [down.stride, across.stride * width],
  };
  const shape = [inputBlocks, outputBlocks * block, down.taps, across.taps * width];
  // The examples of one call must be few enough to be read in the plain layout.
  const most = block / 2;
  const parts = range(0, Math.ceil(batch / most)).map((part) => {
    const count = Math.min(most, batch - part * most);
    const [picture, filter] = [lines, filters].map((all) =>
      all.slice(0, part * most, count).swap(0, 1),
    );
    const weights = filter.reshape([-1, count, down.output, across.output]);
    return x.graph.node(`${BLOCKED}.Conv`, [picture, weights], attributes, shape);
  });
  return parts
    .reduce((sum, part) => sum.add(part))
    .reshape([inputBlocks, outputBlocks, -1, width, block])
    .transpose([1, 0, 3, 2, 4])
    .reshape([outputBlocks, -1, block])
    .swap()
    .reshape([outputBlocks * block, -1, down.taps, across.taps])
    .slice(0, 0, outputs)
    .slice(1, 0, inputs);
}

/** Each channel's sum over the batch and the picture. */
export function channelSumsBlocked(pictures: Fixed, block: number): Fixed {
  const [batch, channels, rows, columns] = pictures.shape;
  return inBlocks(pictures, block)
    .reshape([-1, rows * columns, block])
    .sum([1])
    .reshape([batch, -1])
    .sum([0])
    .reshape([-1])
    .slice(0, 0, channels);
}
