// From a PNG's compressed lines to its samples.
import { inflateSync } from 'node:zlib';
import type { ArrayFile } from '../file.ts';

export interface PixelLayout {
  readonly rows: number;
  readonly columns: number;
  /** In a pixel, alpha included. */
  readonly samples: number;
  readonly bits: number;
  readonly isInterlaced: boolean;
}

/** A first row and column, and the steps down and across. */
type Pass = readonly [top: number, left: number, down: number, across: number];

const WHOLE: readonly Pass[] = [[0, 0, 1, 1]];
const ADAM7: readonly Pass[] = [
  [0, 0, 8, 8],
  [0, 4, 8, 8],
  [4, 0, 8, 4],
  [0, 2, 4, 4],
  [2, 0, 4, 2],
  [0, 1, 2, 2],
  [1, 0, 2, 1],
];
const FILTER = { none: 0, left: 1, up: 2, average: 3, paeth: 4 } as const;

/** The neighbour that is nearest to left + up − corner. */
function paeth(left: number, up: number, corner: number): number {
  const fromLeft = Math.abs(up - corner);
  const fromUp = Math.abs(left - corner);
  const fromCorner = Math.abs(left + up - 2 * corner);
  if (fromLeft <= fromUp && fromLeft <= fromCorner) {
    return left;
  }
  return fromUp <= fromCorner ? up : corner;
}

/** Adds to each byte what the filter predicted of it. The pixel before lies `lag` bytes back. */
function unfilter(line: Uint8Array, above: Uint8Array, filter: number, lag: number): void {
  for (let at = 0; filter !== FILTER.none && at < line.length; at++) {
    const left = at < lag ? 0 : line[at - lag];
    if (filter === FILTER.paeth) {
      line[at] += paeth(left, above[at], at < lag ? 0 : above[at - lag]);
    } else if (filter === FILTER.average) {
      line[at] += (left + above[at]) >> 1;
    } else {
      line[at] += filter === FILTER.up ? above[at] : left;
    }
  }
}

function sampleAt(line: Uint8Array, index: number, bits: number): number {
  if (bits === 16) {
    return (line[2 * index] << 8) | line[2 * index + 1];
  }
  const bit = index * bits;
  return (line[bit >>> 3] >> (8 - bits - (bit & 7))) & ((1 << bits) - 1);
}

/** The first `kept` samples of each pixel. */
export function decodePixels(
  file: ArrayFile,
  compressed: Uint8Array,
  { rows, columns, samples, bits, isInterlaced }: PixelLayout,
  kept: number,
): Uint8Array | Uint16Array {
  const passes = (isInterlaced ? ADAM7 : WHOLE)
    .filter(([top, left]) => top < rows && left < columns)
    .map(([top, left, down, across]) => {
      const count = Math.ceil((columns - left) / across);
      return { top, left, down, across, count, bytes: Math.ceil((count * samples * bits) / 8) };
    });
  // Each line starts with its filter.
  const size = passes.reduce(
    (sum, { top, down, bytes }) => sum + Math.ceil((rows - top) / down) * (1 + bytes),
    0,
  );
  let lines: Uint8Array;
  try {
    lines = inflateSync(compressed, { maxOutputLength: size });
  } catch {
    lines = new Uint8Array();
  }
  if (lines.length !== size) {
    throw file.damage('its lines do not match its size');
  }
  const values = new (bits === 16 ? Uint16Array : Uint8Array)(rows * columns * kept);
  let start = 0;
  for (const { top, left, down, across, count, bytes } of passes) {
    let above: Uint8Array = new Uint8Array(bytes);
    for (let row = top; row < rows; row += down, start += 1 + bytes) {
      if (lines[start] > FILTER.paeth) {
        throw file.damage(`a line has the unknown filter ${lines[start]}`);
      }
      const line = lines.subarray(start + 1, start + 1 + bytes);
      unfilter(line, above, lines[start], Math.ceil((samples * bits) / 8));
      above = line;
      for (let pixel = 0; pixel < count; pixel++) {
        const first = (row * columns + left + pixel * across) * kept;
        for (let sample = 0; sample < kept; sample++) {
          values[first + sample] = sampleAt(line, pixel * samples + sample, bits);
        }
      }
    }
  }
  return values;
}
