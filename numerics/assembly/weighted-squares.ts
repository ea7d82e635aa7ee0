// Σ factor·wᵢ(uᵢ − yᵢ)²/2, entry by entry.
import { lanesWithin, storeWithin } from './lanes/store';
import { addWide, totalOf } from './lanes/sum';

/** Σ wᵢ(uᵢ − yᵢ)² */
export function weightedSquares(bytes: usize, u: usize, y: usize, w: usize): f64 {
  let total = f64x2.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const gap = f32x4.sub(v128.load(u + i), v128.load(y + i));
    const term = f32x4.mul(f32x4.mul(v128.load(w + i), gap), gap);
    total = inline.always(addWide(total, v128.and(term, lanesWithin(bytes - i))));
  }
  return totalOf(total);
}

export function weightedSlope(
  bytes: usize,
  out: usize,
  u: usize,
  y: usize,
  w: usize,
  factor: f32,
): void {
  const factors = f32x4.splat(factor);
  for (let i: usize = 0; i < bytes; i += 16) {
    const gap = f32x4.sub(v128.load(u + i), v128.load(y + i));
    const slope = f32x4.mul(f32x4.mul(factors, v128.load(w + i)), gap);
    inline.always(storeWithin(out + i, slope, bytes - i));
  }
}

/** The prox at v, for a step of 1. */
export function weightedProx(
  bytes: usize,
  out: usize,
  v: usize,
  y: usize,
  w: usize,
  factor: f32,
): void {
  const factors = f32x4.splat(factor);
  for (let i: usize = 0; i < bytes; i += 16) {
    const pull = f32x4.mul(factors, v128.load(w + i));
    const sum = f32x4.add(v128.load(v + i), f32x4.mul(pull, v128.load(y + i)));
    inline.always(storeWithin(out + i, f32x4.div(sum, f32x4.add(f32x4.splat(1), pull)), bytes - i));
  }
}
