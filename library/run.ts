import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';
import { namesManyFiles } from '../io/dataset-files.ts';
import { keepDefaults, loadJob, openJob, type WrittenJob } from '../io/job.ts';
import { requireDevice } from '../models/networks/devices.ts';
import { parseDevice } from '../models/networks/session.ts';
import { InputError } from '../numerics/failure.ts';
import type { ConnectionOptions } from '../proto/connection.ts';
import { parseOptions } from '../schedulers/job/parse.ts';
import { threadsOf } from '../schedulers/job/spec.ts';
import type { Progress } from '../schedulers/scheduler.ts';
import { calibratedDefaults } from './calibrated.ts';
import type { Control, Engine } from './engine.ts';
import { defaultsIn } from './identity.ts';
import type { Job } from './inputs.ts';
import { LocalEngine } from './local-engine.ts';
import { memoryGuard } from './memory.ts';
import { followProgress, type RunProgress } from './progress.ts';
import { type DatasetResult, runFiles } from './run-dataset.ts';
import { type RunResult, runJob } from './run-job.ts';

export interface RunOptions extends Partial<ConnectionOptions> {
  /** The folder for results and checkpoints. An unfinished run in it is resumed. */
  readonly out: string;
  /** Of this machine; all its cores by default. The results do not depend on it. */
  readonly threads?: number;
  /** Where networks run: `cpu`, the default, or `cuda:N`. On a cluster, `cpu`, `cuda` or by default any. */
  readonly device?: string;
  /** Overrides, each `key.path=value`. */
  readonly set?: readonly string[];
  /** About how much work a crash may lose. */
  readonly checkpointSeconds?: number;
  /** With `coordinator`: leaves the work on the cluster, and rejects with a DetachedError. */
  readonly detach?: boolean;
  /** Hears of events, such as resuming from a checkpoint. */
  readonly log?: (message: string) => void;
}

export interface Run<Result = RunResult> {
  /** The latest progress, a few times a second. It ends when the run does. */
  readonly progress: AsyncIterable<RunProgress>;
  /** Rejects with an InputError, a DivergenceError, a CancelledError or a DetachedError. */
  readonly result: Promise<Result>;
  /**
   * Stops at a checkpoint, and resolves once that is saved or a cluster has been told. A cluster's
   * job that this run only attached to goes on.
   */
  cancel(): Promise<void>;
}

const CHECKPOINT_SECONDS: number = 5;

const optionsSchema = z.strictObject({
  out: z.string().min(1),
  threads: z.int().min(1).max(1024).default(availableParallelism),
  device: z.string().optional(),
  set: z.array(z.string()).default([]),
  checkpointSeconds: z.number().positive().optional(),
  coordinator: z.string().optional(),
  detach: z.boolean().optional(),
  tokenFile: z.string().optional(),
  tlsCa: z.string().optional(),
  tlsCert: z.string().optional(),
  tlsKey: z.string().optional(),
  insecure: z.boolean().optional(),
  log: z.custom<(message: string) => void>((value) => typeof value === 'function').optional(),
});

type Runner<Result> = (
  job: WrittenJob,
  out: string,
  engine: Engine,
  control: Control,
) => Promise<Result>;

function isDataset({ spec, folder }: WrittenJob): boolean {
  return namesManyFiles(spec.observation.source, folder);
}

/** Work whose file has been checked. */
interface Checked<Result> {
  /** How many threads it can keep busy. */
  readonly mostThreads: number;
  carryOut(out: string, engine: Engine, control: Control): Promise<Result>;
}

async function openEngine(
  options: z.output<typeof optionsSchema>,
  mostThreads: number,
  control: Control,
): Promise<Engine> {
  const { coordinator, detach, threads, checkpointSeconds = CHECKPOINT_SECONDS } = options;
  if (coordinator !== undefined) {
    // A local run never loads gRPC.
    const { ClusterEngine } = await import('./cluster-engine.ts');
    return ClusterEngine.open({ ...options, coordinator }, control);
  }
  if (detach) {
    throw new InputError('--coordinator', 'is missing. Only a cluster can be left with a job.');
  }
  const device = parseDevice(options.device ?? 'cpu');
  if (device !== 'cpu') {
    requireDevice(device);
  }
  return new LocalEngine({
    device,
    threads: Math.min(threads, mostThreads),
    segmentSeconds: checkpointSeconds,
  });
}

/** Gives any work its engine, its progress and its means of stopping. */
export function launch<Result>(
  options: RunOptions,
  open: (settings: readonly string[]) => Promise<Checked<Result>>,
): Run<Result> {
  const stopping = new AbortController();
  let current: (() => Progress) | undefined;

  async function work(): Promise<Result> {
    const settings = parseOptions(optionsSchema, options);
    const { out, set, log } = settings;
    const control: Control = {
      signal: stopping.signal,
      watch(progress): void {
        current = progress;
      },
      log: (message): void => log?.(message),
    };
    const checked = await open(set);
    const engine = await openEngine(settings, checked.mostThreads, control);
    try {
      return await checked.carryOut(resolve(out), engine, control);
    } finally {
      await engine.close();
    }
  }

  const result = work();
  return {
    progress: { [Symbol.asyncIterator]: () => followProgress(() => current?.(), result) },
    result,
    async cancel(): Promise<void> {
      stopping.abort();
      await Promise.allSettled([result]);
    },
  };
}

function start<Result>(
  job: string | Job,
  options: RunOptions,
  runner: Runner<Result>,
): Run<Result> {
  return launch(options, async (settings) => {
    const opened = await openJob(job, settings);
    const earlier = { ...(await calibratedDefaults(opened)), ...defaultsIn(resolve(options.out)) };
    const written = keepDefaults(opened, earlier);
    return {
      mostThreads: isDataset(written) ? Infinity : threadsOf(written.spec),
      carryOut: (...rest) => runner(written, ...rest),
    };
  });
}

const runOne: Runner<RunResult> = async (job, out, engine, control) => {
  if (isDataset(job)) {
    throw new InputError('observation', 'names a folder or a glob. Call runDataset for those.');
  }
  const loaded = await loadJob(job, [], memoryGuard(job.spec, engine.machine));
  return runJob(loaded, out, engine, { ...control, forewarn: control.log });
};

/** Runs a job on one observation. `job` is the path of a job file, or the same keys as an object. */
export function run(job: string | Job, options: RunOptions): Run {
  return start(job, options, runOne);
}

/** Runs a job whose observation is a folder or a glob. A file that fails does not stop the rest. */
export function runDataset(job: string | Job, options: RunOptions): Run<DatasetResult> {
  return start(job, options, (written, ...rest) => {
    if (!isDataset(written)) {
      throw new InputError('observation', 'names no folder or glob. Call run for one observation.');
    }
    return runFiles(written, ...rest);
  });
}

/** Runs either kind of job. The command cannot look first, since its job may be a pipe. */
export function runAny(job: string | Job, options: RunOptions): Run<RunResult | DatasetResult> {
  return start<RunResult | DatasetResult>(job, options, (written, ...rest) =>
    (isDataset(written) ? runFiles : runOne)(written, ...rest),
  );
}
