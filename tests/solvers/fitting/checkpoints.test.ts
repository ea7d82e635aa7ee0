import { expect, test } from 'vitest';
import { loadJob, openJob } from '../../../io/job.ts';
import { DrawScheduler } from '../../../schedulers/draws.ts';
import { packJob } from '../../../schedulers/job/packed.ts';
import { executeTask } from '../../../schedulers/tasks/list.ts';
import { BlobFolder } from '../../../storage/blob-folder.ts';
import { drawsOf } from '../../support/diffusion.ts';
import { scratchFolder } from '../../support/jobs.ts';
import { largestGap, normalArray } from '../../support/vectors.ts';

function problemOf(unit = 1) {
  const data = normalArray(64).map((z, i) => unit * ((i % 8) / 8 + z / 20));
  return {
    observation: { shape: [8, 8], data },
    operator: { kind: 'blur', kernel: { kind: 'box', size: 3 } },
    noise: { sigma: 0.05 * unit },
    prior: { kind: 'gaussian', mean: 0.5 * unit, std: 0.3 * unit },
  };
}

async function outcomeOf(job, segment) {
  const blobs = new BlobFolder(scratchFolder());
  const scheduler = new DrawScheduler(packJob((await loadJob(await openJob(job))).spec, blobs));
  for (let tasks = 0; !scheduler.outcome() && tasks < 100; tasks++) {
    const [task] = scheduler.ready();
    const { result } = await executeTask(task, { blobs, proceed: (steps) => steps < segment });
    scheduler.accept(task, result);
  }
  const { value, outputs } = scheduler.outcome();
  return { value, outputs };
}

const ALES = { window: 3, patience: 3, warmUp: 2, stillness: 3e-5, progress: 0.05 };
const SOLVERS = [
  { kind: 'map-ga', pgdm: true, levels: 3, pgdmLevels: 3, iterations: 2 },
  { kind: 'pdse', blind: true, levels: 5, iterations: 14, ales: ALES },
  { kind: 'reguidance', levels: 3, candidate: { kind: 'pdse', levels: 4, iterations: 3 } },
];

test.each(SOLVERS)(
  '$kind gives the same bytes with a checkpoint after every step',
  async (solver) => {
    const job = { ...problemOf(), solver };
    expect(await outcomeOf(job, 1)).toEqual(await outcomeOf(job, Infinity));
  },
);

test.each(SOLVERS)('$kind gives the same picture in any units', async (solver) => {
  const [plain] = await drawsOf({ ...problemOf(), solver }, 1);
  for (const unit of [1e-6, 1e6]) {
    const [scaled] = await drawsOf({ ...problemOf(unit), solver }, 1);
    expect(
      largestGap(
        scaled.map((x) => x / unit),
        plain,
      ),
    ).toBeLessThan(1e-3);
  }
});
