// A blob is "PSTR", a format version and the header's length (both uint32), a JSON header that lists
// the fields, and then each field's bytes in that order. Everything is little-endian.
import { refuseNewer } from '../numerics/newer-version.ts';
import type { NumberArray, PlainData } from '../numerics/plain-data.ts';

const MAGIC: string = 'PSTR';
/** A blob's hash covers it, and jobs are compared by hashes: data that fits this version keeps it. */
const VERSION: number = 1;
const PREFIX_BYTES: number = 12;

const TYPES = {
  Float32Array,
  Float64Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
} as const;

export interface Field {
  readonly path: readonly string[];
  /** A lone number is stored as one float64. */
  readonly type: keyof typeof TYPES | 'number';
  readonly length: number;
}

/** A blob's bytes, read in order. */
export interface Source {
  /** How many bytes are left. */
  remaining(): number;
  fill(bytes: Uint8Array): void;
}

function bytesOf(array: NumberArray): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

function flatten(data: PlainData, parent: readonly string[]): [Field, NumberArray][] {
  return Object.entries(data).flatMap(([name, value]): [Field, NumberArray][] => {
    const path = [...parent, name];
    if (typeof value === 'number') {
      return [[{ path, type: 'number', length: 1 }, Float64Array.of(value)]];
    }
    if (ArrayBuffer.isView(value)) {
      return [[{ path, type: value[Symbol.toStringTag], length: value.length }, value]];
    }
    return flatten(value, path);
  });
}

/** All that comes before the first field's bytes. */
export function encodeHeader(fields: readonly Field[]): Uint8Array[] {
  const header = Buffer.from(JSON.stringify(fields));
  const prefix = Buffer.alloc(PREFIX_BYTES, MAGIC);
  prefix.writeUInt32LE(VERSION, 4);
  prefix.writeUInt32LE(header.length, 8);
  return [prefix, header];
}

/** The blob's bytes, in pieces that are views of the data and not copies. */
export function encodeBlob(data: PlainData): Uint8Array[] {
  const fields = flatten(data, []);
  return [
    ...encodeHeader(fields.map(([field]) => field)),
    ...fields.map(([, array]) => bytesOf(array)),
  ];
}

export function byteLengthOf({ type, length }: Field): number {
  return length * (type === 'number' ? Float64Array : TYPES[type]).BYTES_PER_ELEMENT;
}

/** Reads from pieces in memory, and lets go of each as it is used up. */
export function sourceOf(pieces: Uint8Array[]): Source {
  let left = pieces.reduce((sum, { length }) => sum + length, 0);
  return {
    remaining: () => left,
    fill(bytes): void {
      if (bytes.length > left) {
        throw new RangeError('The blob ends early.');
      }
      for (let done = 0; done < bytes.length; ) {
        const part = pieces[0].subarray(0, bytes.length - done);
        bytes.set(part, done);
        done += part.length;
        pieces[0] = pieces[0].subarray(part.length);
        if (pieces[0].length === 0) {
          pieces.shift();
        }
      }
      left -= bytes.length;
    },
  };
}

/** Refuses a length that the rest of the blob cannot hold, before it is allocated. */
function checkRoom(source: Source, bytes: number): void {
  if (!(bytes <= source.remaining())) {
    throw new RangeError('The blob is shorter than its header says.');
  }
}

/** Gives the header's length. `name` is what a refusal calls the blob. */
export function readPrefix(source: Source, name: string): number {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  source.fill(prefix);
  if (prefix.toString('latin1', 0, 4) !== MAGIC) {
    throw new RangeError('This is not a blob.');
  }
  refuseNewer('--out', name, prefix.readUInt32LE(4), VERSION);
  return prefix.readUInt32LE(8);
}

export function readHeader(source: Source): Field[] {
  const length = readPrefix(source, 'a stored blob');
  checkRoom(source, length);
  const header = Buffer.alloc(length);
  source.fill(header);
  return JSON.parse(header.toString());
}

/** The object that holds a path's last name, made as needed. Paths are data, never prototypes. */
function holderOf(data: PlainData, path: readonly string[]): PlainData {
  if (path.includes('__proto__')) {
    throw new RangeError('The blob names a reserved field.');
  }
  return path.slice(0, -1).reduce((holder, name) => {
    if (!Object.hasOwn(holder, name)) {
      holder[name] = {};
    }
    return holder[name] as PlainData;
  }, data);
}

/** Reads a blob into `data`. Arrays that are already there are filled in place; others are made. */
export function decodeBlob(source: Source, data: PlainData): void {
  for (const { path, type, length } of readHeader(source)) {
    const holder = holderOf(data, path);
    const name = path[path.length - 1];
    const Type = type === 'number' ? Float64Array : TYPES[type];
    checkRoom(source, length * Type.BYTES_PER_ELEMENT);
    const present = type === 'number' ? undefined : holder[name];
    const array = present ?? new Type(length);
    if (!(array instanceof Type) || array.length !== length) {
      throw new RangeError(
        `The blob's ${path.join('.')} does not fit the state that it should restore.`,
      );
    }
    source.fill(bytesOf(array));
    holder[name] = type === 'number' ? array[0] : array;
  }
}
