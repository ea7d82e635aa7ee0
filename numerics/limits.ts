import { countOf, describeShape } from './tensor.ts';

/** The most values in one array: 512³, which is 512 MiB as float32. A complex number is two. */
export const MAX_VALUES: number = 2 ** 27;

/** Enough for a colour volume. The real and imaginary parts do not count as an axis. */
export const MAX_AXES: number = 4;

/** Why a shape is past the limits, with a remedy, as words that follow the array's name. */
export function describeExcess(
  shape: readonly number[],
  mostAxes: number = MAX_AXES,
): string | undefined {
  if (shape.length > mostAxes) {
    return `has ${shape.length} axes, and the limit is ${mostAxes}. Drop or merge some axes.`;
  }
  if (countOf(shape) > MAX_VALUES) {
    const limit = MAX_VALUES.toLocaleString('en-US');
    return `is ${describeShape(shape)}, past the limit of ${limit} values. Crop or bin it.`;
  }
  return undefined;
}
