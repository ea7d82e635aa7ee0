import { extname } from 'node:path';
import type { TableOptions } from '../../models/table-options.ts';
import { InputError } from '../../numerics/failure.ts';
import { elementShape, type Tensor } from '../../numerics/tensor.ts';
import { explainFileError } from '../file-error.ts';
import { ArrayFile } from './file.ts';
import type { ArrayFormat, ArrayRequest, StoredArray } from './format.ts';
import { FORMATS } from './list.ts';
import { cut } from './selection.ts';

export type { StoredArray } from './format.ts';

/** As far as the furthest signature. */
const HEAD_BYTES = 4104;
/** Text has no signature, so it is known by its name. */
const TEXT_NAME: RegExp = /\.(csv|tsv|txt|text|dat|asc)$/i;

/**
 * Reads an array with its values as stored. The content decides the format, not the name. With
 * `table`, the file is text whatever it is called.
 */
export async function readArray(
  path: string,
  field: string,
  request: ArrayRequest & { readonly table?: TableOptions } = {},
): Promise<StoredArray> {
  let file: ArrayFile | undefined;
  try {
    file = new ArrayFile(path, field, request);
    const format = await formatOf(file);
    if (request.dataset !== undefined && !format?.hasNames) {
      throw file.refusal('holds one array, which has no name. Leave out dataset.');
    }
    if (format && !request.table) {
      return await (await format.load())(file);
    }
    if (!request.table && !TEXT_NAME.test(path)) {
      const names = FORMATS.map(({ name }) => name).join(', ');
      throw file.refusal(
        `is in none of the formats ${names}, nor named .csv or .txt. Save it as one of them.`,
      );
    }
    const { readTable } = await import('../tables/read.ts');
    return cut(file, await readTable(path, field, request.table, request.allowsGaps));
  } catch (error) {
    throw explainFileError(error, path, field);
  } finally {
    file?.close();
  }
}

/** With its dot. That of `scan.nii.gz` is `.nii.gz`. */
export function extensionOf(path: string): string {
  const last = extname(path);
  return /^\.gz$/i.test(last) ? extname(path.slice(0, -last.length)) + last : last;
}

export function isArrayFile(name: string): boolean {
  const extension = extensionOf(name).toLowerCase();
  return FORMATS.some(({ extensions, mayBeGzipped }) =>
    extensions.includes(mayBeGzipped ? extension.replace(/\.gz$/, '') : extension),
  );
}

/** What an array may hold besides finite real numbers. */
export interface Allowance {
  readonly complex?: boolean;
  /** The job's `nan`, for the one array that it applies to. */
  readonly nan?: 'refuse' | 'unobserved';
}

/**
 * Converts to float32, and refuses values that would not be finite. `label` is the array's name
 * in the message. Float32 data is shared, not copied.
 */
export function toTensor(
  stored: StoredArray,
  field: string,
  label: string,
  { complex, nan }: Allowance = {},
): Tensor {
  const { shape, isComplex } = stored;
  if (isComplex && !complex) {
    throw new InputError(
      field,
      `${label} holds complex numbers, and this takes real ones. Save their real part or their magnitude.`,
    );
  }
  const data = stored.data instanceof Float32Array ? stored.data : new Float32Array(stored.data);
  for (let index = 0; index < data.length; index++) {
    if (!Number.isFinite(data[index]) && !(nan === 'unobserved' && Number.isNaN(data[index]))) {
      throw new InputError(field, `${label} ${describeNonFinite(stored, index, nan)}`);
    }
  }
  if (nan === 'unobserved' && data.every(Number.isNaN)) {
    throw new InputError(field, `${label} is NaN throughout. Give some observed values.`);
  }
  return { shape, data, ...(isComplex && { isComplex }) };
}

async function formatOf(file: ArrayFile): Promise<ArrayFormat | undefined> {
  const head = (await file.content.upTo(0, HEAD_BYTES)).toString('latin1');
  const format = FORMATS.find(({ signatures }) =>
    signatures.some(([offset, bytes]) => head.startsWith(bytes, offset)),
  );
  if (file.isGzipped && !format?.mayBeGzipped) {
    throw file.refusal('is gzipped, and is not NIfTI, FITS, IDX or NPY. Unpack it first.');
  }
  return format;
}

function describeNonFinite(stored: StoredArray, first: number, nan: Allowance['nan']): string {
  const { shape, data } = stored;
  const counts = { NaN: 0, infinite: 0, 'too large': 0 };
  for (let index = first; index < data.length; index++) {
    const value = data[index];
    if (Number.isNaN(value)) {
      counts.NaN += nan === 'unobserved' ? 0 : 1;
    } else if (!Number.isFinite(Math.fround(value))) {
      counts[Number.isFinite(value) ? 'too large' : 'infinite']++;
    }
  }
  const found = Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([kind, count]) => `${count} ${kind} ${count === 1 ? 'value' : 'values'}`)
    .join(' and ');
  const offer =
    nan === 'refuse' && counts.NaN > 0 ? ', or set nan: unobserved to leave NaN out' : '';
  const remedy =
    counts['too large'] > 0
      ? 'Rescale or replace them: float32 ends at ±3.4e38.'
      : `Replace them with finite numbers${offer}.`;
  const index = indexOf(first, shape).slice(0, elementShape(stored).length);
  return `has ${found}, the first at index [${index.join(', ')}]. ${remedy}`;
}

function indexOf(offset: number, shape: readonly number[]): number[] {
  const index: number[] = [];
  let rest = offset;
  for (const length of shape.toReversed()) {
    index.unshift(rest % length);
    rest = Math.floor(rest / length);
  }
  return index;
}
