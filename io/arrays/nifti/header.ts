// The fields of NIfTI-1 and NIfTI-2 that are read or written.
export type Version = 1 | 2;

type Storage = 'Uint8' | 'Int16' | 'Int32' | 'Int64' | 'Float32' | 'Float64';
type Place = readonly [offset: number, storage: Storage];

/** Each field's length, and its place in either version. */
const FIELDS = {
  size: [1, [0, 'Int32'], [0, 'Int32']],
  dim: [8, [40, 'Int16'], [16, 'Int64']],
  datatype: [1, [70, 'Int16'], [12, 'Int16']],
  bitpix: [1, [72, 'Int16'], [14, 'Int16']],
  pixdim: [8, [76, 'Float32'], [104, 'Float64']],
  voxOffset: [1, [108, 'Float32'], [168, 'Int64']],
  /** The slope and the intercept. */
  scaling: [2, [112, 'Float32'], [176, 'Float64']],
  units: [1, [123, 'Uint8'], [500, 'Int32']],
  /** Of the qform and of the sform. */
  codes: [2, [252, 'Int16'], [344, 'Int32']],
  /** The quaternion's b, c and d, and then the offset. */
  qform: [6, [256, 'Float32'], [352, 'Float64']],
  /** Three rows of four. */
  sform: [12, [280, 'Float32'], [400, 'Float64']],
} as const satisfies Record<string, readonly [number, Place, Place]>;

export type Header = { readonly [Name in keyof typeof FIELDS]: readonly number[] };

export const HEADER_BYTES: Readonly<Record<Version, number>> = { 1: 348, 2: 540 };
/** Four bytes follow the header, to say whether it has extensions. */
export const FLAG_BYTES: number = 4;

function widthOf(storage: Storage): number {
  return Number(storage.replace(/\D/g, '')) / 8;
}

export function decodeHeader(bytes: Buffer, version: Version, isBigEndian: boolean): Header {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const fields = Object.entries(FIELDS).map(([name, field]) => {
    const [offset, storage] = field[version];
    const getter = storage === 'Int64' ? 'getBigInt64' : (`get${storage}` as const);
    const values = Array.from({ length: field[0] }, (_, k) =>
      Number(view[getter](offset + k * widthOf(storage), !isBigEndian)),
    );
    return [name, values];
  });
  return Object.fromEntries(fields);
}

/** All that comes before the values of a little-endian file. Fields that are left out are zero. */
export function encodeHeader(given: Partial<Header>, version: Version): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES[version] + FLAG_BYTES);
  const view = new DataView(bytes.buffer);
  const header = { ...given, size: [HEADER_BYTES[version]], voxOffset: [bytes.length] };
  for (const [name, values] of Object.entries(header)) {
    const [offset, storage] = FIELDS[name as keyof Header][version];
    for (const [k, value] of values.entries()) {
      if (storage === 'Int64') {
        view.setBigInt64(offset + 8 * k, BigInt(value), true);
      } else {
        view[`set${storage}`](offset + k * widthOf(storage), value, true);
      }
    }
  }
  bytes.write(version === 1 ? 'n+1\0' : 'n+2\0\r\n\x1a\n', version === 1 ? 344 : 4, 'latin1');
  return bytes;
}
