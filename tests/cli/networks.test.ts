import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { trialPicture } from '../../models/networks/denoiser/trial.ts';
import { arraysIn, posteriori, readJson, writeFiles } from '../support/command.ts';
import { scratchFolder, solve } from '../support/jobs.ts';
import { filterFile } from '../support/networks.ts';
import { largestGap } from '../support/vectors.ts';

const { clean, noise } = trialPicture({ rows: 37, columns: 45 }, 1);
const noisy = (gain) => ({
  shape: [37, 45],
  data: clean.map((v, i) => gain * (v + 0.1 * noise[i])),
});
const solver = { chains: 2, burnIn: 10, samples: 20 };

function jobFolder(prior) {
  const folder = scratchFolder();
  const job = {
    observation: 'y.npy',
    noise: { sigma: 0.1 },
    prior: { kind: 'denoiser', ...prior },
    solver,
  };
  writeFiles(folder, { 'y.npy': noisy(1), 'job.json': job });
  return folder;
}

test('a tiled network gives the same bytes on 1 and 2 threads, and from its own job.yaml', async () => {
  const folder = jobFolder({ tile: 32 });
  const runs = [
    ['job.json', '--out', 'a', '--threads', '1'],
    ['a/job.yaml', '--out', 'b', '--threads', '2', '--checkpoint-seconds', '0.001'],
  ];
  for (const flags of runs) {
    expect(await posteriori(folder, 'run', ...flags)).toMatchObject({ code: 0 });
  }
  expect(arraysIn(folder, 'b')).toEqual(arraysIn(folder, 'a'));
  const [a, b] = ['a', 'b'].map((out) => readJson(folder, out, 'summary.json'));
  expect(b.fingerprint).toBe(a.fingerprint);
  const other = await posteriori(folder, 'run', ...runs[0], '--set', `prior.model=${filterFile()}`);
  expect(other).toMatchObject({ code: 2, stderr: expect.stringContaining('--out') });
});

test.each(['pnp-ula', 'red-lwsgs'])('%s denoises alike at any scale of the data', async (kind) => {
  const means = [];
  for (const gain of [1, 4000]) {
    const { maps } = await solve({
      observation: noisy(gain),
      range: [0, gain],
      noise: { sigma: 0.1 * gain },
      prior: { kind: 'denoiser' },
      solver: { kind, chains: 1, burnIn: 30, samples: 60 },
    });
    means.push(maps.mean.data.map((value) => value / gain));
  }
  expect(largestGap(means[0], means[1])).toBeLessThan(1e-3);
  const error = means[0].reduce((sum, value, i) => sum + (value - clean[i]) ** 2, 0) / clean.length;
  // The noise was 0.1, and sixty correlated draws leave some of their own.
  expect(Math.sqrt(error)).toBeLessThan(0.075);
});

test('doctor shows the node, and a missing device stops a run before any work', async () => {
  const folder = jobFolder({});
  const node = JSON.parse((await posteriori(folder, 'doctor', '--json')).stdout);
  expect(node).toMatchObject({ simd: { available: true }, onnxruntime: { available: true } });
  const { code, stderr } = await posteriori(
    folder,
    'run',
    'job.json',
    '--out',
    'a',
    '--device',
    'cuda:999',
  );
  expect([code, existsSync(join(folder, 'a'))]).toEqual([2, false]);
  expect(stderr).toMatch(/--device: cuda:999 is not available.*use --device cpu/);
});

test('doctor describes and diagnoses a model', async () => {
  const { stdout } = await posteriori(scratchFolder(), 'doctor', '--model', filterFile());
  expect(stdout).toMatch(/prediction: image[\s\S]*spectral radius +0\.9\d/);
});
