import { packPictures } from '../../models/pictures/picture-set.ts';
import { errorOf } from '../../numerics/failure.ts';
import { mergeReports } from '../../schedulers/gang.ts';
import { seatsInProcess } from '../../schedulers/gang-hub.ts';
import { packRecipe, parseRecipe } from '../../schedulers/job/recipe.ts';
import { executeTask } from '../../schedulers/tasks/list.ts';
import { TrainingScheduler } from '../../schedulers/training.ts';
import { BlobFolder } from '../../storage/blob-folder.ts';
import { scratchFolder } from './jobs.ts';

/** A U-Net that trains in milliseconds. Its batch is cut into 2, 2 and 1. */
export const TINY_RECIPE = {
  data: { leaves: { count: 6, size: 24 }, patch: 16, augment: { contrast: 0.5 } },
  network: { channels: [4, 8] },
  steps: 12,
  batch: 5,
  microBatch: 2,
  validation: { examples: 9, times: 3 },
};

/** Trains on this thread, by a gang whose last member asks for a checkpoint every `segment` steps. */
export async function trainInProcess(recipe, options = {}) {
  const { pictures = [], members = 1, segment = Infinity, afterTask } = options;
  const blobs = new BlobFolder(scratchFolder());
  const job = packRecipe(parseRecipe(recipe), packPictures(pictures), blobs);
  let scheduler = new TrainingScheduler(job);
  const ids = [];
  while (!scheduler.outcome() && ids.length < 100) {
    const [task] = scheduler.ready();
    const { seats, breakUp } = seatsInProcess(task.shards ?? 1, task.shards ? members : 1);
    const reports = seats.map((seat) => {
      const proceed = (steps) => seat !== seats.at(-1) || steps < segment;
      return executeTask(task, { blobs, seat, proceed }).finally(breakUp);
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
    scheduler = new TrainingScheduler(job, JSON.parse(JSON.stringify(scheduler.snapshot())));
  }
  const { value, outputs } = scheduler.outcome();
  return { findings: value, id: outputs.maps, models: blobs.load(outputs.maps), ids };
}
