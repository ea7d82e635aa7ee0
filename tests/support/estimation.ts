import { loadJob, openJob } from '../../io/job.ts';
import { errorOf } from '../../numerics/failure.ts';
import { mergeReports } from '../../schedulers/gang.ts';
import { seatsInProcess } from '../../schedulers/gang-hub.ts';
import { packJob } from '../../schedulers/job/packed.ts';
import { schedulerFor } from '../../schedulers/list.ts';
import { executeTask } from '../../schedulers/tasks/list.ts';
import { BlobFolder } from '../../storage/blob-folder.ts';
import { scratchFolder } from './jobs.ts';

/** Runs a job on this thread, with gangs whose last member asks for a checkpoint every `segment` steps. */
export async function solveInProcess(written, options = {}) {
  const { members = 1, segment = Infinity, afterTask, overhear } = options;
  const blobs = new BlobFolder(scratchFolder());
  const job = packJob((await loadJob(await openJob(written))).spec, blobs);
  let scheduler = schedulerFor(job);
  const ids = [];
  while (!scheduler.outcome() && ids.length < 200) {
    const [task] = scheduler.ready();
    const { seats, breakUp } = seatsInProcess(task.shards ?? 1, task.shards ? members : 1);
    const reports = seats.map((own) => {
      const exchange = (contribution) => {
        overhear?.(contribution);
        return own.exchange(contribution);
      };
      const proceed = (steps) => own !== seats.at(-1) || steps < segment;
      return executeTask(task, { blobs, seat: { ...own, exchange }, proceed }).finally(breakUp);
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
  return { ...value, id: outputs.maps, mean: blobs.load(outputs.maps).mean.data, ids };
}
