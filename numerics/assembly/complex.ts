// Complex arrays, each held as its real parts and its imaginary parts.
import { storeWithin } from './lanes/store';

/** out = x·w, or x·w* if `sign` is −1. It is added to `out` if `adds` is set. `out` may be x. */
export function complexMultiply(
  bytes: usize,
  outReal: usize,
  outImaginary: usize,
  xReal: usize,
  xImaginary: usize,
  wReal: usize,
  wImaginary: usize,
  sign: f32,
  adds: bool,
): void {
  const signs = f32x4.splat(sign);
  for (let i: usize = 0; i < bytes; i += 16) {
    const a = v128.load(xReal + i);
    const b = v128.load(xImaginary + i);
    const c = v128.load(wReal + i);
    const s = f32x4.mul(signs, v128.load(wImaginary + i));
    let real = f32x4.sub(f32x4.mul(a, c), f32x4.mul(b, s));
    let imaginary = f32x4.add(f32x4.mul(a, s), f32x4.mul(b, c));
    if (adds) {
      real = f32x4.add(real, v128.load(outReal + i));
      imaginary = f32x4.add(imaginary, v128.load(outImaginary + i));
    }
    inline.always(storeWithin(outReal + i, real, bytes - i));
    inline.always(storeWithin(outImaginary + i, imaginary, bytes - i));
  }
}

function modulus(real: v128, imaginary: v128): v128 {
  return f32x4.sqrt(f32x4.add(f32x4.mul(real, real), f32x4.mul(imaginary, imaginary)));
}

export function complexMagnitude(bytes: usize, out: usize, real: usize, imaginary: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const length = inline.always(modulus(v128.load(real + i), v128.load(imaginary + i)));
    inline.always(storeWithin(out + i, length, bytes - i));
  }
}

/** z ← lengths·z/|z|, and 0 where z is. */
export function setMagnitude(bytes: usize, real: usize, imaginary: usize, lengths: usize): void {
  const zero = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const a = v128.load(real + i);
    const b = v128.load(imaginary + i);
    const length = inline.always(modulus(a, b));
    const ratio = v128.and(f32x4.div(v128.load(lengths + i), length), f32x4.gt(length, zero));
    inline.always(storeWithin(real + i, f32x4.mul(a, ratio), bytes - i));
    inline.always(storeWithin(imaginary + i, f32x4.mul(b, ratio), bytes - i));
  }
}
