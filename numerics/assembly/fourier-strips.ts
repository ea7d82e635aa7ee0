// Moves data between arrays, whose rows are `pitch` bytes apart, and strips of `length` elements
// of `words` complex words each. `room` is the number of bytes left in a row, and may be negative.
import { imaginaryAt, put, realAt, WORD } from './fourier/word';
import { lanesWithin, storeWithin } from './lanes/store';
import { transpose } from './lanes/transpose';

/** Lanes past the row's end are zero, since they may be paired with lanes that matter. */
function take(address: usize, room: isize): v128 {
  if (room >= 16) {
    return v128.load(address);
  }
  return room > 0 ? v128.and(v128.load(address), lanesWithin(room)) : f32x4.splat(0);
}

function give(address: usize, value: v128, room: isize): void {
  if (room >= 16) {
    v128.store(address, value);
  } else if (room > 0) {
    storeWithin(address, value, room);
  }
}

/** Each lane takes one column. */
export function gatherColumns(
  length: usize,
  words: usize,
  strip: usize,
  pitch: usize,
  real: usize,
  realRoom: isize,
  imaginary: usize,
  imaginaryRoom: isize,
): void {
  for (let row: usize = 0; row < length; row++, real += pitch, imaginary += pitch) {
    for (let i: isize = 0; i < <isize>words * 16; i += 16, strip += WORD) {
      v128.store(strip, inline.always(take(real + i, realRoom - i)));
      v128.store(strip, inline.always(take(imaginary + i, imaginaryRoom - i)), 16);
    }
  }
}

export function scatterColumns(
  length: usize,
  words: usize,
  strip: usize,
  pitch: usize,
  real: usize,
  realRoom: isize,
  imaginary: usize,
  imaginaryRoom: isize,
): void {
  for (let row: usize = 0; row < length; row++, real += pitch, imaginary += pitch) {
    for (let i: isize = 0; i < <isize>words * 16; i += 16, strip += WORD) {
      inline.always(give(real + i, realAt(strip), realRoom - i));
      inline.always(give(imaginary + i, imaginaryAt(strip), imaginaryRoom - i));
    }
  }
}

/**
 * From Z, the transform of a + ib for real columns a and b, writes the first half of theirs:
 * 2A(k) = Z(k) + Z*(−k) and 2iB(k) = Z(k) − Z*(−k). The columns of b follow those of a.
 */
export function splitColumnPairs(
  length: usize,
  words: usize,
  strip: usize,
  pitch: usize,
  real: usize,
  imaginary: usize,
  room: isize,
): void {
  const half = f32x4.splat(0.5);
  const width = <isize>words * 16;
  for (let k: usize = 0; k * 2 <= length; k++, real += pitch, imaginary += pitch) {
    let z = strip + k * words * WORD;
    let mirror = strip + select<usize>(0, length - k, k === 0) * words * WORD;
    for (let a: isize = 0; a < width; a += 16, z += WORD, mirror += WORD) {
      const b = a + width;
      const zr = f32x4.mul(half, realAt(z));
      const zi = f32x4.mul(half, imaginaryAt(z));
      const mr = f32x4.mul(half, realAt(mirror));
      const mi = f32x4.mul(half, imaginaryAt(mirror));
      inline.always(give(real + a, f32x4.add(zr, mr), room - a));
      inline.always(give(imaginary + a, f32x4.sub(zi, mi), room - a));
      inline.always(give(real + b, f32x4.add(zi, mi), room - b));
      inline.always(give(imaginary + b, f32x4.sub(mr, zr), room - b));
    }
  }
}

/** Undoes `splitColumnPairs`, and exchanges the parts of Z for an inverse transform. */
export function mergeColumnPairs(
  length: usize,
  words: usize,
  strip: usize,
  pitch: usize,
  real: usize,
  imaginary: usize,
  room: isize,
): void {
  const width = <isize>words * 16;
  for (let k: usize = 0; k * 2 <= length; k++, real += pitch, imaginary += pitch) {
    let z = strip + k * words * WORD;
    let mirror = strip + select<usize>(0, length - k, k === 0) * words * WORD;
    for (let a: isize = 0; a < width; a += 16, z += WORD, mirror += WORD) {
      const b = a + width;
      const ar = inline.always(take(real + a, room - a));
      const ai = inline.always(take(imaginary + a, room - a));
      const br = inline.always(take(real + b, room - b));
      const bi = inline.always(take(imaginary + b, room - b));
      put(mirror, f32x4.sub(br, ai), f32x4.add(ar, bi));
      put(z, f32x4.add(br, ai), f32x4.sub(ar, bi));
    }
  }
}

/** Each lane takes one of `rows` consecutive rows, at most four; the other lanes are zero. */
export function gatherRows(
  length: usize,
  rows: usize,
  strip: usize,
  real: usize,
  imaginary: usize,
): void {
  const pitch = length * 4;
  let i: usize = 0;
  for (; rows === 4 && i + 16 <= pitch; i += 16, strip += 4 * WORD) {
    inline.always(transpose(strip, WORD, real + i, pitch));
    inline.always(transpose(strip + 16, WORD, imaginary + i, pitch));
  }
  for (; i < pitch; i += 4, strip += WORD) {
    put(strip, f32x4.splat(0), f32x4.splat(0));
    for (let row: usize = 0; row < rows; row++) {
      store<f32>(strip + 4 * row, load<f32>(real + row * pitch + i));
      store<f32>(strip + 4 * row, load<f32>(imaginary + row * pitch + i), 16);
    }
  }
}

export function scatterRows(
  length: usize,
  rows: usize,
  strip: usize,
  real: usize,
  imaginary: usize,
): void {
  const pitch = length * 4;
  let i: usize = 0;
  for (; rows === 4 && i + 16 <= pitch; i += 16, strip += 4 * WORD) {
    inline.always(transpose(real + i, pitch, strip, WORD));
    inline.always(transpose(imaginary + i, pitch, strip + 16, WORD));
  }
  for (; i < pitch; i += 4, strip += WORD) {
    for (let row: usize = 0; row < rows; row++) {
      store<f32>(real + row * pitch + i, load<f32>(strip + 4 * row));
      store<f32>(imaginary + row * pitch + i, load<f32>(strip + 4 * row, 16));
    }
  }
}
