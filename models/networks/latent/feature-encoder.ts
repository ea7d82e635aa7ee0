import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { describeShape } from '../../../numerics/tensor.ts';
import { networkOption } from '../../options.ts';
import { BatchedGraph } from '../batched-graph.ts';
import {
  openNetwork,
  ownRangeOption,
  type PictureContext,
  pictureShapeOf,
  unitsOf,
} from '../picture-network.ts';

/** A fixed network that gives each patch of a picture a vector, as DINOv2 does. */
export interface FeatureEncoder {
  readonly tokens: number;
  readonly width: number;
  /** From a batch of pictures in the job's units. Each gets `tokens` rows of `width` values. */
  encode(x: Float32Array, out: Float32Array): void;
}

export const featureOptions = z.strictObject({
  features: networkOption.describe('an ONNX file, from pictures to (batch, tokens, width)'),
  range: ownRangeOption,
});

export function createFeatureEncoder(
  options: z.output<typeof featureOptions>,
  context: PictureContext,
  field: string,
): FeatureEncoder {
  const network = openNetwork(options.features, `${field}.features`, context.device);
  const before = unitsOf(options.range ?? network.keys.range, context, `${field}.range`);
  const shape = pictureShapeOf(context.space, field);
  const graph = new BatchedGraph(network, network.input, shape, [network.output]);
  const [given] = graph.shapes;
  if (given.length !== 2) {
    throw new InputError(
      network.field,
      `gives ${describeShape(given)} for a picture. Export it to give (batch, tokens, width).`,
    );
  }
  return {
    tokens: given[0],
    width: given[1],
    encode: (x, out) => graph.forward(x, { before }, [out]),
  };
}
