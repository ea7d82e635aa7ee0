// Entry-by-entry passes for batched solves. They serve either layout.
import { expLess, logarithm } from './counts/elementary';
import { storeWithin } from './lanes/store';

/** As in numerics/counts.ts. */
const LEAST_RATE: f32 = 1e-12;

/** out = intensity·exp(−(u + offset)) */
export function attenuate(bytes: usize, out: usize, u: usize, intensity: f32, offset: f32): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const share = inline.always(expLess(f32x4.sub(f32x4.splat(-offset), v128.load(u + i)), 0));
    inline.always(storeWithin(out + i, f32x4.mul(f32x4.splat(intensity), share), bytes - i));
  }
}

/** out = r − y − y·ln(r/y), for the rate r = scale·u + shift. Unlike r − y·ln r, it fits float32. */
export function poissonDeviance(
  bytes: usize,
  out: usize,
  u: usize,
  counts: usize,
  scale: f32,
  shift: f32,
): void {
  const least = f32x4.splat(LEAST_RATE);
  for (let i: usize = 0; i < bytes; i += 16) {
    const count = v128.load(counts + i);
    const moved = f32x4.add(f32x4.mul(v128.load(u + i), f32x4.splat(scale)), f32x4.splat(shift));
    const rate = f32x4.pmax(moved, least);
    const ratio = inline.always(logarithm(f32x4.div(rate, f32x4.pmax(count, least))));
    const deviance = f32x4.sub(f32x4.sub(rate, count), f32x4.mul(count, ratio));
    inline.always(storeWithin(out + i, v128.and(deviance, f32x4.eq(count, count)), bytes - i));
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
