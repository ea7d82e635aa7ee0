// Fused passes over whole vectors. `out` sets the length, and may be one of the inputs.
import type { Vector } from './arena.ts';
import { kernels } from './kernels.ts';

/** out = a·x */
export function scale(out: Vector, a: number, x: Vector): void {
  kernels.scale(out.byteLength, out.byteOffset, a, x.byteOffset);
}

/** out = x. On kernel memory this is much faster than `out.set(x)`, which copies atomically. */
export function copy(out: Vector, x: Vector): void {
  scale(out, 1, x);
}

/** out = a·x + b·y */
export function combine(out: Vector, a: number, x: Vector, b: number, y: Vector): void {
  kernels.combine(out.byteLength, out.byteOffset, a, x.byteOffset, b, y.byteOffset);
}

/** out = a·x + b·y + c·z */
export function combine3(
  out: Vector,
  a: number,
  x: Vector,
  b: number,
  y: Vector,
  c: number,
  z: Vector,
): void {
  const bytes = out.byteLength;
  kernels.combine3(bytes, out.byteOffset, a, x.byteOffset, b, y.byteOffset, c, z.byteOffset);
}

/** v ← v − kick·gradient, and then x ← x + drift·v */
export function leapfrog(
  x: Vector,
  v: Vector,
  gradient: Vector,
  kick: number,
  drift: number,
): void {
  kernels.leapfrog(x.byteLength, x.byteOffset, v.byteOffset, gradient.byteOffset, kick, drift);
}

/** out = x ⊙ y */
export function multiply(out: Vector, x: Vector, y: Vector): void {
  kernels.multiply(out.byteLength, out.byteOffset, x.byteOffset, y.byteOffset);
}

/** out = to + gain·(x − from) */
export function remap(out: Vector, x: Vector, from: number, gain: number, to: number): void {
  kernels.remap(out.byteLength, out.byteOffset, x.byteOffset, from, gain, to);
}

/** out = x, kept between `low` and `high`. */
export function clip(out: Vector, x: Vector, low: number, high: number): void {
  kernels.clip(out.byteLength, out.byteOffset, x.byteOffset, low, high);
}

/** ⟨x, y⟩, summed in float64. */
export function dot(x: Vector, y: Vector): number {
  return kernels.dot(x.byteLength, x.byteOffset, y.byteOffset);
}
