// Words of an interleaved batch: each holds one coordinate of four draws.

export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

/** out = Mx for one group of four draws. M lies in strips of four rows, column after column. */
export function groupProduct(
  rows: usize,
  columns: usize,
  out: usize,
  matrix: usize,
  x: usize,
): void {
  const end = x + columns * 16;
  for (let row: usize = 0; row < rows; row += 4, out += 64) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let at = x; at < end; at += 16, matrix += 16) {
      const value = v128.load(at);
      a = addProduct(a, v128.load32_splat(matrix, 0), value);
      b = addProduct(b, v128.load32_splat(matrix, 4), value);
      c = addProduct(c, v128.load32_splat(matrix, 8), value);
      d = addProduct(d, v128.load32_splat(matrix, 12), value);
    }
    v128.store(out, a);
    if (row + 1 < rows) {
      v128.store(out, b, 16);
    }
    if (row + 2 < rows) {
      v128.store(out, c, 32);
    }
    if (row + 3 < rows) {
      v128.store(out, d, 48);
    }
  }
}

/** Σ aᵢbᵢ over `bytes` of words, for each of the four draws. */
export function groupDot(bytes: usize, a: usize, b: usize): v128 {
  let sum = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    sum = addProduct(sum, v128.load(a + i), v128.load(b + i));
  }
  return sum;
}
