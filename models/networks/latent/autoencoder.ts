// An encoder and a decoder between the job's pictures and a latent space. As in Rombach et al.
// (2022), the latent is z = scale·(encoder's mean − shift).
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import type { Space } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { networkOption } from '../../options.ts';
import { type Affine, BatchedGraph, inverseOf } from '../batched-graph.ts';
import { pictureKeys } from '../denoiser/description.ts';
import {
  openNetwork,
  ownRangeOption,
  type PictureContext,
  pictureShapeOf,
  unitsOf,
} from '../picture-network.ts';

/** A differentiable map. Every array holds a batch of one or more, and no result is an input. */
export interface Mapping {
  apply(x: Float32Array, out: Float32Array): void;
  /** out = Jᵀ cotangent, at x. `value` gets what `apply` would give. */
  vjp(x: Float32Array, cotangent: Float32Array, out: Float32Array, value?: Float32Array): void;
}

export interface Autoencoder {
  /** The latent's: any number of channels, on a grid of [rows, columns]. */
  readonly space: Space;
  /** From pictures in the job's units to latents. It is the mean, and draws nothing. */
  readonly encoder: Mapping;
  readonly decoder: Mapping;
}

export const autoencoderOptions = z.strictObject({
  encoder: networkOption.describe("an ONNX file, from pictures to their latents' means"),
  decoder: networkOption.describe('an ONNX file, from latents to pictures'),
  range: ownRangeOption,
  scale: pictureKeys.shape.scale.describe(
    "what the encoder's output is multiplied by; by default 1",
  ),
  shift: pictureKeys.shape.shift.describe(
    "what is taken from the encoder's output before it is scaled; by default 0",
  ),
});

export type AutoencoderOptions = z.output<typeof autoencoderOptions>;

function mappingOf(graph: BatchedGraph, before: Affine, after: Affine): Mapping {
  const call = { before, after };
  return {
    apply: (x, out) => graph.forward(x, call, [out]),
    vjp: (x, cotangent, out, value) => graph.backward(x, call, [cotangent], out, [value]),
  };
}

/** `field` is the job key that holds `options`. It runs each network once. */
export function createAutoencoder(
  options: AutoencoderOptions,
  context: PictureContext,
  field: string,
): Autoencoder {
  const [encoder, decoder] = (['encoder', 'decoder'] as const).map((key) =>
    openNetwork(options[key], `${field}.${key}`, context.device),
  );
  const own = { ...decoder.keys, ...encoder.keys };
  const { range = own.range, scale = own.scale ?? 1, shift = own.shift ?? 0 } = options;
  const toNetwork = unitsOf(range, context, `${field}.range`);
  const toLatent = { gain: scale, offset: -scale * shift };

  const shape = pictureShapeOf(context.space, field);
  const encoding = new BatchedGraph(encoder, encoder.input, shape, [encoder.output]);
  const [given, ...extent] = encoding.shapes[0];
  if (extent.length !== 2) {
    throw new InputError(
      encoder.field,
      `gives latents of ${describeShape(encoding.shapes[0])}. Export it to give (batch, channels, rows, columns).`,
    );
  }
  // An encoder may give its log variances after its means.
  const channels = decoder.input.shape?.[1] === given / 2 ? given / 2 : given;
  const decoding = new BatchedGraph(
    decoder,
    decoder.input,
    [channels, ...extent],
    [decoder.output],
  );
  if (!sameShape(decoding.shapes[0], shape)) {
    throw new InputError(
      field,
      `turns a picture of ${describeShape(shape)} into one of ${describeShape(decoding.shapes[0])}. ` +
        'Crop the data to a size that it keeps, or give a decoder that belongs to this encoder.',
    );
  }
  return {
    space: { extent, channels },
    encoder: mappingOf(encoding, toNetwork, toLatent),
    decoder: mappingOf(decoding, inverseOf(toLatent), inverseOf(toNetwork)),
  };
}
