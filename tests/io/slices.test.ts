import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeNifti } from '../../io/arrays/nifti/encode.ts';
import { encodeNpy } from '../../io/arrays/npy.ts';
import { readArray } from '../../io/arrays/read.ts';
import { encodeTiff } from '../../io/arrays/tiff/encode.ts';
import { parseSlice, resolveSlice } from '../../numerics/slice.ts';
import { countOf } from '../../numerics/tensor.ts';
import { check } from '../support/property.ts';
import { hex, npyFile, scratchFolder } from './files.ts';

const { save, read, refusal } = scratchFolder();

function counting(shape, isComplex) {
  const full = isComplex ? [...shape, 2] : shape;
  return {
    shape: full,
    data: Float32Array.from({ length: countOf(full) }, (_, at) => at),
    isComplex,
  };
}

// What numpy.arange(24).reshape(2, 3, 4)[slice] gives.
const CASES = [
  ['1, 2, 3', [], [23]],
  ['-1, ::2, -1', [2], [15, 23]],
  ['[..., 1]', [2, 3], [1, 5, 9, 13, 17, 21]],
  ['0, None, 1:99, :-3,', [1, 2, 1], [4, 8]],
  ['::-1, 0, 3:0:-2', [2, 2], [15, 13, 3, 1]],
  [' 1 , ... , 2 , -99 : 2 ', [2], [20, 21]],
  ['0, 99::-2, 0', [2], [8, 0]],
];

test.each([
  ['NPY', encodeNpy],
  ['gzipped NIfTI', (tensor) => gzipSync(encodeNifti(tensor))],
  ['TIFF', encodeTiff],
])('%s is sliced as by NumPy, real or complex', async (_, encode) => {
  for (const [slice, shape, values] of CASES) {
    const real = await read(encode(counting([2, 3, 4])), { slice });
    expect([real.shape, [...real.data]]).toEqual([shape, values]);
    const complex = await read(encode(counting([2, 3, 4], true)), { slice });
    expect([complex.shape, [...complex.data], complex.isComplex]).toEqual([
      [...shape, 2],
      values.flatMap((value) => [2 * value, 2 * value + 1]),
      true,
    ]);
  }
});

test('a slice that spans many pieces of a file is put together in order', async () => {
  const { data } = await read(encodeNpy(counting([3, 500, 700])), {
    slice: '::2, 490::-7, 5::300',
  });
  const expected = [0, 2].flatMap((plane) =>
    Array.from({ length: 71 }, (_, k) =>
      [5, 305, 605].map((column) => (plane * 500 + 490 - 7 * k) * 700 + column),
    ).flat(),
  );
  expect([...data]).toEqual(expected);
});

test('the limits apply to the slice, and not to the file', async () => {
  const path = save(npyFile("'|u1'", '1, 1, 1, 65536, 65536', hex('0708')), 'huge.npy');
  truncateSync(path, 2 ** 32 + 256);
  const { data } = await readArray(path, 'truth', { slice: '0, 0, 0, ::65535, :2' });
  expect([...data]).toEqual([7, 8, 0, 0]);
});

test.each([
  ['0, 0, 0', 'is 2×3, and its slice has 3 indices'],
  [':, -4', 'index -4 of axis 1. Use 0 to 2'],
  ['2:', 'leaves nothing of axis 0'],
])('the slice %s is refused', async (slice, words) => {
  expect(await refusal(encodeNpy(counting([2, 3])), { slice })).toMatch(words);
});

test('what is not basic indexing is not parsed', () => {
  const texts = [
    '',
    ',',
    '::0',
    '1:2:3:4',
    '1.5',
    '1+1',
    '[0, 1], 2',
    '..., ...',
    'x',
    '0 1',
    '1e3',
  ];
  expect(texts.filter((text) => parseSlice(text))).toEqual([]);
});

test('whatever is parsed stays inside the array', () => {
  const word = fc.constantFrom(
    ':',
    ':',
    ',',
    '-',
    '0',
    '1',
    '2',
    '9',
    ' ',
    '...',
    'None',
    '[',
    ']',
  );
  const property = fc.property(fc.array(word, { maxLength: 8 }), (words) => {
    const indices = parseSlice(words.join(''));
    const { ranges = [] } = indices ? resolveSlice(indices, [3, 5]) : {};
    return ranges.every(({ start, step, count }, axis) =>
      [start, start + step * (count - 1)].every((end) => end >= 0 && end < [3, 5][axis]),
    );
  });
  return check(property, 3000);
});
