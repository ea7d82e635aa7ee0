// MATLAB's versions 5 to 7, with the shapes that MATLAB and SciPy give. Version 7.3 is HDF5.
import { MAX_VALUES } from '../../../numerics/limits.ts';
import type { NumberArray } from '../../../numerics/plain-data.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { ExpandedBytes } from '../bytes.ts';
import { rangeOf } from '../elements.ts';
import type { ArrayFile } from '../file.ts';
import type { StoredArray } from '../format.ts';
import { readRaw } from '../raw.ts';
import { choose, MOST_ENTRIES, type NamedArray, select, storageOrder } from '../selection.ts';
import { COMPRESSED, type Element, Elements, MATRIX } from './elements.ts';
import { interleave, readSparse, type SparseColumns } from './parts.ts';

const HEADER_BYTES: number = 128;
const DEEPEST: number = 16;
const MOST_STATED_AXES: number = 64;
const MOST_NAME_BYTES: number = 2 ** 20;

/** The classes of arrays. From `int8` on they are the integers, signed and unsigned by turns. */
const CLASS = { struct: 2, sparse: 5, int8: 8, uint64: 15 } as const;
const COMPLEX: number = 0x800;
const LOGICAL: number = 0x200;

interface Variable extends NamedArray {
  readonly elements: Elements;
  readonly flags: number;
  /** Where its first element of values starts. */
  readonly offset: number;
}

function textOf(codes: NumberArray): string {
  return Buffer.from(Uint8Array.from(codes)).toString().split('\0', 1)[0];
}

/** Adds the numeric arrays in a matrix element to `found`: itself, or the fields of a struct. */
async function survey(
  elements: Elements,
  matrix: Element,
  parents: readonly string[],
  found: Variable[],
): Promise<void> {
  if (matrix.tag !== MATRIX) {
    throw elements.file.damage(`it has an element of type ${matrix.tag} where an array belongs`);
  }
  let offset = matrix.start;
  async function next(most: number): Promise<NumberArray> {
    const element = await elements.at(offset);
    offset = element.next;
    return elements.numbers(element, most);
  }
  const [flags = 0] = matrix.size > 0 ? await next(2) : [];
  const kind = flags & 0xff;
  const isNumeric = kind >= CLASS.sparse && kind <= CLASS.uint64;
  if (!isNumeric && kind !== CLASS.struct) {
    return;
  }
  const shape = [...(await next(MOST_STATED_AXES))];
  if (!shape.every((length) => Number.isSafeInteger(length) && length >= 0)) {
    throw elements.file.damage("an array's shape cannot be read");
  }
  const name = textOf(await next(MOST_NAME_BYTES));
  const path = parents.length > 0 ? parents : [name];
  // The one variable with no name holds the workspace of functions and objects.
  if (isNumeric && path[0] !== '') {
    found.push({ names: [path.join('.'), path.join('/')], shape, elements, flags, offset });
  } else if (!isNumeric && countOf(shape) === 1 && path.length < DEEPEST) {
    const [width] = await next(1);
    const fields = await next(MOST_NAME_BYTES);
    for (let at = 0; width >= 1 && at < fields.length; at += width) {
      const field = await elements.at(offset);
      offset = field.next;
      await survey(elements, field, [...path, textOf(fields.subarray(at, at + width))], found);
    }
  }
  if (found.length > MOST_ENTRIES) {
    throw elements.file.refusal(`is past the limit of ${MOST_ENTRIES} arrays. Save one alone.`);
  }
}

async function findVariables(file: ArrayFile): Promise<Variable[]> {
  const isBigEndian = file.read(HEADER_BYTES - 2, 2).toString('latin1') === 'MI';
  const outer = new Elements(file, file.content, isBigEndian);
  const found: Variable[] = [];
  for (let offset = HEADER_BYTES; offset < file.size; ) {
    const element = await outer.at(offset);
    offset = element.next;
    if (element.tag === COMPRESSED) {
      const bytes = new ExpandedBytes(file, 'zlib', element.start, element.size);
      const inner = new Elements(file, bytes, isBigEndian);
      await survey(inner, await inner.at(0), [], found);
      bytes.rewind();
    } else {
      await survey(outer, element, [], found);
    }
  }
  return found;
}

async function readColumns({ elements, offset, flags }: Variable): Promise<SparseColumns> {
  const parts: NumberArray[] = [];
  for (let at = offset; parts.length < (flags & COMPLEX ? 4 : 3); ) {
    const element = await elements.at(at);
    at = element.next;
    // MATLAB tags a logical matrix's bytes as doubles, and all of them are 1.
    const areOnes = parts.length === 2 && flags & LOGICAL && element.size === parts[1].at(-1);
    parts.push(await elements.numbers(areOnes ? { ...element, tag: 2 } : element, MAX_VALUES));
  }
  const [rows, starts, real, imaginary] = parts;
  return { rows, starts, values: imaginary ? interleave(real, imaginary) : real };
}

/** The class gives the range: whole numbers of any class may be stored in fewer bits. */
function rangeOfClass(flags: number): [number, number] | undefined {
  const integer = (flags & 0xff) - CLASS.int8;
  if (flags & LOGICAL) {
    return [0, 1];
  }
  const kind = integer < 0 ? 'float' : integer % 2 === 0 ? 'signed' : 'unsigned';
  return rangeOf({ kind, bits: 8 << (integer >> 1) });
}

async function readFull(file: ArrayFile, variable: Variable): Promise<StoredArray> {
  const { elements, shape, flags } = variable;
  const isComplex = (flags & COMPLEX) !== 0;
  const selection = select(file, shape, isComplex);
  const ofPart = { lengths: shape, ranges: selection.ranges.slice(0, shape.length) };
  const order = storageOrder(shape.length, shape.length);
  function readPart(element: Element): Promise<NumberArray> {
    const { count, ...layout } = elements.layoutOf(element);
    if (count !== countOf(shape)) {
      throw file.damage("an array's values do not fit its shape");
    }
    return readRaw(file, { ...layout, order }, ofPart);
  }
  const first = await elements.at(variable.offset);
  const real = await readPart(first);
  const array = { shape: [...selection.shape], notes: [] };
  return isComplex
    ? { ...array, data: interleave(real, await readPart(await elements.at(first.next))), isComplex }
    : { ...array, data: real, range: rangeOfClass(flags) };
}

export async function readMatlab(file: ArrayFile): Promise<StoredArray> {
  const variable = choose(file, await findVariables(file));
  const { shape, flags, elements } = variable;
  const array =
    (flags & 0xff) === CLASS.sparse
      ? await readSparse(file, shape, (flags & COMPLEX) !== 0, () => readColumns(variable))
      : await readFull(file, variable);
  await elements.bytes.verify();
  return array;
}
