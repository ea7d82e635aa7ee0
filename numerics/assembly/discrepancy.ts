// Sums of Gaussian kernels over pairs of points, for the maximum mean discrepancy.
import { horner } from './counts/elementary';
import { addWide, totalOf } from './lanes/sum';

/** The square, kept above the denormal numbers, which are slow. */
function squared(value: v128): v128 {
  return f32x4.pmax(f32x4.mul(value, value), f32x4.splat(1e-18));
}

/** e + e² + e⁴ + e⁸ + e¹⁶, for e = 2^−halvings. */
function fiveWidths(halvings: v128): v128 {
  const capped = f32x4.pmin(halvings, f32x4.splat(40));
  // Adding 1.5·2²³ rounds to a whole number, and leaves it in the lowest bits.
  const rounded = f32x4.add(capped, f32x4.splat(12582912));
  const rest = f32x4.sub(f32x4.sub(rounded, f32x4.splat(12582912)), capped);
  const x = f32x4.mul(rest, f32x4.splat(Mathf.LN2));
  const tail = horner(
    horner(horner(f32x4.splat(1.0 / 720), x, 1.0 / 120), x, 1.0 / 24),
    x,
    1.0 / 6,
  );
  const series = horner(horner(horner(tail, x, 0.5), x, 1), x, 1);
  const e1 = i32x4.sub(series, i32x4.shl(rounded, 23));
  const e2 = squared(e1);
  const e4 = squared(e2);
  const e8 = squared(e4);
  return f32x4.add(f32x4.add(f32x4.add(e1, e2), f32x4.add(e4, e8)), squared(e8));
}

function addSquare(sum: v128, a: v128, b: v128): v128 {
  const difference = f32x4.sub(a, b);
  return f32x4.add(sum, f32x4.mul(difference, difference));
}

/**
 * Σ exp(−2ʲ·rate·‖p − point‖²), over j from 0 to 4 and the points p of some blocks. A block holds 16
 * points, one coordinate after another. So does the one in which `point` lies.
 */
export function gaussianKernelSum(
  blocks: usize,
  dimensions: usize,
  points: usize,
  point: usize,
  rate: f32,
): f64 {
  const gain = f32x4.splat(rate * Mathf.LOG2E);
  const bytes = dimensions * 64;
  let total = f64x2.splat(0);
  for (let block = points; block < points + blocks * bytes; block += bytes) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let i: usize = 0; i < bytes; i += 64) {
      const coordinate = v128.load32_splat(point + i);
      a = addSquare(a, v128.load(block + i, 0), coordinate);
      b = addSquare(b, v128.load(block + i, 16), coordinate);
      c = addSquare(c, v128.load(block + i, 32), coordinate);
      d = addSquare(d, v128.load(block + i, 48), coordinate);
    }
    a = inline.always(fiveWidths(f32x4.mul(a, gain)));
    b = inline.always(fiveWidths(f32x4.mul(b, gain)));
    c = inline.always(fiveWidths(f32x4.mul(c, gain)));
    d = inline.always(fiveWidths(f32x4.mul(d, gain)));
    total = addWide(total, f32x4.add(f32x4.add(a, b), f32x4.add(c, d)));
  }
  return totalOf(total);
}
