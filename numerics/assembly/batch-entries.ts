// Entry-by-entry passes, which serve one draw or a batch of either layout.
import { addProduct } from './batch/product';
import { storeWithin } from './lanes/store';

const GREATEST_OCTAVE: f32 = 80;
/** A minimax fit of 2ᶠ − 1 for |f| ≤ ½, good to 10⁻⁷ of 2ᶠ. */
const C1: f32 = Mathf.LN2 - 2e-7;
const C2: f32 = 0.2402224;
const C3: f32 = 0.05550734;
const C4: f32 = 0.009671513;
const C5: f32 = 0.001326472;

/**
 * out = intensity·exp(−u), as 2ⁿ times a polynomial in the rest. V8 rebuilds a constant
 * word at every use, so the coefficients take in the intensity, which keeps them in registers.
 */
export function attenuate(bytes: usize, out: usize, u: usize, intensity: f32): void {
  const one = f32x4.splat(intensity / intensity);
  const octaves = f32x4.mul(one, f32x4.splat(-Mathf.LOG2E));
  const most = f32x4.mul(one, f32x4.splat(GREATEST_OCTAVE));
  const least = f32x4.neg(most);
  // Adding 1.5·2²³ + 127 rounds to a whole number, and leaves its biased exponent in the lowest bits.
  const magic = f32x4.mul(one, f32x4.splat(12583039));
  const c0 = f32x4.splat(intensity);
  const c1 = f32x4.splat(intensity * C1);
  const c2 = f32x4.splat(intensity * C2);
  const c3 = f32x4.splat(intensity * C3);
  const c4 = f32x4.splat(intensity * C4);
  const c5 = f32x4.splat(intensity * C5);
  for (let i: usize = 0; i < bytes; i += 16) {
    const power = f32x4.mul(v128.load(u + i), octaves);
    const bounded = f32x4.pmax(f32x4.pmin(power, most), least);
    const rounded = f32x4.add(bounded, magic);
    const f = f32x4.sub(bounded, f32x4.sub(rounded, magic));
    const tail = addProduct(c2, f, addProduct(c3, f, addProduct(c4, f, c5)));
    const series = addProduct(c0, f, addProduct(c1, f, tail));
    inline.always(storeWithin(out + i, f32x4.mul(series, i32x4.shl(rounded, 23)), bytes - i));
  }
}

/** out = v, but 0 where x is at its floor and the gradient presses it there. */
export function keepFree(
  bytes: usize,
  out: usize,
  v: usize,
  x: usize,
  gradient: usize,
  floor: f32,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const isLow = f32x4.le(v128.load(x + i), f32x4.splat(floor));
    const isHeld = v128.and(isLow, f32x4.gt(v128.load(gradient + i), f32x4.splat(0)));
    inline.always(storeWithin(out + i, v128.andnot(v128.load(v + i), isHeld), bytes - i));
  }
}
