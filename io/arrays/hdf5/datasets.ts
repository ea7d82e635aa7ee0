// HDF5's datasets of numbers, through the HDF Group's own library as WebAssembly.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import h5wasm, { type Dataset, type File, type Metadata } from 'h5wasm/node';
import { InputError } from '../../../numerics/failure.ts';
import type { NumberArray } from '../../../numerics/plain-data.ts';
import type { Range } from '../../../numerics/slice.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { decodeElements, type ElementType, isDecodable } from '../elements.ts';
import type { ArrayFile } from '../file.ts';

const library: Awaited<typeof h5wasm.ready> = await h5wasm.ready;
// By default a failed read prints a trace, and returns whatever was in the buffer.
library.activate_throwing_error_handler();

const CLASS = { integer: 0, float: 1, compound: 6, enumeration: 8 } as const;
/** Deflate, shuffle, Fletcher-32, SZIP, N-bit and scale-offset. The rest are plug-ins. */
const LAST_OWN_FILTER: number = 6;

export type Cell = ElementType & { readonly isComplex?: boolean; readonly isBoolean?: boolean };

/** Undefined for what is not a number. h5py and MATLAB write a complex one as a pair of fields. */
export function cellOf(metadata: Metadata): Cell | undefined {
  const { type, signed, size, compound_type: compound, enum_type: labels } = metadata;
  if (type === CLASS.compound && compound?.members.length === 2) {
    const [real, imaginary] = compound.members;
    const [part, other] = [real, imaginary].map(cellOf);
    const isPair = /^(r i|re im|real imag)$/i.test(`${real.name} ${imaginary.name}`);
    const isPacked = real.offset === 0 && imaginary.offset === real.size && size === 2 * real.size;
    const areAlike = part && !part.isComplex && part.kind === other?.kind;
    return isPair && isPacked && areAlike ? { ...part, isComplex: true } : undefined;
  }
  const isWhole = type === CLASS.integer || type === CLASS.enumeration;
  const kind = isWhole ? (signed ? 'signed' : 'unsigned') : 'float';
  const cell: Cell = { kind, bits: 8 * size, isBoolean: labels && 'TRUE' in labels.members };
  return (isWhole || type === CLASS.float) && isDecodable(cell) ? cell : undefined;
}

/** Runs `work` on the open file, and words the library's failures. */
export async function withHdf5<Result>(
  file: ArrayFile,
  work: (root: File) => Promise<Result>,
): Promise<Result> {
  let root: File | undefined;
  try {
    root = new h5wasm.File(resolve(file.path), 'r');
    return await work(root);
  } catch (error) {
    if (error instanceof InputError) {
      throw error;
    }
    // The trace ends with its first cause.
    const causes = String((error as Error).message).matchAll(/\(\): ([^\n]{1,120})/g);
    const cause = [...causes].at(-1)?.[1] ?? 'no reason given';
    throw file.refusal(
      `cannot be read as HDF5 (${cause}). Close any program that writes it, or copy it again.`,
    );
  } finally {
    try {
      root?.close();
    } catch {
      // A damaged file may fail again, and the first failure has been reported.
    }
  }
}

function checkReadable(file: ArrayFile, { filters, metadata }: Dataset): void {
  const foreign = filters.find(({ id }) => id > LAST_OWN_FILTER);
  if (foreign) {
    const name = JSON.stringify(foreign.name.split(/[;:]/)[0] || foreign.id);
    throw file.refusal(
      `is compressed with the plug-in ${name}. Save it again with compression="gzip".`,
    );
  }
  // HDF5 would fill the place of a missing source with zeros.
  const lost = metadata.virtual_sources?.find(
    ({ file_name: name }) => !existsSync(resolve(dirname(file.path), name)),
  );
  if (lost) {
    throw file.refusal(
      `takes its values from ${JSON.stringify(lost.file_name)}, which is missing. Put it beside this file.`,
    );
  }
}

/** The values in ascending `ranges`, one for each axis. Only the chunks that hold them are read. */
export function readSlab(
  file: ArrayFile,
  dataset: Dataset,
  cell: Cell,
  ranges: readonly Range[],
): NumberArray {
  checkReadable(file, dataset);
  const size = countOf(ranges.map(({ count }) => count)) * dataset.metadata.size;
  const [counts, starts, steps] = (['count', 'start', 'step'] as const).map((key) =>
    ranges.length > 0 ? ranges.map((range) => BigInt(range[key])) : null,
  );
  // The library's own `slice` makes an object of every complex number, and refuses float16.
  const pointer = library._malloc(size);
  if (pointer === 0) {
    throw file.refusal('is too large to read at once. Take a slice of it.');
  }
  try {
    library.HEAPU8.fill(0, pointer, pointer + size);
    library.get_dataset_data(dataset.file_id, dataset.path, counts, starts, steps, BigInt(pointer));
    return decodeElements(library.HEAPU8.slice(pointer, pointer + size).buffer, cell);
  } finally {
    library._free(pointer);
  }
}
