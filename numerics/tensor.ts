/** An array as users see it: NumPy's shape, in C order, with colour on the last axis. */
export interface Tensor {
  readonly shape: readonly number[];
  readonly data: Float32Array;
  /** Set where the last axis, of length 2, holds the real and imaginary parts. */
  readonly isComplex?: boolean;
}

export function isTensor(value: unknown): value is Tensor {
  const { shape, data } = Object(value);
  return Array.isArray(shape) && ArrayBuffer.isView(data);
}

export function countOf(shape: readonly number[]): number {
  return shape.reduce((count, length) => count * length, 1);
}

export function sameShape(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

/** A shape as messages spell it, such as `256×256`. */
export function describeShape(shape: readonly number[]): string {
  return shape.length === 0 ? 'a single number' : shape.join('×');
}
