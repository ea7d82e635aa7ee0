import { Arena } from '../../numerics/arena.ts';
import { failureOf } from '../../numerics/failure.ts';
import { LostBlobError } from '../../storage/blobs.ts';
import { BrokenGangError } from '../gang-hub.ts';
import type { Task, TaskContext, TaskReport, TaskResult } from '../task.ts';
import { draw, mergeDraws, planBatches } from './draws.ts';
import { advanceEnsemble, mergeIslands } from './ensemble.ts';
import { estimate } from './estimate.ts';
import { pointEstimate } from './point-estimate.ts';
import { sample } from './sample.ts';
import { summarise } from './summarise.ts';
import { exportNetworks, prepareTraining, train } from './train.ts';

type TaskFunction = (
  task: Task<never>,
  context: TaskContext,
  arena: Arena,
) => TaskResult | Promise<TaskResult>;

const functions: ReadonlyMap<string, TaskFunction> = new Map(
  Object.entries({
    estimate,
    pointEstimate,
    sample,
    summarise,
    advanceEnsemble,
    mergeIslands,
    planBatches,
    draw,
    mergeDraws,
    prepareTraining,
    train,
    exportNetworks,
  }),
);

/** Runs a task on this thread. Every error becomes a report. */
export async function executeTask(task: Task, context: TaskContext): Promise<TaskReport> {
  const arena = new Arena();
  try {
    const run = functions.get(task.kind);
    if (!run) {
      throw new Error(`This version has no task of the kind ${task.kind}.`);
    }
    return { status: 'done', result: await run(task as Task<never>, context, arena) };
  } catch (error) {
    if (error instanceof BrokenGangError) {
      return { status: 'skipped' };
    }
    return error instanceof LostBlobError
      ? { status: 'lost', blob: error.blob }
      : { status: 'failed', failure: failureOf(error) };
  } finally {
    arena.release();
  }
}
