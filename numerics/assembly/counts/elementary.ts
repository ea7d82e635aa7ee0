// Exponentials and logarithms of four lanes, to about float32's precision.

/** Exponents are kept within this, so that results and their reciprocals stay normal numbers. */
const GREATEST_EXPONENT: f32 = 60;

export function horner(sum: v128, x: v128, coefficient: f32): v128 {
  return f32x4.add(f32x4.mul(sum, x), f32x4.splat(coefficient));
}

/** eˣ − less, where `less` is 0 or 1. The second loses nothing near x = 0. */
export function expLess(x: v128, less: f32): v128 {
  const most = f32x4.splat(GREATEST_EXPONENT);
  const bounded = f32x4.pmax(f32x4.pmin(x, most), f32x4.neg(most));
  // Adding 1.5·2²³ rounds to a whole number, and leaves it in the lowest bits.
  const magic = f32x4.splat(12582912);
  const rounded = f32x4.add(f32x4.mul(bounded, f32x4.splat(Mathf.LOG2E)), magic);
  const whole = f32x4.sub(rounded, magic);
  const coarse = f32x4.sub(bounded, f32x4.mul(whole, f32x4.splat(0.693359375)));
  const f = f32x4.add(coarse, f32x4.mul(whole, f32x4.splat(2.1219444e-4)));
  const tail = horner(
    horner(horner(f32x4.splat(1.0 / 5040), f, 1.0 / 720), f, 1.0 / 120),
    f,
    1.0 / 24,
  );
  const series = f32x4.mul(f, horner(horner(horner(tail, f, 1.0 / 6), f, 0.5), f, 1));
  const power = i32x4.add(i32x4.shl(rounded, 23), f32x4.splat(1));
  return f32x4.add(f32x4.mul(power, series), f32x4.sub(power, f32x4.splat(less)));
}

/** ln x for a positive x, by ln m = 2 artanh((m − 1)/(m + 1)) with m between √½ and √2. */
export function logarithm(x: v128): v128 {
  const one = f32x4.splat(1);
  const power = i32x4.shr_s(i32x4.sub(x, i32x4.splat(0x3f3504f3)), 23);
  const m = i32x4.sub(x, i32x4.shl(power, 23));
  const t = f32x4.div(f32x4.sub(m, one), f32x4.add(m, one));
  const t2 = f32x4.mul(t, t);
  const series = horner(horner(horner(f32x4.splat(2.0 / 7), t2, 2.0 / 5), t2, 2.0 / 3), t2, 2);
  const octaves = f32x4.mul(f32x4.convert_i32x4_s(power), f32x4.splat(Mathf.LN2));
  return f32x4.add(octaves, f32x4.mul(t, series));
}
