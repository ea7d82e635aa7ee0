// NumPy's own format, versions 1 to 3.
import { countOf, elementShape, type Tensor } from '../../numerics/tensor.ts';
import { type Bytes, readExactly } from './bytes.ts';
import { type ElementType, isDecodable, rangeOf } from './elements.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';
import { readRaw } from './raw.ts';
import { select, storageOrder } from './selection.ts';

export const MAGIC: string = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 16;
const ALIGNMENT = 64;

const KINDS: Record<string, ElementType['kind'] | undefined> = {
  b: 'unsigned',
  u: 'unsigned',
  i: 'signed',
  f: 'float',
  c: 'float',
};

export interface NpyHeader {
  /** NumPy's name for the type, or `structured`. */
  readonly descr: string;
  readonly fortranOrder: boolean;
  readonly shape: number[];
  readonly dataOffset: number;
}

/** The bytes of a version 1 file of little-endian float32 or complex64. */
export function encodeNpy(tensor: Tensor): Uint8Array {
  const { data, isComplex } = tensor;
  const shape = elementShape(tensor);
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const descr = isComplex ? '<c8' : '<f4';
  const dictionary = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const start = MAGIC.length + 4;
  const dataOffset = Math.ceil((start + dictionary.length + 1) / ALIGNMENT) * ALIGNMENT;
  const bytes = Buffer.alloc(dataOffset + data.byteLength);
  bytes.write(`${MAGIC}\x01\x00`, 'latin1');
  bytes.writeUInt16LE(dataOffset - start, start - 2);
  bytes.write(`${dictionary.padEnd(dataOffset - start - 1)}\n`, start, 'latin1');
  new Float32Array(bytes.buffer, dataOffset).set(data);
  return bytes;
}

export async function readNpy(file: ArrayFile): Promise<StoredArray> {
  return readNpyValues(file, file.content, await readNpyHeader(file, file.content));
}

export async function readNpyValues(
  file: ArrayFile,
  bytes: Bytes,
  { descr, fortranOrder, shape, dataOffset }: NpyHeader,
): Promise<StoredArray> {
  const type = elementTypeOf(descr);
  if (!type) {
    throw file.refusal(`holds ${describeRefused(descr)}`);
  }
  const isComplex = descr.includes('c');
  const selection = select(file, shape, isComplex);
  const order = storageOrder(selection.lengths.length, fortranOrder ? shape.length : 0);
  const layout = { bytes, offset: dataOffset, type, isBigEndian: descr.startsWith('>'), order };
  const data = await readRaw(file, layout, selection);
  await bytes.verify();
  const spare = (bytes.size ?? 0) - dataOffset - (countOf(selection.lengths) * type.bits) / 8;
  const notes = spare > 0 ? [`The ${spare} bytes after its first array were ignored.`] : [];
  const array = { shape: [...selection.shape], notes };
  if (descr.endsWith('b1')) {
    return { ...array, data: data.map((byte) => (byte === 0 ? 0 : 1)), range: [0, 1] };
  }
  return { ...array, data, ...(isComplex ? { isComplex } : { range: rangeOf(type) }) };
}

export async function readNpyHeader(file: ArrayFile, bytes: Bytes): Promise<NpyHeader> {
  const [version] = await readExactly(file, bytes, MAGIC.length, 1);
  if (version < 1 || version > 3) {
    throw file.refusal(`is NPY version ${version}, not 1, 2 or 3. Save it again with numpy.save.`);
  }
  const width = version === 1 ? 2 : 4;
  const length = (await readExactly(file, bytes, MAGIC.length + 2, width)).readUIntLE(0, width);
  if (length > MAX_HEADER_BYTES) {
    throw file.damage(`its header claims to be ${length} bytes long`);
  }
  const start = MAGIC.length + 2 + width;
  // The header is a Python dictionary. Other writers vary its quotes, spaces and order.
  const stored = await readExactly(file, bytes, start, length);
  const text = stored.toString('latin1').replace(/\s/g, '').replaceAll('"', "'");
  const descr = text.includes("'descr':[")
    ? 'structured'
    : /'descr':'([!-&(-~]{1,32})'/.exec(text)?.[1];
  const order = /'fortran_order':(True|False)[,}]/.exec(text)?.[1];
  // Python 2 wrote long integers with an L.
  const tuple = /'shape':\(((?:\d{1,20}L?,){0,64}(?:\d{1,20}L?)?)\)/.exec(text)?.[1];
  if (descr === undefined || order === undefined || tuple === undefined) {
    throw file.damage('its header does not give a type, an order and a shape');
  }
  const shape = (tuple.match(/\d+/g) ?? []).map(Number);
  return { descr, fortranOrder: order === 'True', shape, dataOffset: start + length };
}

/** The type of each number, or of each part of a complex one. Undefined for anything else. */
export function elementTypeOf(descr: string): ElementType | undefined {
  const [, letter = '', size = ''] = /^[<>|=]?([a-zA-Z])(\d*)$/.exec(descr) ?? [];
  const kind = KINDS[letter];
  const bits = (letter === 'c' ? 4 : 8) * Number(size);
  const isKnown = kind && isDecodable({ kind, bits }) && (letter !== 'b' || bits === 8);
  return isKnown ? { kind, bits } : undefined;
}

function describeRefused(descr: string): string {
  if (descr === 'structured') {
    return 'a structured array. Save one of its fields as a plain array.';
  }
  return descr.endsWith('O')
    ? 'pickled Python objects. Save one array of numbers, with numpy.asarray(x, dtype=float).'
    : `values of type ${descr}. Save it as numbers, with x.astype('float64').`;
}
