import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type ArrayOption, flattenNested, type NestedNumbers } from '../models/options.ts';
import { InputError } from '../numerics/failure.ts';
import { describeExcess } from '../numerics/limits.ts';
import { countOf, describeShape, elementShape, isTensor, type Tensor } from '../numerics/tensor.ts';
import { looksLikeNumber, NUMBER_HINT } from '../schedulers/job/parse.ts';
import type { ArrayRequest } from './arrays/format.ts';
import { type Allowance, readArray, type StoredArray, toTensor } from './arrays/read.ts';

function fromNested(nested: NestedNumbers, field: string): StoredArray {
  const { shape, values } = flattenNested(nested, field);
  return { shape, data: Float64Array.from(values), notes: [] };
}

function fromMemory({ shape, data, isComplex }: Tensor, field: string): StoredArray {
  if (
    !shape.every((length) => Number.isInteger(length) && length > 0) ||
    countOf(shape) !== data.length
  ) {
    throw new InputError(
      field,
      `its shape is ${describeShape(shape)}, and it has ${data.length} values. Make them agree.`,
    );
  }
  if (isComplex && shape.at(-1) !== 2) {
    throw new InputError(
      field,
      `it is complex, and its shape is ${describeShape(shape)}. End it with 2, for the real and imaginary parts.`,
    );
  }
  return { shape: [...shape], data: Float32Array.from(data), isComplex, notes: [] };
}

/** What the job decides about reading one array. */
export type Terms = Pick<Allowance, 'nan'> & Pick<ArrayRequest, 'admit'>;

/** Gives an array its values. A path is relative to `folder`. */
export async function bindArray(
  array: ArrayOption,
  field: string,
  folder: string,
  { nan, admit }: Terms = {},
): Promise<Omit<StoredArray, 'data'>> {
  const { source, label, reading, acceptsComplex } = array;
  if (looksLikeNumber(source) && !existsSync(resolve(folder, String(source)))) {
    throw new InputError(field, `"${source}" is text, and names no file. ${NUMBER_HINT}`);
  }
  const allowsGaps = nan === 'unobserved';
  const stored =
    typeof source === 'string'
      ? await readArray(resolve(folder, source), field, { ...reading, allowsGaps, admit })
      : isTensor(source)
        ? fromMemory(source, field)
        : fromNested(source, field);
  const { data, notes, ...outline } = stored;
  const excess = describeExcess(elementShape(stored));
  if (excess) {
    throw new InputError(field, `${label} ${excess}`);
  }
  admit?.(data.length);
  array.bind(toTensor(stored, field, label, { complex: acceptsComplex, nan }));
  return { ...outline, notes: notes.map((note) => `${field}: ${note}`) };
}
