import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import type { ArrayOption } from '../../options.ts';
import type { Correction } from '../operator.ts';

/** The mean frame, of a number, one frame or a stack of them. */
function meanFrame(given: ArrayOption, frame: readonly number[], field: string): Float64Array {
  const { shape, data } = given.tensor;
  const area = frame.reduce((count, length) => count * length);
  if (shape.length === 0) {
    return new Float64Array(area).fill(data[0]);
  }
  if (!sameShape(shape, frame) && !sameShape(shape.slice(1), frame)) {
    throw new InputError(
      field,
      `${given.label} is ${describeShape(shape)}, and a view is ${describeShape(frame)}. Give one ` +
        'such frame or a stack of them, cut as the observation is.',
    );
  }
  const mean = new Float64Array(area);
  for (let i = 0; i < data.length; i++) {
    mean[i % area] += (data[i] * area) / data.length;
  }
  return mean;
}

/**
 * y = −ln((reading − dark)/(flat − dark)), for views of the shape `frame`. A dead bin, or a reading
 * no brighter than the dark, has no logarithm and is left out.
 */
export function flatField(
  flat: ArrayOption,
  dark: ArrayOption | undefined,
  frame: readonly number[],
): Correction {
  const bright = meanFrame(flat, frame, 'operator.flat');
  const floor = dark ? meanFrame(dark, frame, 'operator.dark') : new Float64Array(bright.length);
  const beam = bright.map((value, i) => value - floor[i]);
  if (2 * beam.filter((value) => value > 0).length <= beam.length) {
    throw new InputError(
      'operator.flat',
      'is no brighter than the dark in most bins. Give the open beam as flat, and no beam as dark.',
    );
  }
  function each(values: Vector, convert: (value: number, bin: number) => number): void {
    for (let i = 0; i < values.length; i++) {
      values[i] = convert(values[i], i % beam.length);
    }
  }
  return {
    apply: (readings): void =>
      each(readings, (value, bin) =>
        beam[bin] > 0 && value > floor[bin]
          ? Math.log(beam[bin] / (value - floor[bin]))
          : Number.NaN,
      ),
    undo: (y): void => each(y, (value, bin) => floor[bin] + beam[bin] * Math.exp(-value)),
  };
}
