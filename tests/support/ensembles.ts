import { loadJob, openJob } from '../../io/job.ts';
import { checkJob } from '../../library/check-job.ts';
import { errorOf } from '../../numerics/failure.ts';
import { mergeReports } from '../../schedulers/gang.ts';
import { seatsInProcess } from '../../schedulers/gang-hub.ts';
import { packJob } from '../../schedulers/job/packed.ts';
import { schedulerFor } from '../../schedulers/list.ts';
import { executeTask } from '../../schedulers/tasks/list.ts';
import { blobIdOf } from '../../storage/blob-folder.ts';
import { decodeBlob, encodeBlob, sourceOf } from '../../storage/blob-format.ts';

/** Prior N(0, I), y = x₁ + x₂ + noise. */
export const P1 = {
  observation: [1],
  operator: { kind: 'matrix', matrix: [[1, 1]] },
  noise: { sigma: 0.5 },
  prior: { kind: 'gaussian', std: 1 },
};

/** Two unit Gaussians at ±(2, 2), y = x₁ + noise. */
export const P2 = {
  observation: [0.5],
  operator: { kind: 'matrix', matrix: [[1, 0]] },
  noise: { sigma: 0.5 },
  prior: {
    kind: 'mixture',
    means: [
      [2, 2],
      [-2, -2],
    ],
    covariances: [1, 1],
  },
};

function blobsInMemory() {
  const stored = new Map();
  const restore = (id, state) => decodeBlob(sourceOf([stored.get(id)]), state);
  return {
    save(data) {
      const id = blobIdOf(data);
      stored.set(id, Buffer.concat(encodeBlob(data)));
      return id;
    },
    load(id) {
      const data = {};
      restore(id, data);
      return data;
    },
    restore,
  };
}

/** Runs a job on this thread, by gangs whose last member asks for a checkpoint every `segment` steps. */
export async function solveInProcess(written, options = {}) {
  const { members = 1, segment = Infinity, afterTask, overhear } = options;
  const { spec } = await loadJob(await openJob(written));
  checkJob(spec);
  const blobs = blobsInMemory();
  const job = packJob(spec, blobs);
  let scheduler = schedulerFor(job);
  const ids = [];
  while (!scheduler.outcome() && ids.length < 500) {
    const task = scheduler.ready().at(-1);
    const { seats, breakUp } = seatsInProcess(task.shards ?? 1, task.shards ? members : 1);
    const reports = seats.map((seat) => {
      const proceed = (steps) => seat !== seats.at(-1) || steps < segment;
      const exchange = (contribution) => {
        overhear?.(contribution.offers);
        return seat.exchange(contribution);
      };
      return executeTask(task, { blobs, seat: { ...seat, exchange }, proceed }).finally(breakUp);
    });
    const report = mergeReports(await Promise.all(reports));
    if (report.status !== 'done') {
      throw errorOf(report.failure);
    }
    // Twice, and through a snapshot: neither may matter.
    scheduler.accept(task, report.result);
    scheduler.accept(task, report.result);
    ids.push(task.id);
    afterTask?.(scheduler, ids);
    scheduler = schedulerFor(job, JSON.parse(JSON.stringify(scheduler.snapshot())));
  }
  const { value, outputs } = scheduler.outcome();
  const maps = Object.entries(blobs.load(outputs.maps))
    .filter(([name]) => name !== 'draws')
    .map(([name, { data }]) => [name, data]);
  const [{ saved }] = scheduler.snapshot().islands;
  const shards = Object.keys(saved).filter((name) => name !== 'shared');
  return {
    ...value,
    ...Object.fromEntries(maps),
    id: outputs.maps,
    ids,
    /** Of the first island. */
    particles: shards.flatMap((name) => [...blobs.load(saved[name]).draws]),
    weights: blobs.load(saved.shared).weights,
  };
}

/** The same job under `count` seeds. */
export async function repeat(count, job) {
  const runs = [];
  for (let seed = 0; seed < count; seed++) {
    runs.push(await solveInProcess({ ...job, seed }));
  }
  return runs;
}
