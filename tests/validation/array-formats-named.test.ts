// Needs Debian's python3-scipy, -h5py, -nibabel, -astropy, -tifffile, -xarray and -zarr.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { run } from '../../index.ts';
import { extensionOf, readArray } from '../../io/arrays/read.ts';
import { writeArray } from '../../io/arrays/write.ts';
import { scratchFolder } from '../io/files.ts';

const near = (name) => fileURLToPath(new URL(name, import.meta.url));
const python = (...args) =>
  execFileSync('/usr/bin/python3', args, { maxBuffer: 2 ** 24 }).toString();

const { folder } = scratchFolder();
let cases = [];

beforeAll(() => {
  cases = JSON.parse(python(near('array-formats-named.py'), folder, near('../../../shared/data')));
});

async function faultOf({ path, request, shape, isComplex, tolerance, values }) {
  const found = await readArray(path, 'observation', request).catch((error) => error);
  const expected = new Float64Array(new Uint8Array(readFileSync(values)).buffer);
  if (found.message || `${found.shape}` !== `${shape}` || Boolean(found.isComplex) !== isComplex) {
    return found.message ?? `${found.shape} for ${shape}`;
  }
  const wrong = expected.findIndex(
    (value, at) =>
      !Object.is(value, found.data[at]) &&
      !(Math.abs(value - found.data[at]) <= tolerance * Math.abs(value)),
  );
  return wrong >= 0 ? `${found.data[wrong]} for ${expected[wrong]} at ${wrong}` : undefined;
}

test.each([
  ['.npy', 170],
  ['.npz', 330],
  ['.tif', 70],
  ['.txt', 5],
  ['.h5', 340],
  ['.mat', 150],
  ['.nii', 150],
  ['.fits', 70],
])('%s files give exactly the values that their writers meant', async (extension, fewest) => {
  const chosen = cases.filter(({ path }) => extensionOf(path).startsWith(extension));
  const wrong = [];
  for (const entry of chosen) {
    const fault = await faultOf(entry);
    wrong.push(
      ...(fault ? [`${basename(entry.path)} ${JSON.stringify(entry.request)}: ${fault}`] : []),
    );
  }
  expect(wrong).toEqual([]);
  expect(chosen.length).toBeGreaterThanOrEqual(fewest);
});

test('xarray, tifffile and NiBabel open the results, which lie where the observation did', async () => {
  const script = near('array-formats-results.py');
  python(script, 'write', folder);
  const slices = [
    [],
    [
      [null, null, -2],
      [1, 6, 1],
      [2, null, 3],
    ],
    [2, [null, null, -1]],
  ];
  for (const [index, indices] of slices.entries()) {
    const words = indices.map((each) => [each].flat().join(':'));
    const job = {
      observation: { file: join(folder, 'y.nii.gz'), slice: [...words, '...'].join() },
      noise: { sigma: 1 },
      prior: { kind: 'gaussian', std: 1 },
      solver: { chains: 2, burnIn: 5, samples: 20 },
      output: { formats: ['tiff', 'nifti', 'zarr'] },
    };
    await run(job, { out: join(folder, String(index)), threads: 1 }).result;
  }
  const printed = python(script, 'check', folder, ...slices.map((each) => JSON.stringify(each)));
  expect(printed).toMatch('checked 2');
});

test('NumPy, tifffile, NiBabel and xarray get complex values back', async () => {
  const { writeZarr } = await import('../../io/zarr.ts');
  const data = Float32Array.from({ length: 24 }, (_, at) => at);
  const z = { shape: [2, 2, 3, 2], data, isComplex: true };
  for (const name of ['z.npy', 'z.tif', 'z.nii']) {
    await writeArray(join(folder, name), z, '--out');
  }
  writeZarr(join(folder, 'z.zarr'), { z }, undefined, {});
  const program = `
import sys, nibabel, numpy, tifffile, xarray
stem = sys.argv[1]
z = numpy.arange(24, dtype="f4").view("c8").reshape(2, 2, 3)
found = (numpy.load(stem + ".npy"), tifffile.imread(stem + ".tif"),
         nibabel.load(stem + ".nii").dataobj, xarray.open_zarr(stem + ".zarr", chunks=None).z)
print([numpy.array_equal(each, z) for each in found])`;
  expect(python('-c', program, join(folder, 'z'))).toMatch('[True, True, True, True]');
});
