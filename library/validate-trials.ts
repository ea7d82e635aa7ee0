// Runs a validation's trials, each as an ordinary job in a folder of its own.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readArray } from '../io/arrays/read.ts';
import { keepDefaults, type LoadedJob, loadJob, openJob } from '../io/job.ts';
import { readSummary, type Summary } from '../io/results.ts';
import { DivergenceError, InputError } from '../numerics/failure.ts';
import { drawsOf, type JobInput } from '../schedulers/job/spec.ts';
import type { Answer } from '../scoring/metrics.ts';
import { type Control, DetachedError, type Engine } from './engine.ts';
import { defaultsIn } from './identity.ts';
import { inLanes } from './lanes.ts';
import { checkpointIn } from './run-folder.ts';
import { identifyJob, runJob } from './run-job.ts';

export interface TrialJob {
  readonly folder: string;
  /** What messages call it. */
  readonly name: string;
  job(): JobInput;
}

export type Outcome =
  | { readonly status: 'done'; readonly summary: Summary; readonly isNew: boolean }
  | { readonly status: 'failed'; readonly error: string }
  | { readonly status: 'waiting' };

export async function loadTrial(trial: TrialJob): Promise<LoadedJob> {
  return loadJob(keepDefaults(await openJob(trial.job()), defaultsIn(trial.folder)));
}

/** The maps and draws in a finished trial's folder. */
export async function readAnswer(folder: string): Promise<Answer> {
  const read = async (name: string): Promise<Float32Array> =>
    Float32Array.from((await readArray(join(folder, `${name}.npy`), '--out')).data);
  const readIfThere = async (name: string): Promise<Float32Array | undefined> =>
    existsSync(join(folder, `${name}.npy`)) ? read(name) : undefined;
  const [std, lower, upper, draws] = await Promise.all(
    ['std', 'lower', 'upper', 'draws'].map(readIfThere),
  );
  return { mean: await read('mean'), std, lower, upper, draws };
}

async function runTrial(trial: TrialJob, engine: Engine, control: Control): Promise<Outcome> {
  const { folder } = trial;
  const job = await loadTrial(trial);
  const earlier = readSummary(folder);
  if (
    earlier &&
    'draws' in earlier &&
    (earlier.draws === drawsOf(job.spec) || earlier.solver.guarantee === 'point') &&
    earlier.fingerprint === identifyJob(job, folder).fingerprint
  ) {
    return { status: 'done', summary: earlier, isNew: false };
  }
  try {
    const { summary } = await runJob(job, folder, engine, control);
    rmSync(checkpointIn(folder), { recursive: true, force: true });
    return { status: 'done', summary, isNew: true };
  } catch (error) {
    if (error instanceof DetachedError) {
      return { status: 'waiting' };
    }
    const isOwn = error instanceof InputError && error.field !== '--out';
    if (!(isOwn || error instanceof DivergenceError)) {
      throw error;
    }
    control.log(`${trial.name} failed. ${error.message}`);
    return { status: 'failed', error: error.message };
  }
}

/** Keeps the engine busy with the trials. One that fails does not stop the rest. */
export async function runTrials(
  trials: readonly TrialJob[],
  engine: Engine,
  control: Control,
  hear: (trial: TrialJob, outcome: Outcome) => void,
): Promise<void> {
  await inLanes(trials, engine, control, async (trial, own) =>
    hear(trial, await runTrial(trial, engine, own)),
  );
}
