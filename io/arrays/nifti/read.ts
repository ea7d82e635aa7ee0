// NIfTI-1 and NIfTI-2 in one file, shaped and scaled as NiBabel gives them.
import { readExactly } from '../bytes.ts';
import { type ElementType, rangeOf } from '../elements.ts';
import type { ArrayFile } from '../file.ts';
import type { StoredArray } from '../format.ts';
import { readRaw, rescale } from '../raw.ts';
import { select, storageOrder } from '../selection.ts';
import { geometryOf } from './geometry.ts';
import { decodeHeader, FLAG_BYTES, HEADER_BYTES, type Header } from './header.ts';

type Voxel = ElementType & { readonly isComplex?: boolean; readonly isColour?: boolean };

/** By the header's `datatype`. */
const VOXELS: Readonly<Record<number, Voxel | undefined>> = {
  2: { kind: 'unsigned', bits: 8 },
  4: { kind: 'signed', bits: 16 },
  8: { kind: 'signed', bits: 32 },
  16: { kind: 'float', bits: 32 },
  32: { kind: 'float', bits: 32, isComplex: true },
  64: { kind: 'float', bits: 64 },
  128: { kind: 'unsigned', bits: 8, isColour: true },
  256: { kind: 'signed', bits: 8 },
  512: { kind: 'unsigned', bits: 16 },
  768: { kind: 'unsigned', bits: 32 },
  1024: { kind: 'signed', bits: 64 },
  1280: { kind: 'unsigned', bits: 64 },
  1792: { kind: 'float', bits: 64, isComplex: true },
};

async function readHeader(
  file: ArrayFile,
): Promise<{ header: Header; isBigEndian: boolean; offset: number }> {
  const start = await readExactly(file, file.content, 0, 8);
  const version = /^n[i+]2\0$/.test(start.toString('latin1', 4)) ? 2 : 1;
  const size = HEADER_BYTES[version];
  const isBigEndian = start.readInt32BE() === size;
  const bytes = await readExactly(file, file.content, 0, size);
  if (bytes.toString('latin1', version === 1 ? 344 : 4).startsWith('ni')) {
    throw file.refusal('is the header of an .hdr and .img pair. Save them as one .nii file.');
  }
  const header = decodeHeader(bytes, version, isBigEndian);
  const [axes, ...lengths] = header.dim;
  // Some writers leave the offset at zero.
  const offset = header.voxOffset[0] || size + FLAG_BYTES;
  const hasShape = axes >= 1 && axes <= 7 && lengths.slice(0, axes).every((length) => length >= 0);
  if (header.size[0] !== size || !hasShape || !Number.isSafeInteger(offset) || offset < size) {
    throw file.damage('its header does not give a shape and a place for its values');
  }
  return { header, isBigEndian, offset };
}

export async function readNifti(file: ArrayFile): Promise<StoredArray> {
  const { header, isBigEndian, offset } = await readHeader(file);
  const type = VOXELS[header.datatype[0]];
  if (!type) {
    throw file.refusal(`holds voxels of NIfTI type ${header.datatype}. Save it as float32.`);
  }
  const { isComplex, isColour } = type;
  const [axes, ...lengths] = header.dim;
  const selection = select(file, [...lengths.slice(0, axes), ...(isColour ? [3] : [])], isComplex);
  const order = storageOrder(selection.lengths.length, axes);
  const layout = { bytes: file.content, offset, type, isBigEndian, order };
  const stored = await readRaw(file, layout, selection);
  await file.content.verify();

  const [slope, intercept] = header.scaling.map((value) => (Number.isFinite(value) ? value : 0));
  const isScaled = !isColour && slope !== 0 && (slope !== 1 || intercept !== 0);
  if (isScaled && isComplex && intercept !== 0) {
    throw file.refusal('adds an intercept to complex numbers, on which readers differ. Apply it.');
  }
  return {
    shape: [...selection.shape],
    data: isScaled ? rescale(stored, slope, intercept) : stored,
    ...(isComplex && { isComplex }),
    range: isScaled ? undefined : rangeOf(type),
    geometry: geometryOf(header, selection, axes),
    notes: [],
  };
}
