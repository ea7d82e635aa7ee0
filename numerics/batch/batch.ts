import type { Arena, Vector } from '../arena.ts';
import { kernels } from '../kernels.ts';
import { copy } from '../vector.ts';

/**
 * How a vector holds many draws. The passes of vector.ts work on any layout; these are the ones that
 * must tell the draws apart. No draw's result depends on another's values.
 */
export interface Batch {
  readonly count: number;
  /** `count` and its padding, whose values mean nothing. */
  readonly lanes: number;
  readonly isInterleaved: boolean;
  readonly arena: Arena;
  /** Zeros, `width` for each draw. */
  vector(width: number): Vector;
  /** A number for each draw. */
  numbers(): Float64Array;
  /** A new vector in which every draw is `one`. */
  repeat(one: Float32Array): Vector;
  /** From draws that lie one after another, and back. */
  pack(rows: Vector, out: Vector): void;
  unpack(x: Vector, rows: Vector): void;
  /** One draw as a plain vector, until the next call for the same x. Changes need `store`. */
  draw(x: Vector, index: number): Vector;
  store(x: Vector, index: number): void;
  /** out = ⟨x, y⟩, for each draw. */
  dot(out: Float64Array, x: Vector, y: Vector): void;
  /** out = a·x + factor·y, with a factor for each draw. */
  combine(out: Vector, a: number, x: Vector, factors: Float64Array, y: Vector): void;
  /** out = x, in the draws whose flag is not 0. */
  choose(out: Vector, flags: Float64Array, x: Vector): void;
}

abstract class Layout {
  constructor(
    readonly count: number,
    readonly lanes: number,
    readonly arena: Arena,
  ) {}

  vector(width: number): Vector {
    return this.arena.vector(this.lanes * width);
  }

  numbers(): Float64Array {
    return this.arena.array(Float64Array, this.lanes);
  }
}

/** One draw after another, as networks and operators take pictures. */
export class RowBatch extends Layout implements Batch {
  readonly isInterleaved: boolean = false;
  private readonly views = new WeakMap<Vector, Vector[]>();

  constructor(count: number, arena: Arena) {
    super(count, count, arena);
  }

  repeat(one: Float32Array): Vector {
    const all = this.vector(one.length);
    for (let j = 0; j < this.count; j++) {
      all.set(one, j * one.length);
    }
    return all;
  }

  pack(rows: Vector, out: Vector): void {
    copy(out, rows);
  }

  unpack(x: Vector, rows: Vector): void {
    copy(rows, x);
  }

  draw(x: Vector, index: number): Vector {
    const width = x.length / this.count;
    const views = this.views.get(x) ?? [];
    this.views.set(x, views);
    views[index] ??= x.subarray(index * width, (index + 1) * width);
    return views[index];
  }

  store(): void {}

  dot(out: Float64Array, x: Vector, y: Vector): void {
    const bytes = x.byteLength / this.count;
    for (let j = 0, at = 0; j < this.count; j++, at += bytes) {
      out[j] = kernels.dot(bytes, x.byteOffset + at, y.byteOffset + at);
    }
  }

  combine(out: Vector, a: number, x: Vector, factors: Float64Array, y: Vector): void {
    const bytes = x.byteLength / this.count;
    for (let j = 0, at = 0; j < this.count; j++, at += bytes) {
      const [target, first, second] = [out.byteOffset + at, x.byteOffset + at, y.byteOffset + at];
      kernels.combine(bytes, target, a, first, factors[j], second);
    }
  }

  choose(out: Vector, flags: Float64Array, x: Vector): void {
    const bytes = x.byteLength / this.count;
    for (let j = 0, at = 0; j < this.count; j++, at += bytes) {
      if (flags[j] !== 0) {
        kernels.scale(bytes, out.byteOffset + at, 1, x.byteOffset + at);
      }
    }
  }
}

/**
 * Draws in groups of four, with one coordinate of the four in each SIMD word. A kernel then does
 * for four draws what scalar code would do for one, however few coordinates there are.
 */
export class InterleavedBatch extends Layout implements Batch {
  readonly isInterleaved: boolean = true;
  private readonly groups: number;
  private readonly copies = new WeakMap<Vector, Vector>();

  constructor(count: number, arena: Arena) {
    super(count, 4 * Math.ceil(count / 4), arena);
    this.groups = this.lanes / 4;
  }

  repeat(one: Float32Array): Vector {
    const all = this.vector(one.length);
    for (let i = 0; i < all.length; i++) {
      all[i] = one[(i >> 2) % one.length];
    }
    return all;
  }

  pack(rows: Vector, out: Vector): void {
    const width = rows.length / this.count;
    kernels.interleave(this.count, width, out.byteOffset, rows.byteOffset, false);
  }

  unpack(x: Vector, rows: Vector): void {
    kernels.interleave(this.count, rows.length / this.count, x.byteOffset, rows.byteOffset, true);
  }

  draw(x: Vector, index: number): Vector {
    return this.move(x, index, true);
  }

  store(x: Vector, index: number): void {
    this.move(x, index, false);
  }

  private move(x: Vector, index: number, isOut: boolean): Vector {
    let one = this.copies.get(x);
    if (!one) {
      one = this.arena.vector(x.length / this.lanes);
      this.copies.set(x, one);
    }
    const lane = x.byteOffset + 16 * (index >> 2) * one.length + 4 * (index & 3);
    kernels.interleave(1, one.length, lane, one.byteOffset, isOut);
    return one;
  }

  dot(out: Float64Array, x: Vector, y: Vector): void {
    const { groups } = this;
    kernels.dotEach(groups, x.byteLength / groups, out.byteOffset, x.byteOffset, y.byteOffset);
  }

  combine(out: Vector, a: number, x: Vector, factors: Float64Array, y: Vector): void {
    const { groups } = this;
    const [bytes, each] = [x.byteLength / groups, factors.byteOffset];
    kernels.combineEach(groups, bytes, out.byteOffset, a, x.byteOffset, each, y.byteOffset);
  }

  choose(out: Vector, flags: Float64Array, x: Vector): void {
    const bytes = x.byteLength / this.groups;
    kernels.chooseEach(this.groups, bytes, out.byteOffset, flags.byteOffset, x.byteOffset);
  }
}

/** out = map(x), by one call for each draw. */
export function mapDraws(
  batch: Batch,
  map: (x: Vector, out: Vector, index: number) => void,
  x: Vector,
  out: Vector,
): void {
  for (let j = 0; j < batch.count; j++) {
    map(batch.draw(x, j), batch.draw(out, j), j);
    batch.store(out, j);
  }
}
