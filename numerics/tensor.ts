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

/** The shape that NumPy would give, in which a complex number is one element. */
export function elementShape({ shape, isComplex }: Omit<Tensor, 'data'>): readonly number[] {
  return isComplex ? shape.slice(0, -1) : shape;
}

/** The absolute values of a complex tensor. A real one is returned as it is, signs included. */
export function magnitudeOf(tensor: Tensor): Tensor {
  if (!tensor.isComplex) {
    return tensor;
  }
  const { data } = tensor;
  const sizes = new Float32Array(data.length / 2);
  for (let i = 0; i < sizes.length; i++) {
    sizes[i] = Math.sqrt(data[2 * i] ** 2 + data[2 * i + 1] ** 2);
  }
  return { shape: elementShape(tensor), data: sizes };
}
