// MATLAB keeps real and imaginary parts apart, and a sparse matrix by columns.
import type { NumberArray } from '../../../numerics/plain-data.ts';
import type { ArrayFile } from '../file.ts';
import type { StoredArray } from '../format.ts';
import { select } from '../selection.ts';

export interface SparseColumns {
  /** Each entry's row. */
  readonly rows: NumberArray;
  /** Where each column's entries start, and where the last one's end. */
  readonly starts: NumberArray;
  /** With real and imaginary parts side by side, if it is complex. */
  readonly values: NumberArray;
}

export function interleave(real: NumberArray, imaginary: NumberArray): Float64Array {
  const values = new Float64Array(2 * real.length);
  for (let index = 0; index < real.length; index++) {
    values[2 * index] = real[index];
    values[2 * index + 1] = imaginary[index];
  }
  return values;
}

/** What the request asks of a sparse matrix, in full. Its entries are read once that is allowed. */
export async function readSparse(
  file: ArrayFile,
  shape: readonly number[],
  isComplex: boolean,
  read: () => Promise<SparseColumns>,
): Promise<StoredArray> {
  const selection = select(file, shape, isComplex);
  const [down, across] = selection.ranges;
  const { rows, starts, values } = await read();
  const width = isComplex ? 2 : 1;
  const entries = Math.min(rows.length, values.length / width);
  const isOrdered = starts.every((start, k) => start >= (starts[k - 1] ?? 0) && start <= entries);
  if (shape.length !== 2 || starts.length !== shape[1] + 1 || !isOrdered) {
    throw file.damage('the columns of a sparse matrix do not fit its entries');
  }
  const data = new Float64Array(down.count * across.count * width);
  for (let column = 0; column < across.count; column++) {
    const source = across.start + column * across.step;
    for (let entry = starts[source]; entry < starts[source + 1]; entry++) {
      if (!(rows[entry] >= 0 && rows[entry] < shape[0])) {
        throw file.damage('an entry of a sparse matrix lies outside it');
      }
      const row = (rows[entry] - down.start) / down.step;
      if (Number.isInteger(row) && row >= 0 && row < down.count) {
        const value = values.subarray(entry * width, (entry + 1) * width);
        data.set(value, (row * across.count + column) * width);
      }
    }
  }
  return { shape: [...selection.shape], data, ...(isComplex && { isComplex }), notes: [] };
}
