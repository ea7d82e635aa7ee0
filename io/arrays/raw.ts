// Arrays that lie in a file as plain elements, one after another.
import type { NumberArray } from '../../numerics/plain-data.ts';
import type { Range, Selection } from '../../numerics/slice.ts';
import { countOf } from '../../numerics/tensor.ts';
import { copyStrided, stridesOf } from './axes.ts';
import { type Bytes, readExactly } from './bytes.ts';
import { allocateLike, decodeElements, type ElementType, swapBytes } from './elements.ts';
import type { ArrayFile } from './file.ts';
import { arrange, ascending } from './selection.ts';

export interface RawLayout {
  readonly bytes: Bytes;
  readonly offset: number;
  readonly type: ElementType;
  readonly isBigEndian: boolean;
  /** The selection's axes, from the slowest to the fastest. */
  readonly order: readonly number[];
  /** Whether each value's highest bit is stored inverted, as FITS does with unsigned numbers. */
  readonly isBiased?: boolean;
}

/** The most elements that are read in one piece for the sake of some of them. */
const PIECE: number = 2 ** 18;

interface Piece {
  readonly first: number;
  readonly span: number;
  readonly counts: readonly number[];
}

/** Halves a box of ascending ranges until each part is short, or has no gaps. */
function* piecesOf(ranges: readonly Range[], strides: readonly number[]): Generator<Piece> {
  const along = (measure: (range: Range) => number): number =>
    ranges.reduce((sum, range, axis) => sum + measure(range) * strides[axis], 0);
  const counts = ranges.map(({ count }) => count);
  const span = 1 + along(({ step, count }) => step * (count - 1));
  if (span <= PIECE || span === countOf(counts)) {
    yield { first: along(({ start }) => start), span, counts };
    return;
  }
  const axis = counts.findIndex((count) => count > 1);
  const { start, step, count } = ranges[axis];
  const half = Math.floor(count / 2);
  yield* piecesOf(ranges.with(axis, { start, step, count: half }), strides);
  yield* piecesOf(
    ranges.with(axis, { start: start + half * step, step, count: count - half }),
    strides,
  );
}

function decode(stored: Buffer<ArrayBuffer>, layout: RawLayout): NumberArray {
  const { type, isBigEndian, isBiased } = layout;
  const width = type.bits / 8;
  if (isBigEndian) {
    swapBytes(stored, type.bits);
  }
  for (let high = width - 1; isBiased && high < stored.length; high += width) {
    stored[high] ^= 0x80;
  }
  return decodeElements(stored.buffer, type);
}

/** The selected values, in C order. Little of the rest is read, and none of it is held. */
export async function readRaw(
  file: ArrayFile,
  layout: RawLayout,
  selection: Pick<Selection, 'lengths' | 'ranges'>,
): Promise<NumberArray> {
  const { bytes, offset, type, order } = layout;
  const width = type.bits / 8;
  bytes.checkLength(offset + width * countOf(selection.lengths));
  const ranges = order.map((axis) => ascending(selection.ranges[axis]));
  const strides = stridesOf(order.map((axis) => selection.lengths[axis]));
  const steps = ranges.map(({ step }, axis) => step * strides[axis]);
  const total = countOf(ranges.map(({ count }) => count));
  let values = allocateLike(type, 0);
  let filled = 0;
  for (const { first, span, counts } of piecesOf(ranges, strides)) {
    const piece = decode(
      await readExactly(file, bytes, offset + first * width, span * width),
      layout,
    );
    if (span === total && countOf(counts) === total) {
      values = piece;
    } else {
      values = filled === 0 ? allocateLike(type, total) : values;
      copyStrided(piece, 0, counts, steps, values.subarray(filled));
      filled += countOf(counts);
    }
  }
  return arrange(values, selection.ranges, order);
}

/** The values that stored ones stand for, slope·v + intercept, with NaN in place of `blank`. */
export function rescale(
  stored: NumberArray,
  slope: number,
  intercept: number,
  blank?: number,
): Float64Array {
  const values = new Float64Array(stored.length);
  for (let index = 0; index < values.length; index++) {
    values[index] = stored[index] === blank ? Number.NaN : slope * stored[index] + intercept;
  }
  return values;
}
