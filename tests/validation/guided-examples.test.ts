// The guided examples of examples/fashion, on test pictures. Their settings were chosen on others.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { drawScores, FASHION, naivePsnr, trialsOf } from '../../bench/fashion.ts';
import { simulate } from '../../index.ts';
import { writeArray } from '../../io/arrays/write.ts';
import { readJobFile } from '../../io/job-file.ts';
import { meanOf } from '../../numerics/mean.ts';
import { scratchFolder, solve } from '../support/jobs.ts';

const [PICTURES, DRAWS] = [6, 2];

test.each([
  'dps',
  'dps-counts',
  'dps-equireg',
  'pgdm',
  'sitcom',
  'sitcom-equireg',
  'latent-dps',
  'latent-dps-repa',
  'psld',
  'psld-equireg',
  'psld-equicon',
  'resample',
  'resample-equireg',
  'resample-equicon',
  'resample-repa',
])('%s beats the naive reconstruction by 2 dB', async (name) => {
  const file = join(FASHION, `${name}.yaml`);
  const trials = await trialsOf('t10k', PICTURES, await readJobFile(file), 255);
  const { psnr } = await drawScores(file, trials, DRAWS);
  expect(meanOf(psnr) - (await naivePsnr(file, trials))).toBeGreaterThan(2);
});

test('an example runs as its file says', async () => {
  const folder = scratchFolder();
  cpSync(FASHION, folder, { recursive: true });
  const job = join(folder, 'resample-repa.yaml');
  await writeArray(join(folder, 'resample-repa.npy'), await simulate(job), 'observation');
  const { summary } = await solve(job, { threads: 1, set: ['solver.samples=4', 'solver.batch=4'] });
  expect(summary.solver.guarantee).toBe('heuristic');
  expect(summary.metrics.psnr).toBeGreaterThan(20);
});
