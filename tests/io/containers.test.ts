import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import h5wasm from 'h5wasm/node';
import { describe, expect, test } from 'vitest';
import { encodeNifti } from '../../io/arrays/nifti/encode.ts';
import { encodeHeader } from '../../io/arrays/nifti/header.ts';
import { readArray } from '../../io/arrays/read.ts';
import {
  fitsFile,
  matArray,
  matCompressed,
  matElement,
  matFile,
  matIndices,
  zipFile,
} from './containers.ts';
import { hex, npyFile, scratchFolder } from './files.ts';

const { folder, read, refusal, fuzz } = scratchFolder();

async function valuesOf(bytes, request) {
  const { shape, data, isComplex } = await read(bytes, request);
  return [shape, [...data], ...(isComplex ? ['complex'] : [])];
}

function flipped(bytes, at) {
  return Buffer.from(bytes.with(at, bytes.at(at) ^ 1));
}

describe('NPZ', () => {
  const picture = npyFile("'|u1'", '2, 3', hex('010203040506'));
  const members = { 'y.npy': picture, 'gain.npy': npyFile("'|u1'", '', hex('07')) };

  test.each([false, true])('the one array needs no name (deflated: %s)', async (deflated) => {
    const file = zipFile(members, { deflated });
    expect(await valuesOf(file, { slice: '::-1, 1' })).toEqual([[2], [5, 2]]);
    expect(await valuesOf(file, { dataset: 'gain' })).toEqual([[], [7]]);
    expect(await refusal(flipped(file, file.indexOf('PK\x01\x02') + 16))).toMatch('checksum');
  });

  test('several arrays are listed, and so is the choice after a wrong name', async () => {
    const file = zipFile({ 'a.npy': picture, 'b.npy': picture });
    expect(await refusal(file)).toMatch('several arrays: "a" (2×3), "b" (2×3). Name one');
    expect(await refusal(file, { dataset: 'c' })).toMatch('one of: "a" (2×3), "b"');
    expect(await refusal(picture, { dataset: 'a' })).toMatch('Leave out dataset');
    expect(await refusal(zipFile({ 'xl/workbook.xml': picture }))).toMatch('save it as CSV');
  });

  test('every mutation gives an array or an InputError', () =>
    fuzz([zipFile(members), zipFile(members, { deflated: true })], 400));
});

describe('MATLAB', () => {
  const bytes = (text) => matElement(2, hex(text));
  const narrow = matArray('a', 6, [2, 3], bytes('010203040506'));
  const complex = matArray('z', 0x807, [1, 2], bytes('0102'), matElement(1, hex('fffe')));
  const sparse = matArray('s', 5, [3, 2], matIndices(2, 0), matIndices(0, 1, 2), bytes('0708'));
  const inner = matArray('', 9, [1, 2], bytes('0809'));
  const struct = matArray('scan', 2, [1, 1], matIndices(2), bytes('7900'), inner);
  const text = matArray('note', 4, [1, 2], bytes('6869'));

  test.each([(array) => array, matCompressed])(
    'arrays have the shape that MATLAB gives',
    async (wrap) => {
      const file = matFile(...[text, narrow, complex, sparse, struct].map(wrap));
      expect(await valuesOf(file, { dataset: 'a' })).toEqual([
        [2, 3],
        [1, 3, 5, 2, 4, 6],
      ]);
      expect(await valuesOf(file, { dataset: 'z', slice: '0' })).toEqual([
        [2, 2],
        [1, -1, 2, -2],
        'complex',
      ]);
      expect(await valuesOf(file, { dataset: 's' })).toEqual([
        [3, 2],
        [0, 8, 0, 0, 7, 0],
      ]);
      expect(await valuesOf(file, { dataset: 'scan.y' })).toEqual([
        [1, 2],
        [8, 9],
      ]);
      expect(await refusal(file, { dataset: 'note' })).toMatch('no array of numbers named');
    },
  );

  test('the class gives the range, however the numbers are stored', async () => {
    expect((await read(matFile(narrow))).range).toBeUndefined();
    expect((await read(matFile(struct))).range).toEqual([0, 255]);
  });

  test('every mutation gives an array or an InputError', () =>
    fuzz(
      [narrow, complex, sparse, struct, matCompressed(narrow)].map((one) => matFile(one)),
      600,
    ));
});

describe('FITS', () => {
  const image = { BITPIX: 16, NAXIS: 2, NAXIS1: 2, NAXIS2: 1, data: '8001 7fff' };
  const empty = { BITPIX: 8, NAXIS: 0 };

  test.each([
    [{}, [-32767, 32767]],
    [{ BZERO: 32768 }, [1, 65535]],
    [{ BSCALE: '5.0D-1', BZERO: 1, BLANK: -32767 }, [NaN, 16384.5]],
    [
      { BITPIX: 64, BZERO: '9223372036854775808', data: '8000000000000005 8000000000000000' },
      [5, 0],
    ],
  ])('%j scales the values', async (cards, values) => {
    expect(await valuesOf(fitsFile({ ...image, ...cards }))).toEqual([[1, 2], values]);
  });

  test('an extension goes by its name, version or number, gzipped or not', async () => {
    const science = { ...image, EXTNAME: "'SCI '" };
    const file = fitsFile(
      empty,
      { ...science, EXTVER: 1 },
      { ...science, EXTVER: 2, data: '00010002' },
    );
    for (const bytes of [file, gzipSync(file)]) {
      expect((await valuesOf(bytes, { dataset: 'sci,2' }))[1]).toEqual([1, 2]);
      expect((await valuesOf(bytes, { dataset: 1 }))[1]).toEqual([-32767, 32767]);
      expect(await refusal(bytes, { dataset: 'SCI' })).toMatch('several arrays named');
    }
  });

  test('every mutation gives an array or an InputError', () =>
    // Edits keep to the first cards, since most of a block is padding.
    fuzz([fitsFile({ ...image, BSCALE: 2 }), fitsFile(empty, image)], 400, 640));
});

describe('NIfTI', () => {
  const header = { dim: [2, 2, 3], datatype: [2], scaling: [2, 1] };
  const files = [1, 2].map((version) =>
    Buffer.concat([encodeHeader(header, version), hex('010203040506')]),
  );

  test('values are scaled, and the first index is the fastest', async () => {
    for (const file of [...files, gzipSync(files[0])]) {
      expect(await valuesOf(file)).toEqual([
        [2, 3],
        [3, 7, 11, 5, 9, 13],
      ]);
    }
    expect(await refusal(flipped(gzipSync(files[0]), -6))).toMatch('cannot be decompressed');
  });

  test('a slice moves the origin and scales the voxels', async () => {
    const sform = [2, 0, 0, 10, 0, 3, 0, 20, 0, 0, 4, 30];
    const placed = {
      pixdim: [1, 2, 3, 4],
      units: [2],
      codes: [1, 1],
      qform: [0, 0, 0, 10, 20, 30],
      sform,
    };
    const file = encodeNifti({ shape: [4, 5, 6], data: new Float32Array(120) }, placed);
    const { geometry } = await read(file, { slice: '1::2, 2' });
    expect(geometry.sform).toEqual([4, 0, 0, 12, 0, 0, 3, 26, 0, 4, 0, 30]);
    // Swapping y and z is a quarter turn about x and a reflection.
    expect(geometry.pixdim.slice(0, 4)).toEqual([-1, 4, 4, 3]);
    expect(geometry.qform).toEqual(
      [Math.SQRT1_2, 0, 0, 12, 26, 30].map((v) => expect.closeTo(v, 9)),
    );
  });

  test('a huge array in a small gzipped file is refused from its header', async () => {
    const huge = (...dim) => gzipSync(encodeHeader({ dim, datatype: [16] }, 1));
    expect(await refusal(huge(3, 2000, 2000, 2000))).toMatch('past the limit');
    expect(await refusal(huge(3, 500, 500, 500))).toMatch('truncated');
  });

  test('every mutation gives an array or an InputError', () =>
    fuzz([...files, gzipSync(files[0])], 500));
});

describe('HDF5', () => {
  test('a slice of an array far past the limits is read without the rest', async () => {
    await h5wasm.ready;
    const path = join(folder, 'é large.h5');
    const file = new h5wasm.File(path, 'w');
    const options = { shape: [1, 1, 3], maxshape: [null, null, 3], chunks: [1, 1, 3] };
    const dataset = file
      .create_group('scan')
      .create_dataset({ name: 'y', data: Int16Array.of(1, 2, 3), ...options });
    dataset.resize([10 ** 5, 10 ** 5, 3]);
    file.close();
    const { shape, data } = await readArray(path, 'y', {
      dataset: '/scan/y',
      slice: '1::-1, 0, ::2',
    });
    expect([shape, [...data]]).toEqual([
      [2, 2],
      [0, 0, 1, 3],
    ]);
    await expect(readArray(path, 'y')).rejects.toThrow('100000×100000×3, past the limit');
  });

  test('a damaged file is refused', async () => {
    const start = Buffer.from('\x89HDF\r\n\x1a\n', 'latin1');
    expect(await refusal(Buffer.concat([start, Buffer.alloc(40)]))).toMatch(
      'cannot be read as HDF5',
    );
  });
});
