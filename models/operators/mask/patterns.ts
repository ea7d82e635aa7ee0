// Holes that a job describes in a few numbers. Each is the same in every channel.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { randomSubset } from '../../../numerics/random-subset.ts';
import type { Space } from '../../../numerics/space.ts';
import { countOf } from '../../../numerics/tensor.ts';

/** A mask's byte where an entry is observed. It is 0 elsewhere. */
export const OBSERVED: number = 255;

export const boxOption = z.strictObject({
  top: z.int().min(0).optional().describe('the first row; by default the box is centred'),
  left: z.int().min(0).optional().describe('the first column; by default the box is centred'),
  rows: z.int().min(1).default(1).describe('the height, in pixels'),
  columns: z.int().min(1).describe('the width, in pixels'),
});

export const randomOption = z.strictObject({
  missing: z.number().gt(0).lt(1).describe('the share of the pixels that are lost'),
  seed: z.int().min(0).default(0).describe('fixes which pixels are lost'),
});

/** In a volume, the box goes through every plane. */
export function hideBox(
  box: z.output<typeof boxOption>,
  space: Space,
  observed: Uint8Array,
  field: string = 'operator.box',
): void {
  const rows = space.extent.at(-2) ?? 1;
  const columns = space.extent.at(-1) ?? 1;
  const { top = (rows - box.rows) >> 1, left = (columns - box.columns) >> 1 } = box;
  if (Math.min(top, left) < 0 || top + box.rows > rows || left + box.columns > columns) {
    throw new InputError(
      field,
      `reaches past the edge of the ${rows}×${columns} picture. Move it, or make it smaller.`,
    );
  }
  for (let corner = top * columns + left; corner < observed.length; corner += rows * columns) {
    for (let at = corner; at < corner + box.rows * columns; at += columns) {
      observed.fill(0, at, at + box.columns);
    }
  }
}

export function hideAtRandom(
  { missing, seed }: z.output<typeof randomOption>,
  space: Space,
  observed: Uint8Array,
): void {
  const pixels = countOf(space.extent);
  const count = Math.round(missing * pixels);
  for (const pixel of randomSubset(pixels, count, { seed, purpose: 'mask' })) {
    for (let at = pixel; at < observed.length; at += pixels) {
      observed[at] = 0;
    }
  }
}
