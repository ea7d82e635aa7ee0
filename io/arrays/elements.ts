import type { NumberArray } from '../../numerics/plain-data.ts';

/** How a file stores one number. */
export interface ElementType {
  readonly kind: 'unsigned' | 'signed' | 'float';
  readonly bits: number;
}

type Decoder = (buffer: ArrayBuffer) => NumberArray;

const DECODERS: Record<string, Decoder | undefined> = {
  unsigned8: (buffer) => new Uint8Array(buffer),
  unsigned16: (buffer) => new Uint16Array(buffer),
  unsigned32: (buffer) => new Uint32Array(buffer),
  unsigned64: (buffer) => widenIntegers(buffer, new Uint32Array(buffer)),
  signed8: (buffer) => new Int8Array(buffer),
  signed16: (buffer) => new Int16Array(buffer),
  signed32: (buffer) => new Int32Array(buffer),
  signed64: (buffer) => widenIntegers(buffer, new Int32Array(buffer)),
  float16: (buffer) => widenHalves(new Uint16Array(buffer)),
  float32: (buffer) => new Float32Array(buffer),
  float64: (buffer) => new Float64Array(buffer),
};

export function isDecodable({ kind, bits }: ElementType): boolean {
  return DECODERS[kind + bits] !== undefined;
}

/**
 * The numbers in a little-endian buffer, which is taken over. Float16 becomes float32, and 64-bit
 * integers become float64. Like WebAssembly, this assumes a little-endian machine.
 */
export function decodeElements(buffer: ArrayBuffer, { kind, bits }: ElementType): NumberArray {
  const decode = DECODERS[kind + bits];
  if (decode === undefined) {
    throw new RangeError(`There is no decoder for ${bits}-bit ${kind} numbers.`);
  }
  return decode(buffer);
}

/** Zeros, in the kind of array that `decodeElements` gives for this type. */
export function allocateLike(type: ElementType, length: number): NumberArray {
  const { constructor: Kind } = decodeElements(new ArrayBuffer(0), type);
  return new (Kind as new (length: number) => NumberArray)(length);
}

/** Reverses the bytes of each element, in place. */
export function swapBytes(bytes: Buffer, bits: number): void {
  if (bits === 16) {
    bytes.swap16();
  } else if (bits === 32) {
    bytes.swap32();
  } else if (bits === 64) {
    bytes.swap64();
  }
}

/** The ends of an integer type. 64 bits is NumPy's default for any count, and says nothing. */
export function rangeOf({ kind, bits }: ElementType): [number, number] | undefined {
  if (kind === 'float' || bits > 32) {
    return undefined;
  }
  return kind === 'signed' ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [0, 2 ** bits - 1];
}

function widenIntegers(buffer: ArrayBuffer, high: Int32Array | Uint32Array): Float64Array {
  const low = new Uint32Array(buffer);
  const values = new Float64Array(buffer);
  for (let index = 0; index < values.length; index++) {
    values[index] = high[2 * index + 1] * 2 ** 32 + low[2 * index];
  }
  return values;
}

function widenHalves(halves: Uint16Array): Float32Array {
  const values = new Float32Array(halves.length);
  for (let index = 0; index < values.length; index++) {
    const exponent = (halves[index] >> 10) & 31;
    const fraction = halves[index] & 1023;
    let size = fraction === 0 ? Number.POSITIVE_INFINITY : Number.NaN;
    if (exponent < 31) {
      size = (exponent === 0 ? fraction : (1024 + fraction) * (1 << (exponent - 1))) / 2 ** 24;
    }
    values[index] = halves[index] >> 15 ? -size : size;
  }
  return values;
}
