import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { encodeNpy } from '../../io/arrays/npy.ts';
import { readArray } from '../../io/arrays/read.ts';
import { hex, npyFile, scratchFolder } from './files.ts';

const { save, read, refusal, fuzz } = scratchFolder();

test.each([
  ['|b1', '00 ff', Uint8Array.of(0, 1), [0, 1]],
  ['|u1', '00 ff', Uint8Array.of(0, 255), [0, 255]],
  ['|i1', '80 7f', Int8Array.of(-128, 127), [-128, 127]],
  ['<u2', '0100 0001', Uint16Array.of(1, 256), [0, 65535]],
  ['>i2', 'fffe 0100', Int16Array.of(-2, 256), [-32768, 32767]],
  ['>u4', 'ffffffff 00000002', Uint32Array.of(2 ** 32 - 1, 2), [0, 2 ** 32 - 1]],
  ['<i4', 'feffffff 02000000', Int32Array.of(-2, 2), [-(2 ** 31), 2 ** 31 - 1]],
  ['>i8', 'fffffffffffffffd 0000000180000000', Float64Array.of(-3, 3 * 2 ** 31), undefined],
  ['<u8', '0000000000000080 0500000000000000', Float64Array.of(2 ** 63, 5), undefined],
  ['>f2', 'c100 0001', Float32Array.of(-2.5, 2 ** -24), undefined],
  ['<f2', 'ff7b 007c', Float32Array.of(65504, Infinity), undefined],
  ['>f4', '3fc00000 c0000000', Float32Array.of(1.5, -2), undefined],
  ['>f8', '3fb999999999999a 4000000000000000', Float64Array.of(0.1, 2), undefined],
])('%s keeps its values and its range, in every version', async (descr, body, data, range) => {
  for (const version of [1, 2, 3]) {
    const stored = await read(npyFile(`'${descr}'`, '2,', hex(body), { version }));
    expect(stored).toEqual({ shape: [2], data, range, notes: [] });
  }
});

test('Fortran order comes back in C order', async () => {
  const body = Buffer.from([...Array(12).keys()]);
  const { shape, data } = await read(npyFile("'|u1'", '2, 3, 2', body, { order: 'True' }));
  expect(shape).toEqual([2, 3, 2]);
  expect([...data]).toEqual([0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11]);
});

test('a scalar, a Python 2 header and a second array are all read', async () => {
  expect((await read(npyFile('"u1"', '', hex('07')))).shape).toEqual([]);
  expect((await read(npyFile("'|u1'", '1L, 2L', hex('0708')))).shape).toEqual([1, 2]);
  expect((await read(npyFile("'|u1'", '1,', hex('070809')))).notes[0]).toMatch('2 bytes after');
});

test.each([
  ["'|O'", '1,', 'Python objects'],
  ["[('a', '<f4')]", '1,', 'structured'],
  ["'<U2'", '1,', 'type <U2'],
  ["'<M8[ns]'", '1,', 'type <M8[ns]'],
  ["'<f4'", '0, 3', 'no values'],
  ["'<f4'", '-1,', 'damaged'],
  ["'<f4'", '3,', 'truncated'],
  ["'<f4'", '1, 1, 1, 1, 1', '5 axes'],
  ["'|u1'", `${2 ** 27},`, 'truncated'],
  ["'|u1'", `${2 ** 27 + 1},`, 'limit of 134,217,728 values'],
])('type %s with shape (%s) is refused: %s', async (descr, shape, words) => {
  expect(await refusal(npyFile(descr, shape, Buffer.alloc(8)))).toMatch(words);
});

test('a file too large to read whole is refused from its header', async () => {
  const path = save(npyFile("'<f8'", '32768, 32768', hex('')), 'huge.npy');
  truncateSync(path, 2 ** 33 + 128);
  await expect(readArray(path, 'truth')).rejects.toThrow('32768×32768, past the limit');
});

test('the encoding is the one that numpy.save writes', () => {
  const bytes = Buffer.from(encodeNpy({ shape: [1], data: Float32Array.of(9, 1.5).subarray(1) }));
  const header = "{'descr': '<f4', 'fortran_order': False, 'shape': (1,), }".padEnd(117);
  expect(bytes.toString('latin1')).toBe(`\x93NUMPY\x01\0v\0${header}\n\0\0\xc0\x3f`);
});

test('every mutation gives an array or an InputError', () =>
  fuzz(
    [
      npyFile("'<f4'", '2, 3', Buffer.alloc(24, 1)),
      npyFile("'>i8'", '2, 1, 2', Buffer.alloc(32, 200), { order: 'True', version: 2 }),
      npyFile("'|b1'", '4,', hex('00010100'), { version: 3 }),
    ],
    1500,
  ));
