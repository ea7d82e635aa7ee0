// A ZIP archive of NPY files, as numpy.savez and savez_compressed write it.
import { type Bytes, ExpandedBytes, storedBytes } from './bytes.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';
import { elementTypeOf, MAGIC, type NpyHeader, readNpyHeader, readNpyValues } from './npy.ts';
import { choose, MOST_ENTRIES, type NamedArray } from './selection.ts';

const END: string = 'PK\x05\x06';
const END_BYTES: number = 22;
const LOCATOR_BYTES: number = 20;
const ENTRY_BYTES: number = 46;
const LOCAL_BYTES: number = 30;
/** A field with this value has its true one among the ZIP64 extras. */
const OVERFLOW: number = 0xffffffff;
const STORED: number = 0;
const DEFLATED: number = 8;

interface Member {
  readonly name: string;
  readonly method: number;
  readonly isEncrypted: boolean;
  readonly checksum: number;
  readonly storedSize: number;
  readonly offset: number;
}

function findDirectory(file: ArrayFile): { offset: number; count: number } {
  // A comment of up to 64 KiB may follow the closing record.
  const length = Math.min(file.size, LOCATOR_BYTES + END_BYTES + 0xffff);
  const tail = file.read(file.size - length, length);
  const end = tail.lastIndexOf(END, -END_BYTES, 'latin1');
  if (end < LOCATOR_BYTES) {
    throw file.refusal('is truncated: its list of arrays is missing. Copy or save it again.');
  }
  const locator = tail.subarray(end - LOCATOR_BYTES, end);
  if (locator.toString('latin1', 0, 4) !== 'PK\x06\x07') {
    return { count: tail.readUInt16LE(end + 10), offset: tail.readUInt32LE(end + 16) };
  }
  const wide = file.read(Number(locator.readBigUInt64LE(8)), 56);
  return { count: Number(wide.readBigUInt64LE(32)), offset: Number(wide.readBigUInt64LE(48)) };
}

/** The 64-bit values in an entry's extra fields. */
function wideValues(extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) === 1) {
      const values = extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
      return Array.from({ length: values.length >> 3 }, (_, k) =>
        Number(values.readBigUInt64LE(8 * k)),
      );
    }
  }
  return [];
}

function readMembers(file: ArrayFile): Member[] {
  const directory = findDirectory(file);
  if (directory.count > MOST_ENTRIES) {
    throw file.refusal(`is past the limit of ${MOST_ENTRIES} arrays. Save the one that you want.`);
  }
  let at = directory.offset;
  return Array.from({ length: directory.count }, () => {
    const entry = file.read(at, ENTRY_BYTES);
    if (entry.toString('latin1', 0, 4) !== 'PK\x01\x02') {
      throw file.damage('its list of arrays cannot be read');
    }
    const [nameBytes, extraBytes, commentBytes] = [28, 30, 32].map((k) => entry.readUInt16LE(k));
    const rest = file.read(at + ENTRY_BYTES, nameBytes + extraBytes);
    at += ENTRY_BYTES + rest.length + commentBytes;
    const wide = wideValues(rest.subarray(nameBytes));
    const [, storedSize, offset] = [24, 20, 42]
      .map((k) => entry.readUInt32LE(k))
      .map((value) => (value === OVERFLOW ? (wide.shift() ?? value) : value));
    return {
      name: rest.toString('utf8', 0, nameBytes),
      method: entry.readUInt16LE(10),
      isEncrypted: (entry[8] & 1) === 1,
      checksum: entry.readUInt32LE(16),
      storedSize,
      offset,
    };
  });
}

function bytesOf(file: ArrayFile, member: Member): Bytes {
  const { method, isEncrypted, checksum, storedSize, offset } = member;
  if (isEncrypted || (method !== STORED && method !== DEFLATED)) {
    throw file.refusal('is encrypted or unusually compressed. Save it again with numpy.savez.');
  }
  const local = file.read(offset, LOCAL_BYTES);
  const start = offset + LOCAL_BYTES + local.readUInt16LE(26) + local.readUInt16LE(28);
  // Testing the checksum would read all that a slice spares.
  return method === STORED
    ? storedBytes(file, start, storedSize, file.request.slice ? undefined : checksum)
    : new ExpandedBytes(file, 'deflate', start, storedSize, checksum);
}

export async function readNpz(file: ArrayFile): Promise<StoredArray> {
  const members = readMembers(file).filter(({ name }) => /\.npy$/i.test(name));
  if (members.length === 0) {
    throw file.refusal(
      'is a ZIP archive with no NumPy arrays. Unpack it, or if it is a spreadsheet, save it as CSV.',
    );
  }
  if (['indptr.npy', 'format.npy'].every((part) => members.some(({ name }) => name === part))) {
    throw file.refusal('holds a SciPy sparse matrix. Save its toarray() with numpy.save.');
  }
  const arrays: (NamedArray & { bytes: Bytes; header: NpyHeader })[] = [];
  for (const member of members) {
    const bytes = bytesOf(file, member);
    if ((await bytes.upTo(0, MAGIC.length)).toString('latin1') !== MAGIC) {
      throw file.damage(`${JSON.stringify(member.name)} is not an array`);
    }
    const header = await readNpyHeader(file, bytes);
    bytes.rewind?.();
    if (elementTypeOf(header.descr)) {
      const names = [member.name.slice(0, -'.npy'.length), member.name];
      arrays.push({ names, shape: header.shape, bytes, header });
    }
  }
  const { bytes, header } = choose(file, arrays);
  return readNpyValues(file, bytes, header);
}
