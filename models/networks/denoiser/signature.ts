// What a graph's own inputs and outputs show of how to call it.
import { InputError } from '../../../numerics/failure.ts';
import { inputsOf, type Length, type OnnxModel, outputsOf, type Port } from '../onnx/model.ts';
import type { Description } from './description.ts';

export const MODEL_FIELD: string = 'prior.model';

export type Layout = NonNullable<Description['layout']>;

/** A length is undefined where the graph leaves it free. */
export interface Signature {
  readonly image: Port;
  readonly noise: Port | undefined;
  /** Whether the network takes its time as an integer. */
  readonly isStepped: boolean;
  readonly output: Port;
  readonly layout: Layout;
  readonly batch: number | undefined;
  readonly channels: number | undefined;
  readonly rows: number | undefined;
  readonly columns: number | undefined;
}

/** Colour, and a channel for σ. */
const MOST_CHANNELS: number = 4;
const NOISE_NAME: RegExp = /sigma|level|map|time|^t$/i;

function fixed(length: Length | undefined): number | undefined {
  return typeof length === 'number' ? length : undefined;
}

export function describePort({ name, type, shape }: Port): string {
  return `${name} (${type} [${shape?.map((length) => length || '?').join(', ') ?? '…'}])`;
}

/** A free length follows the picture's, which serves one number for each picture and a map alike. */
export function shapeBeside(port: Port, pictures: readonly number[]): number[] {
  return (port.shape ?? ['']).map((length, axis) => fixed(length) ?? pictures[axis]);
}

/** Orders inputs by how much they look like the picture. */
function likeness({ name, shape }: Port): number {
  const isPicture = !shape || (shape.length === 4 && shape.slice(1).some((length) => length !== 1));
  return 2 * Number(isPicture) + Number(!NOISE_NAME.test(name));
}

function layoutOf(image: Port, stated: Layout | undefined): Layout {
  const couldBeChannels = (axis: number): boolean =>
    (fixed(image.shape?.[axis]) ?? Infinity) <= MOST_CHANNELS;
  if (couldBeChannels(1) === couldBeChannels(3)) {
    return stated ?? 'channels-first';
  }
  const shown = couldBeChannels(1) ? 'channels-first' : 'channels-last';
  if (stated && stated !== shown) {
    throw new InputError(
      'prior.layout',
      `is ${stated}, and the network takes ${describePort(image)}. Set it to ${shown}.`,
    );
  }
  return shown;
}

export function signatureOf(model: OnnxModel, stated: Description): Signature {
  const inputs = inputsOf(model);
  const [image, noise, extra] = inputs.toSorted((a, b) => likeness(b) - likeness(a));
  if (!image || extra || image.type !== 'float32' || (image.shape?.length ?? 4) !== 4) {
    throw new InputError(
      MODEL_FIELD,
      `takes ${inputs.map(describePort).join(', ') || 'nothing'}. Export it with a float32 ` +
        'batch of pictures, of four axes, and at most one more input, for the noise level or time.',
    );
  }
  const layout = layoutOf(image, stated.layout);
  const order = layout === 'channels-first' ? [0, 1, 2, 3] : [0, 3, 1, 2];
  const [batch, channels, rows, columns] = order.map((axis) => fixed(image.shape?.[axis]));
  const isStepped = noise?.type.startsWith('int') ?? false;
  const [output] = outputsOf(model);
  return { image, noise, isStepped, output, layout, batch, channels, rows, columns };
}
