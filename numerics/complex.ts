// Passes over complex arrays. `out` sets the length, and may be the first input.
import type { Arena, Vector } from './arena.ts';
import { kernels } from './kernels.ts';
import { channelOf } from './space.ts';

export interface Complex {
  readonly real: Vector;
  readonly imaginary: Vector;
}

export function complexVector(length: number, arena: Arena): Complex {
  return { real: arena.vector(length), imaginary: arena.vector(length) };
}

/** Views of the `count` complex arrays in a vector that holds all real parts first. */
export function complexParts(whole: Vector, count: number = 1): Complex[] {
  const part = (index: number): Vector => channelOf(whole, index, 2 * count);
  return Array.from({ length: count }, (_, k) => ({ real: part(k), imaginary: part(count + k) }));
}

function product(out: Complex, x: Complex, w: Complex, sign: number, adds: boolean): void {
  kernels.complexMultiply(
    out.real.byteLength,
    out.real.byteOffset,
    out.imaginary.byteOffset,
    x.real.byteOffset,
    x.imaginary.byteOffset,
    w.real.byteOffset,
    w.imaginary.byteOffset,
    sign,
    adds,
  );
}

/** out = x·w */
export function times(out: Complex, x: Complex, w: Complex): void {
  product(out, x, w, 1, false);
}

/** out = x·w*, or out += x·w* if `adds` is set. */
export function timesConjugate(out: Complex, x: Complex, w: Complex, adds: boolean = false): void {
  product(out, x, w, -1, adds);
}

/** out = |z| */
export function magnitude(out: Vector, { real, imaginary }: Complex): void {
  kernels.complexMagnitude(out.byteLength, out.byteOffset, real.byteOffset, imaginary.byteOffset);
}

/** z ← lengths·z/|z|, and 0 where z is. */
export function setMagnitude({ real, imaginary }: Complex, lengths: Vector): void {
  kernels.setMagnitude(real.byteLength, real.byteOffset, imaginary.byteOffset, lengths.byteOffset);
}
