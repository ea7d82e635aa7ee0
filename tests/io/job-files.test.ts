// Files as a job names them, and as a run writes them.
import { existsSync, mkdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run, runDataset } from '../../index.ts';
import { encodeNpy } from '../../io/arrays/npy.ts';
import { readArray } from '../../io/arrays/read.ts';
import { loadJob, openJob } from '../../io/job.ts';
import { checkMemory } from '../../library/memory.ts';
import { measure } from '../../posterior/metrics.ts';
import { parseJob } from '../../schedulers/job/spec.ts';
import { writeFiles } from '../support/command.ts';
import { expectAverage, filled, scratchFolder, solve } from '../support/jobs.ts';
import { zipFile } from './containers.ts';
import { hex, npyFile } from './files.ts';

const GAUSSIAN = {
  noise: { sigma: 1 },
  prior: { kind: 'gaussian', mean: 0, std: 1 },
  solver: { kind: 'mala', chains: 2, burnIn: 20, samples: 13 },
};
const COMPLEX = { ...filled([3, 3, 2], 1), isComplex: true };
const ramp = (shape) => ({ shape, data: filled(shape, 0).data.map((_, at) => at) });
const load = async (job) => loadJob(await openJob(job));

test('a name and a slice hold for each file of a dataset, and in its job.yaml', async () => {
  const folder = scratchFolder();
  const scan = zipFile({ 'y.npy': encodeNpy(ramp([2, 4, 6])), 'k.npy': encodeNpy(ramp([3, 3])) });
  const part = { dataset: 'y', slice: '1, :, ::2' };
  const job = {
    ...GAUSSIAN,
    observation: { file: 'scan*.npz', ...part },
    truth: { file: 'scan*.npz', ...part },
    operator: { kind: 'blur', kernel: { file: 'scan é.npz', dataset: 'k', slice: '1:' } },
  };
  writeFiles(folder, { 'scan é.npz': scan, 'job.json': job });
  const out = join(folder, 'out');
  const { items } = await runDataset(join(folder, 'job.json'), { out, threads: 1 }).result;
  expect(items).toMatchObject([{ folder: 'scan é', status: 'done' }]);
  const { spec } = await load(join(out, 'scan é/job.yaml'));
  expect([...spec.observation.tensor.data.slice(0, 4)]).toEqual([24, 26, 28, 30]);
  expect(spec.truth.tensor).toEqual(spec.observation.tensor);
  expect(spec.operator.kernel.tensor.shape).toEqual([2, 3]);

  const set = ['output.formats=tiff'];
  await runDataset(join(folder, 'job.json'), { out, set, threads: 1 }).result;
  expect(existsSync(join(out, 'scan é/std.tif'))).toBe(true);
});

test.each([
  [{ observation: { file: 'y.npy', slice: '1+1' } }, /observation.slice: expected NumPy's basic/],
  [{ observation: { file: 'y.npy', slice: [0, 1] } }, /observation.slice: .* in quotes/],
  [{ observation: { file: 'y.npy', datset: 'y' } }, /observation.datset: .* Did you mean dataset/],
  [
    { observation: [1], operator: { kind: 'blur', kernel: { file: 'k', slice: 'x' } } },
    /kernel.slice/,
  ],
  [{ observation: [1], operator: { kind: 'blur', kernel: COMPLEX } }, /kernel: .* complex numbers/],
  [{ observation: { ...filled([3], 1), isComplex: true } }, /End it with 2/],
  [{ observation: [1], noise: { sigma: '0,5' } }, /noise.sigma: .* decimal point/],
  [{ observation: [1], noise: { sigma: 0, 5: null } }, /a comma ends a value/],
  [{ observation: [1], seed: '7' }, /no quotes/],
  [{ observation: [1, 'x'] }, /observation.1: expected a number, but got "x"/],
  [{ observation: filled([3], NaN) }, /3 NaN values.* set nan: unobserved/],
  [{ observation: filled([3], NaN), nan: 'unobserved' }, /NaN throughout/],
  [{ observation: filled([3], Infinity), nan: 'unobserved' }, /3 infinite values/],
  [{ observation: [1], truth: filled([1], NaN), nan: 'unobserved' }, /truth: .* finite numbers\.$/],
])('%j is refused', async (job, message) => {
  await expect(load(job)).rejects.toThrow(message);
});

test.each([
  '```yaml\nobservation:\u00a0[1e-3]\nnoise:\n\u00a0\u00a0sigma: 2\n```\n',
  '// saved\r\n{ "observation": [1E-3],\r\n  // dark frames\r\n  "noise": { "sigma": 2 } }',
])('the job file %j reads as a clean one', async (text) => {
  const folder = scratchFolder();
  writeFiles(folder, { 'job.YML': text });
  const { spec } = await openJob(join(folder, 'job.YML'));
  expect(spec).toEqual(parseJob({ observation: [0.001], noise: { sigma: 2 } }));
});

test('an unobserved NaN leaves its pixel to the prior, in the maps and in the kept draws', async () => {
  const observation = { shape: [400], data: filled([400], 4).data.fill(NaN, 200) };
  const solver = { kind: 'skrock', chains: 2, burnIn: 20, samples: 100 };
  const job = { ...GAUSSIAN, observation, nan: 'unobserved', solver, output: { draws: 6 } };
  const { maps, draws } = await solve(job, { threads: 1 });
  expectAverage(maps.mean.data.subarray(0, 200), 2);
  expectAverage(maps.mean.data.subarray(200), 0);
  expect(draws.shape).toEqual([2, 3, 400]);
  const squares = (isSeen, mean) =>
    draws.data.filter((_, at) => at % 400 < 200 === isSeen).map((x) => (x - mean) ** 2);
  expectAverage(squares(true, 2), 0.5, 0.05);
  expectAverage(squares(false, 0), 1, 0.1);
});

test("an ensemble's kept draws weigh alike, and follow the posterior", async () => {
  const solver = { kind: 'tempered-smc', particles: 1000 };
  const job = { ...GAUSSIAN, observation: [4], solver, output: { draws: 200 } };
  const { draws } = await solve(job, { threads: 1 });
  expect(draws.shape).toEqual([1, 200, 1]);
  expectAverage(draws.data, 2);
  expectAverage(
    draws.data.map((x) => (x - 2) ** 2),
    0.5,
  );
});

test('formats are added to a finished run, and kept up to date when it is extended', async () => {
  const out = scratchFolder();
  const job = { ...GAUSSIAN, observation: ramp([4, 5, 3]) };
  const again = (...set) => run(job, { out, set, threads: 1 }).result;
  await again();
  const longer = await again('solver.samples=40', 'output.formats=[tiff]');
  const straight = await solve(job, { set: ['solver.samples=40'], threads: 1 });
  expect(longer.draws).toEqual(straight.draws);
  expect(longer.draws.shape).toEqual([2, 4, 4, 5, 3]);

  rmSync(join(out, 'checkpoint'), { recursive: true });
  const written = statSync(join(out, 'mean.npy')).mtimeMs;
  const added = await again('solver.samples=40', 'output.formats=[zarr, nifti]');
  expect(statSync(join(out, 'mean.npy')).mtimeMs).toBe(written);
  expect(added).toEqual({
    ...longer,
    summary: { ...longer.summary, formats: ['nifti', 'tiff', 'zarr'] },
  });
  expect(statSync(join(out, 'posterior.zarr/posterior/x/1.0.0.0.0')).size).toBe(4 * 4 * 60);

  const { maps } = await again('solver.samples=50');
  for (const name of ['std.tif', 'std.nii.gz']) {
    expect(await readArray(join(out, name), '')).toMatchObject(maps.std);
  }
});

test("a format never overwrites the user's own file", async () => {
  const out = scratchFolder();
  mkdirSync(join(out, 'posterior.zarr'));
  const job = { observation: [1], ...GAUSSIAN, output: { formats: 'zarr' } };
  await expect(run(job, { out }).result).rejects.toThrow('posterior.zarr that no run made');
});

test('a job that cannot fit is refused from the header, with the estimate', async () => {
  const folder = scratchFolder();
  // The values are missing, so any attempt to read them would give another message.
  writeFiles(folder, { 'y.npy': npyFile("'|u1'", '8192, 8192', hex('')) });
  const observation = join(folder, 'y.npy');
  await expect(solve({ observation })).rejects.toThrow(
    'observation: with 67,108,864 unknowns, this job needs about 15 GiB in one thread',
  );
  truncateSync(observation, 2 ** 27);
  const job = { observation: { file: observation, slice: ':1024, :1024' }, output: { draws: 200 } };
  await expect(solve(job)).rejects.toThrow(
    'output.draws: is too many of this size to keep. Use at most 128.',
  );
});

test('a machine that is too small is told how many threads fit', () => {
  const spec = parseJob({ observation: 'y.npy' });
  const sizes = { unknowns: 4096 ** 2, inputs: 4096 ** 2 };
  const on = (threads, gibibytes) => () =>
    checkMemory(spec, sizes, { threads, bytes: gibibytes * 2 ** 30 });
  expect(on(2, 8)).not.toThrow();
  expect(on(4, 8)).toThrow(
    /15.3 GiB on 4 thread\(s\), and this machine has 8 GiB. Give --threads 2/,
  );
  expect(on(1, 2)).toThrow(/^observation: .* Take a slice/);
});

test('complex results are scored by magnitude, and covered part by part', () => {
  const complex = (...values) => ({
    shape: [1, 2],
    data: Float32Array.from(values),
    isComplex: true,
  });
  const maps = { mean: complex(0, 4), lower: complex(-1, 3), upper: complex(1, 5) };
  expect(measure(maps, complex(3, 4), [0, 10])).toMatchObject({ psnr: 20, coverage: 0.5 });
  expect(measure({ mean: filled([1], 4) }, complex(3, 4), [0, 10]).psnr).toBe(20);
});
