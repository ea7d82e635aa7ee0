// Each example of examples/diffusion, with fewer draws. Its settings were chosen on other pictures.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { simulate } from '../../index.ts';
import { writeArray } from '../../io/arrays/write.ts';
import { reportedSpace } from '../../models/operators/operator.ts';
import { sizeOf } from '../../numerics/space.ts';
import { testArena } from '../support/arena.ts';
import { modelOf, rootMeanSquare, scratchFolder, solve } from '../support/jobs.ts';

const EXAMPLES = fileURLToPath(new URL('../../examples/diffusion', import.meta.url));

/** The PSNR of the operator's own reconstruction, or of the observation if that is better. */
async function naiveScore(job) {
  const arena = testArena();
  const { spec, model } = await modelOf(job, arena);
  const { operator, start, observation } = model;
  const truth = spec.truth.tensor.data;
  const shown = operator.window ? arena.vector(sizeOf(reportedSpace(operator))) : start;
  operator.window?.crop(start, shown);
  const errors = [shown, observation]
    .filter(({ length }) => length === truth.length)
    .map((picture) => rootMeanSquare(truth.map((value, i) => value - picture[i])));
  return 20 * Math.log10(255 / Math.min(...errors));
}

test.each([
  ['annealing', 1, ['samples=16', 'correct=rto']],
  ['annealing', 4.5, ['samples=2']],
  ['daps', 2, ['samples=2']],
  ['daps', 1.5, ['samples=2', 'proximap=true']],
  ['diffpir', 4, ['samples=4']],
  ['prox-diffpir', 12, ['samples=4']],
  ['prox-diffpir-blur', 0.7, ['samples=2']],
  ['dpir', 5, []],
  ['reps', 0.7, ['samples=4']],
  ['cgrs-ct', 7.5, ['samples=2']],
  ['cgrs-mri', 9.5, ['samples=2']],
  ['dds', 7, ['samples=4']],
  ['ddnm', 5, ['samples=4']],
  ['nrlg', 4.5, ['samples=4']],
  ['nrlg', 4.5, ['renoise=none']],
  ['flower', 0.7, ['samples=16', 'correct=rto']],
  ['flower', 2.5, ['samples=2']],
])('%s beats the naive reconstruction by %f dB, with %j', async (name, margin, options) => {
  const folder = scratchFolder();
  cpSync(EXAMPLES, folder, { recursive: true });
  const job = join(folder, `${name}.yaml`);
  await writeArray(join(folder, `${name}.npy`), await simulate(job), 'observation');
  const set = ['shards=1', ...options].map((option) => `solver.${option}`);
  const { summary } = await solve(job, { threads: 1, set });
  expect(summary.metrics.psnr - (await naiveScore(job))).toBeGreaterThan(margin);
});
