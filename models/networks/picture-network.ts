// What the networks share that take whole pictures: encoders, decoders and hierarchical VAEs.
import { InputError } from '../../numerics/failure.ts';
import type { Space } from '../../numerics/space.ts';
import { describeShape } from '../../numerics/tensor.ts';
import type { NetworkOption } from '../options.ts';
import type { Affine, GraphSource } from './batched-graph.ts';
import { keysIn, type PictureKeys, pictureKeys } from './denoiser/description.ts';
import { describePort } from './denoiser/signature.ts';
import type { Range } from './denoiser/units.ts';
import { decodeModel, inputsOf, outputsOf, type Port } from './onnx/model.ts';
import type { Device } from './session.ts';

export interface PictureContext {
  readonly space: Space;
  /** The job's black and white; by default 0 and 1. */
  readonly range?: Range;
  readonly device?: Device;
}

export interface PictureNetwork extends GraphSource {
  readonly input: Port;
  /** The name of its first output. */
  readonly output: string;
  readonly keys: PictureKeys;
}

export const ownRangeOption = pictureKeys.shape.range.describe(
  "the network's own black and white; by default what its metadata says",
);

/** A file of one input, apart from any that `others` names. */
export function openNetwork(
  { value: { bytes, sidecar } }: NetworkOption,
  field: string,
  device: Device | undefined,
  others: readonly string[] = [],
): PictureNetwork {
  const model = decodeModel(bytes, field);
  const inputs = inputsOf(model);
  const [input, extra] = inputs.filter(({ name }) => !others.includes(name));
  if (!input || extra) {
    const named = others.length > 0 ? `, and others named ${others.join(' and ')}` : '';
    throw new InputError(
      field,
      `takes ${inputs.map(describePort).join(', ') || 'nothing'}. Export it with one input for the batch${named}.`,
    );
  }
  if (sidecar) {
    throw new InputError(
      field,
      'has a description file beside it, which only a denoising network reads. Move its keys into the job.',
    );
  }
  const keys = keysIn(pictureKeys, model, field);
  return { model, bytes, field, device, input, output: outputsOf(model)[0].name, keys };
}

/** One picture's channels, rows and columns. */
export function pictureShapeOf({ extent, channels }: Space, field: string): number[] {
  if (extent.length !== 2) {
    throw new InputError(
      field,
      `works on pictures, and the unknown is ${describeShape(extent)}. Give one picture at a time.`,
    );
  }
  return [channels, ...extent];
}

/** From the job's values to those of a network whose range is `own`, under the job key `field`. */
export function unitsOf(
  own: Range | undefined,
  { range = [0, 1] }: PictureContext,
  field: string,
): Affine {
  if (!own) {
    throw new InputError(
      field,
      'is missing, and the network does not state it. Give the black and white that it was trained on, such as [-1, 1].',
    );
  }
  const gain = (own[1] - own[0]) / (range[1] - range[0]);
  return { gain, offset: own[0] - gain * range[0] };
}
