import { expect, test } from 'vitest';
import { train } from '../../index.ts';
import { loadJob, openJob } from '../../io/job.ts';
import { DrawScheduler } from '../../schedulers/draws.ts';
import { packJob } from '../../schedulers/job/packed.ts';
import { executeTask } from '../../schedulers/tasks/list.ts';
import { BlobFolder } from '../../storage/blob-folder.ts';
import { saved, scalarPrior, tinyDaviRecipe } from '../support/davi.ts';
import { filled, scratchFolder, solve } from '../support/jobs.ts';

async function smallJob() {
  const recipe = { ...tinyDaviRecipe(saved('prior.onnx', scalarPrior())), steps: 1 };
  const { models } = await train(recipe, { out: scratchFolder(), threads: 1 }).result;
  const { operator, noise } = recipe.objective;
  return (samples) => ({
    observation: filled([8, 8], 0.5),
    operator,
    noise,
    solver: { kind: 'davi', model: models[0], samples, batch: 4, shards: 3 },
  });
}

/** Runs the last ready task each time, twice, and goes on from a snapshot. */
async function drive(job, blobs, { snapshot, segment = Infinity, afterTask } = {}) {
  const packed = packJob((await loadJob(await openJob(job))).spec, blobs);
  let scheduler = new DrawScheduler(packed, snapshot);
  const ids = [];
  while (!scheduler.outcome() && ids.length < 100) {
    const task = scheduler.ready().at(-1);
    const { result } = await executeTask(task, { blobs, proceed: (steps) => steps < segment });
    scheduler.accept(task, result);
    scheduler.accept(task, result);
    ids.push(task.id);
    afterTask?.(scheduler, result, ids);
    scheduler = new DrawScheduler(packed, JSON.parse(JSON.stringify(scheduler.snapshot())));
  }
  return { maps: scheduler.outcome().outputs.maps, snapshot: scheduler.snapshot(), ids };
}

test('segments, lost checkpoints and extensions leave the bytes as they are', async () => {
  const jobOf = await smallJob();
  const blobs = new BlobFolder(scratchFolder());
  const whole = await drive(jobOf(30), blobs);
  expect(whole.snapshot.shards.map(({ draws }) => draws)).toEqual([12, 10, 8]);

  const afterTask = (scheduler, { outputs }, ids) =>
    ids.length === 3 && scheduler.lose(outputs.checkpoint);
  const cut = await drive(jobOf(30), blobs, { segment: 1, afterTask });
  expect(cut.ids).toHaveLength(2 + 8 + 2);
  expect(cut.maps).toBe(whole.maps);

  let snapshot = null;
  for (const samples of [1, 3, 5, 13, 29]) {
    const shorter = await drive(jobOf(samples), blobs, { snapshot });
    expect(shorter.maps).not.toBe(whole.maps);
    snapshot = shorter.snapshot;
  }
  const extended = await drive(jobOf(30), blobs, { snapshot });
  expect(extended.ids).toEqual(['draw-1-3-9', 'merge-30']);
  expect(extended.maps).toBe(whole.maps);
  await expect(drive(jobOf(28), blobs, { snapshot })).rejects.toThrow(/already reached draw 29/);
});

test('too few draws for the bounds are reported, and one draw gives no spread', async () => {
  const jobOf = await smallJob();
  const [one, few] = [await solve(jobOf(1)), await solve(jobOf(5))];
  expect(Object.keys(one.maps)).toEqual(['mean']);
  expect(few.summary.warnings).toEqual([expect.stringMatching(/Raise solver.samples to 20/)]);
  expect(few.summary.diagnostics.stdError).toBeCloseTo(8 ** -0.5, 6);
});

test('the kept draws are the first ones, and the maps are those of all the draws', async () => {
  const jobOf = await smallJob();
  const all = await solve({ ...jobOf(30), output: { draws: 100 } });
  const some = await solve({ ...jobOf(30), output: { draws: 13 } });
  expect(all.draws.shape).toEqual([1, 30, 8, 8]);
  expect(some.draws.data).toEqual(all.draws.data.slice(0, 13 * 64));
  const corner = all.draws.data.filter((_, at) => at % 64 === 0);
  expect(new Set(corner).size).toBe(30);
  const mean = corner.reduce((sum, value) => sum + value) / 30;
  const squares = corner.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  expect(all.maps.mean.data[0]).toBeCloseTo(mean, 6);
  expect(all.maps.std.data[0]).toBeCloseTo(Math.sqrt(squares / 29), 6);
});
