// Interleaved batches. Draws go in groups of four, and a group is `bytes` long: a word for each
// coordinate. A number for each draw is a float64.
import { addProduct, groupDot, groupProduct } from './batch/product';

function numbersAt(address: usize): v128 {
  const low = f32x4.demote_f64x2_zero(v128.load(address));
  return f32x4.shuffle(low, f32x4.demote_f64x2_zero(v128.load(address, 16)), 0, 1, 4, 5);
}

/** Copies `count` draws, each `width` long, from rows into groups, or back. */
export function interleave(
  count: usize,
  width: usize,
  groups: usize,
  rows: usize,
  isBack: bool,
): void {
  for (let draw: usize = 0; draw < count; draw++) {
    let lane = groups + (draw >> 2) * width * 16 + (draw & 3) * 4;
    for (const end = rows + width * 4; rows < end; rows += 4, lane += 16) {
      if (isBack) {
        store<u32>(rows, load<u32>(lane));
      } else {
        store<u32>(lane, load<u32>(rows));
      }
    }
  }
}

export function dotEach(groups: usize, bytes: usize, out: usize, x: usize, y: usize): void {
  for (let group: usize = 0; group < groups; group++, out += 32) {
    const sum = inline.always(groupDot(bytes, x + group * bytes, y + group * bytes));
    v128.store(out, f64x2.promote_low_f32x4(sum));
    v128.store(out, f64x2.promote_low_f32x4(f32x4.shuffle(sum, sum, 2, 3, 0, 1)), 16);
  }
}

export function combineEach(
  groups: usize,
  bytes: usize,
  out: usize,
  a: f32,
  x: usize,
  factors: usize,
  y: usize,
): void {
  const va = f32x4.splat(a);
  for (let group: usize = 0, i: usize = 0; group < groups; group++) {
    const factor = inline.always(numbersAt(factors + group * 32));
    for (const end = i + bytes; i < end; i += 16) {
      v128.store(out + i, addProduct(f32x4.mul(va, v128.load(x + i)), factor, v128.load(y + i)));
    }
  }
}

export function chooseEach(groups: usize, bytes: usize, out: usize, flags: usize, x: usize): void {
  for (let group: usize = 0, i: usize = 0; group < groups; group++) {
    const isChosen = f32x4.ne(inline.always(numbersAt(flags + group * 32)), f32x4.splat(0));
    for (const end = i + bytes; i < end; i += 16) {
      v128.store(out + i, v128.bitselect(v128.load(x + i), v128.load(out + i), isChosen));
    }
  }
}

/** out = Mx for every draw, with one M for all. */
export function sharedProduct(
  groups: usize,
  rows: usize,
  columns: usize,
  out: usize,
  matrix: usize,
  x: usize,
): void {
  for (let group: usize = 0; group < groups; group++, out += rows * 16, x += columns * 16) {
    inline.always(groupProduct(rows, columns, out, matrix, x));
  }
}
