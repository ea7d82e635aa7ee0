import type { Vector } from './arena.ts';
import { InputError } from './failure.ts';
import { countOf, describeShape, type Tensor } from './tensor.ts';

/**
 * Where an image or a measurement lives. In kernel memory its channels lie one after another,
 * each a contiguous signal, picture or volume, so that a kernel sees only plain rows.
 */
export interface Space {
  /** [length], [rows, columns] or [planes, rows, columns]. */
  readonly extent: readonly number[];
  readonly channels: number;
  /** Set where the two channels are the real and imaginary parts. */
  readonly isComplex?: boolean;
}

export interface Plane {
  readonly rows: number;
  readonly columns: number;
}

/** The space of a user's array. A last axis of 3, after rows and columns, is colour. */
export function spaceOf(shape: readonly number[]): Space {
  const isColour = shape.length === 3 && shape[2] === 3;
  return isColour ? { extent: shape.slice(0, 2), channels: 3 } : { extent: shape, channels: 1 };
}

export function complexSpace(extent: readonly number[]): Space {
  return { extent, channels: 2, isComplex: true };
}

/** As `spaceOf`, for an array that may be complex. */
export function spaceOfTensor({ shape, isComplex }: Tensor): Space {
  return isComplex ? complexSpace(shape.slice(0, -1)) : spaceOf(shape);
}

export function shapeOf(space: Space): number[] {
  return space.channels === 1 ? [...space.extent] : [...space.extent, space.channels];
}

export function sizeOf(space: Space): number {
  return countOf(space.extent) * space.channels;
}

/** One channel's rows and columns, for a part that works on pictures. A signal is one row. */
export function planeOf(space: Space, field: string): Plane {
  const { extent } = space;
  if (extent.length > 2) {
    throw new InputError(
      field,
      `this kind works on signals and pictures, and the data is ${describeShape(extent)}. ` +
        'Give (rows, columns), or (rows, columns, 3) for colour.',
    );
  }
  return { rows: extent.at(-2) ?? 1, columns: extent.at(-1) ?? 1 };
}

/** A view of one of the equal parts that lie one after another in `whole`. */
export function channelOf(whole: Vector, channel: number, channels: number): Vector {
  const length = whole.length / channels;
  return whole.subarray(channel * length, (channel + 1) * length);
}

/** Copies a user's values into `out`, one channel after another. */
export function toPlanar(data: Float32Array, space: Space, out: Float32Array): void {
  const { channels } = space;
  const pixels = countOf(space.extent);
  for (let channel = 0; channel < channels; channel++) {
    for (let pixel = 0; pixel < pixels; pixel++) {
      out[channel * pixels + pixel] = data[pixel * channels + channel];
    }
  }
}

/** The inverse of `toPlanar`, into a new array. */
export function fromPlanar(planar: Float32Array, space: Space): Tensor {
  const { channels } = space;
  const pixels = countOf(space.extent);
  const data = new Float32Array(pixels * channels);
  for (let channel = 0; channel < channels; channel++) {
    for (let pixel = 0; pixel < pixels; pixel++) {
      data[pixel * channels + channel] = planar[channel * pixels + pixel];
    }
  }
  return { shape: shapeOf(space), data, ...(space.isComplex && { isComplex: true }) };
}
