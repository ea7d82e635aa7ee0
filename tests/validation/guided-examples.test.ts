// The guided examples of examples/fashion, on test pictures. Their settings were chosen on others.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { drawScores, FASHION, meanOf, naiveScores, trialsOf } from '../../bench/fashion.ts';
import { simulate } from '../../index.ts';
import { writeArray } from '../../io/arrays/write.ts';
import { readJobFile } from '../../io/job-file.ts';
import { scratchFolder, solve } from '../support/jobs.ts';

const [PICTURES, DRAWS] = [6, 2];

test.each([
  ['dps', 0],
  ['dps-counts', 0],
  ['dps-equireg', 0],
  ['pgdm', 0],
  ['sitcom', 0],
  ['sitcom-equireg', 0],
  ['latent-dps', 0],
  ['latent-dps-repa', 0],
  ['psld', 0],
  ['psld-equireg', 0],
  ['psld-equicon', 0],
  ['resample', 0],
  ['resample-equireg', 0],
  ['resample-equicon', 0],
  ['resample-repa', 0],
])('%s beats the naive reconstruction by %f dB', async (name, margin) => {
  const file = join(FASHION, `${name}.yaml`);
  const trials = await trialsOf('t10k', PICTURES, await readJobFile(file), 255);
  const naive = await naiveScores(file, trials);
  const { psnr } = await drawScores(file, trials, DRAWS);
  expect(meanOf(psnr) - meanOf(naive.psnr)).toBeGreaterThan(margin);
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
