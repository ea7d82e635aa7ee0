import { swapBytes } from '../elements.ts';

export const NO_PREDICTOR = 1;
const HORIZONTAL_PREDICTOR = 2;
export const FLOAT_PREDICTOR = 3;

/** How the rows of a strip or tile are laid out once it is expanded. */
export interface RowCoding {
  readonly bits: number;
  readonly littleEndian: boolean;
  readonly predictor: number;
  /** Interleaved samples per pixel. */
  readonly samples: number;
}

/** The bytes that hold a value of so many bits once it is unpacked. */
export function widthOf(bits: number): number {
  return 2 ** Math.ceil(Math.log2(Math.ceil(bits / 8)));
}

/** A stored row of `count` values, as whole little-endian elements. It may be changed in place. */
export function decodeRow(row: Buffer, count: number, coding: RowCoding): Buffer {
  const { bits, littleEndian, predictor, samples } = coding;
  if (bits % 8 !== 0) {
    return unpackBits(row, count, bits);
  }
  if (predictor === FLOAT_PREDICTOR) {
    accumulate(row, 1, samples);
    return interleaveBytes(row, count);
  }
  // Differences are between whole values, so the byte order has to be put right first.
  if (!littleEndian) {
    swapBytes(row, bits);
  }
  if (predictor === HORIZONTAL_PREDICTOR) {
    accumulate(row, bits / 8, samples);
  }
  return row;
}

/** Reverses the bits of each byte, in place. */
export function reverseBits(bytes: Buffer): Buffer {
  for (let at = 0; at < bytes.length; at++) {
    let reversed = 0;
    for (let bit = 0; bit < 8; bit++) {
      reversed = (reversed << 1) | ((bytes[at] >> bit) & 1);
    }
    bytes[at] = reversed;
  }
  return bytes;
}

/** Adds to each value the one a pixel before it, byte by byte so that any width will do. */
function accumulate(row: Buffer, width: number, samples: number): void {
  const lag = width * samples;
  for (let start = lag; start < row.length; start += width) {
    let sum = 0;
    for (let at = start; at < start + width; at++) {
      sum = (sum >> 8) + row[at] + row[at - lag];
      row[at] = sum;
    }
  }
}

/** The float predictor stores every value's most significant byte first, then the next, and so on. */
function interleaveBytes(row: Buffer, count: number): Buffer {
  const width = row.length / count;
  const values = Buffer.alloc(row.length);
  for (let byte = 0; byte < width; byte++) {
    for (let index = 0; index < count; index++) {
      values[index * width + width - 1 - byte] = row[byte * count + index];
    }
  }
  return values;
}

function unpackBits(row: Buffer, count: number, bits: number): Buffer {
  const values = bits < 8 ? new Uint8Array(count) : new Uint16Array(count);
  let held = 0;
  let heldBits = 0;
  let read = 0;
  for (let index = 0; index < count; index++) {
    for (; heldBits < bits; heldBits += 8) {
      held = (held << 8) | row[read++];
    }
    heldBits -= bits;
    values[index] = (held >>> heldBits) & ((1 << bits) - 1);
  }
  return Buffer.from(values.buffer);
}
