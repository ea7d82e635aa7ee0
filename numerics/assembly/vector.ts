import { lanesWithin, storeWithin } from './lanes/store';
import { addWide, totalOf } from './lanes/sum';

function scaled(factor: v128, address: usize): v128 {
  return f32x4.mul(factor, v128.load(address));
}

export function scale(bytes: usize, out: usize, a: f32, x: usize): void {
  const va = f32x4.splat(a);
  for (let i: usize = 0; i < bytes; i += 16) {
    inline.always(storeWithin(out + i, scaled(va, x + i), bytes - i));
  }
}

export function combine(bytes: usize, out: usize, a: f32, x: usize, b: f32, y: usize): void {
  const va = f32x4.splat(a);
  const vb = f32x4.splat(b);
  for (let i: usize = 0; i < bytes; i += 16) {
    const sum = f32x4.add(scaled(va, x + i), scaled(vb, y + i));
    inline.always(storeWithin(out + i, sum, bytes - i));
  }
}

export function combine3(
  bytes: usize,
  out: usize,
  a: f32,
  x: usize,
  b: f32,
  y: usize,
  c: f32,
  z: usize,
): void {
  const va = f32x4.splat(a);
  const vb = f32x4.splat(b);
  const vc = f32x4.splat(c);
  for (let i: usize = 0; i < bytes; i += 16) {
    const sum = f32x4.add(f32x4.add(scaled(va, x + i), scaled(vb, y + i)), scaled(vc, z + i));
    inline.always(storeWithin(out + i, sum, bytes - i));
  }
}

export function leapfrog(
  bytes: usize,
  x: usize,
  v: usize,
  gradient: usize,
  kick: f32,
  drift: f32,
): void {
  const kicks = f32x4.splat(kick);
  const drifts = f32x4.splat(drift);
  for (let i: usize = 0; i < bytes; i += 16) {
    const speed = f32x4.sub(v128.load(v + i), scaled(kicks, gradient + i));
    const place = f32x4.add(v128.load(x + i), f32x4.mul(drifts, speed));
    inline.always(storeWithin(v + i, speed, bytes - i));
    inline.always(storeWithin(x + i, place, bytes - i));
  }
}

export function multiply(bytes: usize, out: usize, x: usize, y: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    inline.always(storeWithin(out + i, scaled(v128.load(x + i), y + i), bytes - i));
  }
}

export function dot(bytes: usize, x: usize, y: usize): f64 {
  let total = f64x2.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const product = v128.and(scaled(v128.load(x + i), y + i), lanesWithin(bytes - i));
    total = inline.always(addWide(total, product));
  }
  return totalOf(total);
}
