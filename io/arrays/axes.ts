import type { NumberArray } from '../../numerics/plain-data.ts';
import { countOf } from '../../numerics/tensor.ts';

export const ALPHA_NOTE = 'Its transparency was dropped: every pixel counts in full.';
export const PALETTE_NOTE = 'It has a palette, and was read as the colours that it shows.';

/** How far apart neighbours lie along each axis, in C order. */
export function stridesOf(shape: readonly number[]): number[] {
  return shape.map((_, axis) => countOf(shape.slice(axis + 1)));
}

/** Fills `out`, in C order, with the values at first + Σ indexₖ·stepₖ. */
export function copyStrided(
  data: NumberArray,
  first: number,
  counts: readonly number[],
  steps: readonly number[],
  out: NumberArray,
): void {
  const axes = [...counts.keys()].filter((axis) => counts[axis] > 1);
  let written = 0;
  function copy(depth: number, start: number): void {
    const [count, step] = [counts[axes[depth]] ?? 1, steps[axes[depth]] ?? 0];
    for (let index = 0; index < count; index++) {
      if (depth >= axes.length - 1) {
        out[written++] = data[start + index * step];
      } else {
        copy(depth + 1, start + index * step);
      }
    }
  }
  copy(0, first);
}

/** Copies into C order, with the axes rearranged as by `numpy.transpose(data, order)`. */
export function transpose(
  data: NumberArray,
  shape: readonly number[],
  order: readonly number[],
): NumberArray {
  const moved = order.filter((axis) => shape[axis] > 1);
  if (moved.every((axis, place) => place === 0 || axis > moved[place - 1])) {
    return data;
  }
  const strides = stridesOf(shape);
  const [counts, steps] = [shape, strides].map((all) => moved.map((axis) => all[axis]));
  const result = data.slice();
  copyStrided(data, 0, counts, steps, result);
  return result;
}

/** The listed channels of interleaved pixels. */
export function pickChannels(
  data: NumberArray,
  channels: number,
  kept: readonly number[],
): NumberArray {
  if (kept.length === channels) {
    return data;
  }
  const result = data.slice(0, (data.length / channels) * kept.length);
  let written = 0;
  for (let pixel = 0; pixel < data.length; pixel += channels) {
    for (const channel of kept) {
      result[written++] = data[pixel + channel];
    }
  }
  return result;
}

/** Grey has no colour axis. */
export function pictureShape(rows: number, columns: number, channels: number): number[] {
  return channels === 1 ? [rows, columns] : [rows, columns, channels];
}
