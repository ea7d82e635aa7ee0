// Products with a matrix in C order, whose rows are `bytes` long. Rows go four at a time, to share
// the loads of the vector; past the last row, that row is repeated and its result dropped.
import { addProduct } from './batch/product';
import { lanesWithin, storeWithin } from './lanes/store';
import { addWide, totalOf } from './lanes/sum';

/** Adds a row's last, partial word to its sum, and returns the total of the lanes. */
function finish(sum: v128, row: usize, x: usize, room: usize): f32 {
  const tail = v128.and(f32x4.mul(v128.load(row), v128.load(x)), lanesWithin(room));
  return <f32>totalOf(addWide(f64x2.splat(0), f32x4.add(sum, tail)));
}

export function matrixTimes(rows: usize, bytes: usize, out: usize, matrix: usize, x: usize): void {
  const last = matrix + (rows - 1) * bytes;
  for (let row: usize = 0; row < rows; row += 4) {
    const a = matrix + row * bytes;
    const b = min(a + bytes, last);
    const c = min(b + bytes, last);
    const d = min(c + bytes, last);
    let sumA = f32x4.splat(0);
    let sumB = sumA;
    let sumC = sumA;
    let sumD = sumA;
    let i: usize = 0;
    for (; i + 16 <= bytes; i += 16) {
      const value = v128.load(x + i);
      sumA = addProduct(sumA, v128.load(a + i), value);
      sumB = addProduct(sumB, v128.load(b + i), value);
      sumC = addProduct(sumC, v128.load(c + i), value);
      sumD = addProduct(sumD, v128.load(d + i), value);
    }
    const totals = f32x4(
      finish(sumA, a + i, x + i, bytes - i),
      finish(sumB, b + i, x + i, bytes - i),
      finish(sumC, c + i, x + i, bytes - i),
      finish(sumD, d + i, x + i, bytes - i),
    );
    storeWithin(out + row * 4, totals, (rows - row) * 4);
  }
}

/** out = Mᵀy, or out += Mᵀy if `adds` is set. */
export function transposeTimes(
  rows: usize,
  bytes: usize,
  out: usize,
  matrix: usize,
  y: usize,
  adds: bool,
): void {
  const last = matrix + (rows - 1) * bytes;
  for (let row: usize = 0; row < rows; row += 4) {
    const a = matrix + row * bytes;
    const b = min(a + bytes, last);
    const c = min(b + bytes, last);
    const d = min(c + bytes, last);
    const weights = v128.and(v128.load(y + row * 4), lanesWithin((rows - row) * 4));
    const weightA = f32x4.shuffle(weights, weights, 0, 0, 0, 0);
    const weightB = f32x4.shuffle(weights, weights, 1, 1, 1, 1);
    const weightC = f32x4.shuffle(weights, weights, 2, 2, 2, 2);
    const weightD = f32x4.shuffle(weights, weights, 3, 3, 3, 3);
    for (let i: usize = 0; i < bytes; i += 16) {
      let sum = row === 0 && !adds ? f32x4.splat(0) : v128.load(out + i);
      sum = addProduct(sum, v128.load(a + i), weightA);
      sum = addProduct(sum, v128.load(b + i), weightB);
      sum = addProduct(sum, v128.load(c + i), weightC);
      sum = addProduct(sum, v128.load(d + i), weightD);
      inline.always(storeWithin(out + i, sum, bytes - i));
    }
  }
}
