// A square matrix for each draw of an interleaved batch, in C order. A row is `bytes` long.
import { groupDot } from './batch/product';

/** A pivot is at least this share of its diagonal entry, whatever rounding has left of it. */
const LEAST_PIVOT: f32 = 1e-7;

function lessProduct(value: v128, a: v128, b: v128): v128 {
  return f32x4.sub(value, f32x4.mul(a, b));
}

export function productEach(
  groups: usize,
  bytes: usize,
  out: usize,
  matrix: usize,
  x: usize,
): void {
  for (let group: usize = 0; group < groups; group++, x += bytes) {
    for (const end = out + bytes; out < end; out += 16, matrix += bytes) {
      v128.store(out, inline.always(groupDot(bytes, matrix, x)));
    }
  }
}

/** Cholesky's L, with LLᵀ = the matrix. It goes below the diagonal, and 1/Lᵢᵢ on it. */
export function factorEach(groups: usize, bytes: usize, out: usize, matrix: usize): void {
  const area = bytes * (bytes >> 4);
  for (let group: usize = 0; group < groups; group++, out += area, matrix += area) {
    // By columns, since the entries of a column do not wait for each other.
    for (let j: usize = 0, top: usize = 0; j < bytes; j += 16, top += bytes) {
      const diagonal = v128.load(matrix + top + j);
      const rest = f32x4.sub(diagonal, inline.always(groupDot(j, out + top, out + top)));
      const pivot = f32x4.pmax(rest, f32x4.mul(f32x4.splat(LEAST_PIVOT), diagonal));
      const inverse = f32x4.div(f32x4.splat(1), f32x4.sqrt(pivot));
      v128.store(out + top + j, inverse);
      for (let row = top + bytes; row < area; row += bytes) {
        const known = inline.always(groupDot(j, out + row, out + top));
        v128.store(
          out + row + j,
          f32x4.mul(f32x4.sub(v128.load(matrix + row + j), known), inverse),
        );
      }
    }
  }
}

/** x ← L⁻¹x */
export function solveLowerEach(groups: usize, bytes: usize, x: usize, factor: usize): void {
  for (let group: usize = 0; group < groups; group++, x += bytes) {
    for (let i: usize = 0; i < bytes; i += 16, factor += bytes) {
      const rest = f32x4.sub(v128.load(x + i), inline.always(groupDot(i, factor, x)));
      v128.store(x + i, f32x4.mul(rest, v128.load(factor + i)));
    }
  }
}

/** x ← L⁻ᵀx */
export function solveUpperEach(groups: usize, bytes: usize, x: usize, factor: usize): void {
  const area = bytes * (bytes >> 4);
  for (let group: usize = 0; group < groups; group++, x += bytes, factor += area) {
    for (let i = bytes, row = factor + area; i > 0; ) {
      i -= 16;
      row -= bytes;
      const solved = f32x4.mul(v128.load(x + i), v128.load(row + i));
      v128.store(x + i, solved);
      for (let k: usize = 0; k < i; k += 16) {
        v128.store(x + k, lessProduct(v128.load(x + k), v128.load(row + k), solved));
      }
    }
  }
}

/** Inverts positive definite matrices in place, by Gauss and Jordan's elimination. */
export function invertEach(groups: usize, bytes: usize, matrix: usize): void {
  const area = bytes * (bytes >> 4);
  const one = f32x4.splat(1);
  for (let group: usize = 0; group < groups; group++, matrix += area) {
    for (let j: usize = 0, top = matrix; j < bytes; j += 16, top += bytes) {
      const inverse = f32x4.div(one, v128.load(top + j));
      v128.store(top + j, one);
      for (let k: usize = 0; k < bytes; k += 16) {
        v128.store(top + k, f32x4.mul(v128.load(top + k), inverse));
      }
      for (let row = matrix; row < matrix + area; row += bytes) {
        if (row !== top) {
          const share = v128.load(row + j);
          v128.store(row + j, f32x4.splat(0));
          for (let k: usize = 0; k < bytes; k += 16) {
            v128.store(row + k, lessProduct(v128.load(row + k), share, v128.load(top + k)));
          }
        }
      }
    }
  }
}
