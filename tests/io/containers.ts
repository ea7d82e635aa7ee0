// Small files in the formats that hold named arrays, built by hand from their specifications.
import { crc32, deflateRawSync, deflateSync } from 'node:zlib';
import { hex } from './files.ts';

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const halves = (...values) => Buffer.from(Uint16Array.from(values).buffer);

export function zipFile(members, { deflated = false } = {}) {
  let body = hex('');
  const directory = Object.entries(members).map(([name, content]) => {
    const stored = deflated ? deflateRawSync(content) : content;
    const shared = Buffer.concat([
      halves(20, 0, deflated ? 8 : 0, 0, 0),
      words(crc32(content), stored.length, content.length),
      halves(name.length, 0),
    ]);
    const place = Buffer.concat([halves(0, 0, 0), words(0, body.length), Buffer.from(name)]);
    body = Buffer.concat([body, hex('504b0304'), shared, Buffer.from(name), stored]);
    return Buffer.concat([hex('504b0102 1400'), shared, place]);
  });
  const list = Buffer.concat(directory);
  const counts = halves(0, 0, directory.length, directory.length);
  return Buffer.concat([
    body,
    list,
    hex('504b0506'),
    counts,
    words(list.length, body.length),
    halves(0),
  ]);
}

export function matElement(tag, ...parts) {
  const content = Buffer.concat(parts);
  return Buffer.concat([words(tag, content.length), content, Buffer.alloc(-content.length & 7)]);
}

export function matArray(name, flags, shape, ...contents) {
  const head = [matElement(6, words(flags, 0)), matElement(5, words(...shape))];
  return matElement(14, ...head, matElement(1, Buffer.from(name)), ...contents);
}

export function matCompressed(array) {
  const stored = deflateSync(array);
  return Buffer.concat([words(15, stored.length), stored]);
}

export function matFile(...arrays) {
  return Buffer.concat([Buffer.from(`${'MATLAB 5.0'.padEnd(124)}\0\x01IM`), ...arrays]);
}

export const matIndices = (...values) => matElement(5, words(...values));

/** Each unit is its cards by key, and its data in hexadecimal. The last has no padding. */
export function fitsFile(...units) {
  const parts = units.flatMap(({ data = '', ...cards }, index) => {
    const all = { ...(index === 0 ? { SIMPLE: 'T' } : { XTENSION: "'IMAGE   '" }), ...cards };
    const lines = Object.entries(all).map(([key, value]) => `${key.padEnd(8)}= ${value} / note`);
    const header = [...lines, 'END'].map((line) => line.padEnd(80)).join('');
    const padding = index + 1 < units.length && data ? 2880 - hex(data).length : 0;
    return [Buffer.from(header.padEnd(2880)), hex(data), Buffer.alloc(padding)];
  });
  return Buffer.concat(parts);
}
