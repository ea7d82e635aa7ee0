// The change of variable x = s·|z|, or x = s·z where `signs` is 0. Otherwise it is the sign bit.
import { storeWithin } from './lanes/store';

/** s = min(1, √(limit/(d + caution·max(0, d − typical) + shared))), for the stiffness d. */
export function fitScales(
  bytes: usize,
  out: usize,
  stiffness: usize,
  typical: f32,
  caution: f32,
  shared: f32,
  limit: f32,
): void {
  const limits = f32x4.splat(limit);
  for (let i: usize = 0; i < bytes; i += 16) {
    const own = v128.load(stiffness + i);
    const excess = f32x4.pmax(f32x4.sub(own, f32x4.splat(typical)), f32x4.splat(0));
    const wary = f32x4.add(own, f32x4.mul(f32x4.splat(caution), excess));
    const whole = f32x4.pmax(f32x4.add(wary, f32x4.splat(shared)), limits);
    inline.always(storeWithin(out + i, f32x4.sqrt(f32x4.div(limits, whole)), bytes - i));
  }
}

export function divideByScales(bytes: usize, x: usize, scales: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    inline.always(
      storeWithin(x + i, f32x4.div(v128.load(x + i), v128.load(scales + i)), bytes - i),
    );
  }
}

/** out = s·v, negated where z is negative. With v = z that is x, and with v = ∇U(x) it is ∇U in z. */
export function scaleAndFold(
  bytes: usize,
  out: usize,
  v: usize,
  z: usize,
  scales: usize,
  signs: i32,
): void {
  const mask = i32x4.splat(signs);
  for (let i: usize = 0; i < bytes; i += 16) {
    const folded = v128.xor(v128.load(v + i), v128.and(v128.load(z + i), mask));
    inline.always(storeWithin(out + i, f32x4.mul(folded, v128.load(scales + i)), bytes - i));
  }
}
