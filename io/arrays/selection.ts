// Which of a file's arrays is wanted, and which of its values.
import { MAX_AXES, MAX_VALUES } from '../../numerics/limits.ts';
import type { NumberArray } from '../../numerics/plain-data.ts';
import { parseSlice, type Range, resolveSlice, type Selection } from '../../numerics/slice.ts';
import { countOf, describeShape, elementShape } from '../../numerics/tensor.ts';
import { copyStrided, stridesOf } from './axes.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';

export interface NamedArray {
  /** What `dataset` may call it. Messages use the first. */
  readonly names: readonly string[];
  readonly shape: readonly number[];
}

const MOST_LISTED: number = 20;
/** In one file, counting groups and what is not an array of numbers. */
export const MOST_ENTRIES: number = 100_000;

function listOf(arrays: readonly NamedArray[]): string {
  const listed = arrays
    .slice(0, MOST_LISTED)
    .map(({ names, shape }) => `${JSON.stringify(names[0])} (${describeShape(shape)})`);
  const more = arrays.length - listed.length;
  return listed.join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** The array that the request names, or else the only one. Single numbers beside it do not count. */
export function choose<Found extends NamedArray>(file: ArrayFile, all: readonly Found[]): Found {
  const { dataset } = file.request;
  if (all.length === 0) {
    throw file.refusal('holds no array of numbers. Save one in it.');
  }
  if (dataset === undefined) {
    const large = all.filter(({ shape }) => countOf(shape) > 1);
    const arrays = large.length > 0 ? large : all;
    if (arrays.length > 1) {
      throw file.refusal(
        `holds several arrays: ${listOf(arrays)}. Name one, as in { file: …, dataset: ${JSON.stringify(arrays[0].names[0])} }.`,
      );
    }
    return arrays[0];
  }
  const wanted = String(dataset).normalize();
  const named = all.filter(({ names }) => names.some((name) => name.normalize() === wanted));
  if (named.length !== 1) {
    const problem = named.length === 0 ? 'no array of numbers' : 'several arrays';
    throw file.refusal(
      `has ${problem} named ${JSON.stringify(wanted)}. Set dataset to one of: ${listOf(named.length > 0 ? named : all)}.`,
    );
  }
  return named[0];
}

/**
 * What the request's slice takes of an array of this shape, checked against the limits. The real
 * and imaginary parts, which a slice never sees, become a last axis.
 */
export function select(file: ArrayFile, shape: readonly number[], isComplex = false): Selection {
  const { slice = '...', mostAxes = MAX_AXES, admit } = file.request;
  if (shape.includes(0)) {
    throw file.refusal(`holds no values: it is ${describeShape(shape)}. Save it again.`);
  }
  const indices = parseSlice(slice);
  const found = indices ? resolveSlice(indices, shape) : 'has a slice that is not one. Correct it.';
  if (typeof found === 'string') {
    throw file.refusal(found);
  }
  if (found.shape.length > mostAxes) {
    throw file.refusal(
      `has ${found.shape.length} axes (${describeShape(found.shape.slice(0, 12))}), and the limit is ${mostAxes}. Drop some, as in { file: …, slice: "0" }.`,
    );
  }
  const selection = isComplex
    ? {
        lengths: [...shape, 2],
        ranges: [...found.ranges, { start: 0, step: 1, count: 2 }],
        shape: [...found.shape, 2],
        origins: [...found.origins, shape.length],
      }
    : found;
  if (countOf(selection.shape) > MAX_VALUES) {
    throw file.refusal(
      `is ${describeShape(found.shape)}, past the limit of ${MAX_VALUES.toLocaleString('en-US')} values. Take a part of it, as in { file: …, slice: "::2" }.`,
    );
  }
  admit?.(countOf(selection.shape));
  return selection;
}

/** The same indices, from the least. Files are read in that order. */
export function ascending({ start, step, count }: Range): Range {
  return step > 0
    ? { start, step, count }
    : { start: start + (count - 1) * step, step: -step, count };
}

/** The axes from the slowest to the fastest, where the first `reversed` lie in Fortran's order. */
export function storageOrder(axes: number, reversed: number = 0): number[] {
  return Array.from({ length: axes }, (_, axis) => (axis < reversed ? reversed - 1 - axis : axis));
}

function take(
  data: NumberArray,
  strides: readonly number[],
  ranges: readonly Range[],
): NumberArray {
  const counts = ranges.map(({ count }) => count);
  const steps = ranges.map(({ step }, axis) => step * strides[axis]);
  const isInOrder = stridesOf(counts).every(
    (stride, axis) => counts[axis] === 1 || steps[axis] === stride,
  );
  if (isInOrder && countOf(counts) === data.length) {
    return data;
  }
  const first = ranges.reduce((sum, { start }, axis) => sum + start * strides[axis], 0);
  const taken = data.slice(0, countOf(counts));
  copyStrided(data, first, counts, steps, taken);
  return taken;
}

/** Puts values that were read in ascending and storage order into the order that `ranges` ask. */
export function arrange(
  data: NumberArray,
  ranges: readonly Range[],
  order: readonly number[],
): NumberArray {
  const stored = stridesOf(order.map((axis) => ranges[axis].count));
  return take(
    data,
    ranges.map((_, axis) => stored[order.indexOf(axis)]),
    ranges.map(({ step, count }) => ({
      start: step > 0 ? 0 : count - 1,
      step: Math.sign(step),
      count,
    })),
  );
}

/** The values that `ranges` take of an array in memory. */
export function crop(
  data: NumberArray,
  { lengths, ranges }: Pick<Selection, 'lengths' | 'ranges'>,
): NumberArray {
  return take(data, stridesOf(lengths), ranges);
}

/** Applies the request's slice to an array that had to be read whole. */
export function cut(file: ArrayFile, whole: StoredArray): StoredArray {
  const selection = select(file, elementShape(whole), whole.isComplex);
  return { ...whole, shape: [...selection.shape], data: crop(whole.data, selection) };
}
