// Which points of k-space are measured. A sampling has one byte for each: 1 if it is, else 0.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { randomSubset } from '../../../numerics/random-subset.ts';
import type { Plane } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { ArrayOption, arrayOption } from '../../options.ts';
import { asGrey } from '../grey.ts';

const FIELD: string = 'operator.mask';
/** Of the half-width of k-space. The density of `points` falls to a half at this radius. */
const KNEE: number = 0.25;

const pattern = z.strictObject({
  kind: z.enum(['equispaced', 'random', 'points', 'radial']),
  acceleration: z.number().min(1).max(100).default(4).describe('one sample in this many is kept'),
  centreShare: z
    .number()
    .min(0)
    .max(1)
    .default(0.08)
    .describe("the fully sampled centre's share of the width"),
  seed: z.int().min(0).default(0).describe('fixes the random samples'),
});

type Pattern = z.output<typeof pattern>;

export const samplingOption: z.ZodUnion<[typeof pattern, typeof arrayOption]> = z.union(
  [pattern, arrayOption],
  { error: 'expected a file, or a pattern such as {kind: equispaced, acceleration: 4}' },
);

/** The distance from the centre of k-space, as a share of the way to an edge. */
export function radiusOf(index: number, { rows, columns }: Plane): number {
  const down = (Math.floor(index / columns) - (rows >> 1)) / rows;
  return 2 * Math.sqrt(down ** 2 + (((index % columns) - (columns >> 1)) / columns) ** 2);
}

function isCentral(index: number, length: number, share: number): boolean {
  const width = Math.round(share * length);
  const first = (length >> 1) - (width >> 1);
  return index >= first && index < first + width;
}

/** The central ones, and others up to one in `acceleration`. */
function choose(
  isSure: readonly boolean[],
  { kind, acceleration, seed }: Pattern,
  weightOf?: (index: number) => number,
): Uint8Array {
  const chosen = Uint8Array.from(isSure, Number);
  const others = [...isSure.keys()].filter((index) => !isSure[index]);
  const count = Math.round(isSure.length / acceleration) - (isSure.length - others.length);
  if (count < 0 || count + isSure.length === others.length) {
    throw new InputError(
      `${FIELD}.acceleration`,
      'leaves too few samples for the fully sampled centre. Lower it, or lower centreShare.',
    );
  }
  const picks =
    kind === 'equispaced'
      ? Array.from({ length: count }, (_, k) => Math.floor(((k + 0.5) * others.length) / count))
      : randomSubset(
          others.length,
          count,
          { seed, purpose: 'k-space' },
          weightOf && ((k): number => weightOf(others[k])),
        );
  for (const pick of picks) {
    chosen[others[pick]] = 1;
  }
  return chosen;
}

/** Spokes at the golden angle, on the nearest grid points, until there are enough samples. */
function spokes({ rows, columns }: Plane, acceleration: number): Uint8Array {
  const sampled = new Uint8Array(rows * columns);
  const steps = Math.max(rows, columns);
  let count = 0;
  for (let spoke = 0; count * acceleration < sampled.length && spoke < 8 * steps; spoke++) {
    const angle = (spoke * Math.PI * (Math.sqrt(5) - 1)) / 2;
    const reach = 2 * steps * Math.max(Math.abs(Math.sin(angle)), Math.abs(Math.cos(angle)));
    for (let step = -steps; step <= steps; step++) {
      const row = (rows >> 1) + Math.round((step * rows * Math.sin(angle)) / reach);
      const column = (columns >> 1) + Math.round((step * columns * Math.cos(angle)) / reach);
      if (row >= 0 && row < rows && column >= 0 && column < columns) {
        count += 1 - sampled[row * columns + column];
        sampled[row * columns + column] = 1;
      }
    }
  }
  return sampled;
}

function fromPattern(given: Pattern, plane: Plane): Uint8Array {
  const { rows, columns } = plane;
  const { kind, centreShare } = given;
  if (kind === 'radial') {
    return spokes(plane, given.acceleration);
  }
  const across = Array.from({ length: columns }, (_, j) => isCentral(j, columns, centreShare));
  if (kind === 'points') {
    const isSure = Array.from(
      { length: rows * columns },
      (_, i) => across[i % columns] && isCentral(Math.floor(i / columns), rows, centreShare),
    );
    return choose(isSure, given, (i) => 1 / (1 + (radiusOf(i, plane) / KNEE) ** 2));
  }
  const lines = choose(across, given);
  return new Uint8Array(rows * columns).map((_, i) => lines[i % columns]);
}

function fromArray({ tensor, label }: ArrayOption, { rows, columns }: Plane): Uint8Array {
  const { shape, data } = asGrey(tensor);
  const [height, width] = shape.length === 1 ? [1, shape[0]] : shape;
  const fits = [rows, 1].some((a) => [columns, 1].some((b) => sameShape([a, b], [height, width])));
  if (!fits || shape.length > 2) {
    throw new InputError(
      FIELD,
      `${label} is ${describeShape(shape)}, and k-space is ${rows}×${columns}. Give that shape, ` +
        'or one value for each column.',
    );
  }
  if (data.some(Number.isNaN) || data.every((value) => value === 0)) {
    throw new InputError(
      FIELD,
      `${label} marks no sample, or holds NaN. Mark samples as non-zero.`,
    );
  }
  return new Uint8Array(rows * columns).map((_, i) =>
    Number(data[(Math.floor(i / columns) % height) * width + (i % width)] !== 0),
  );
}

/** With no mask, a point is measured unless it is zero in every coil. One with a NaN never is. */
export function samplingOf(
  given: z.output<typeof samplingOption> | undefined,
  plane: Plane,
  y: Float32Array | undefined,
): Uint8Array {
  const area = plane.rows * plane.columns;
  const sampled = given
    ? given instanceof ArrayOption
      ? fromArray(given, plane)
      : fromPattern(given, plane)
    : new Uint8Array(area).fill(y ? 0 : 1);
  for (let i = 0; y && i < area; i++) {
    let total = 0;
    for (let at = i; at < y.length; at += area) {
      total += Math.abs(y[at]);
    }
    sampled[i] = Number(given ? sampled[i] === 1 && total >= 0 : total > 0);
  }
  if (!sampled.includes(1)) {
    throw new InputError('observation', 'holds no sample of k-space. Check the file.');
  }
  return sampled;
}
