import type { Json, PlainData } from '../numerics/plain-data.ts';
import type { PackedJob } from '../schedulers/job/packed.ts';
import type { Progress } from '../schedulers/scheduler.ts';
import type { Blobs } from '../storage/blobs.ts';
import type { Machine } from './memory.ts';
import type { RunFolder } from './run-folder.ts';

/** How a run is stopped and watched. */
export interface Control {
  readonly signal: AbortSignal;
  /** Is given the means to ask for the progress, once there is any. */
  watch(progress: () => Progress): void;
  log(message: string): void;
  /** Names the dataset that the job belongs to. A cluster is shared fairly between groups. */
  readonly group?: string;
}

/** One checked job, with its arrays bound and its folder claimed. */
export interface Work {
  /** Stores its arrays. */
  pack(blobs: Pick<Blobs, 'save'>): PackedJob;
  readonly fingerprint: string;
  readonly folder: RunFolder;
  /** Called once the job is known to be acceptable, and before it is computed. */
  begin(): void;
}

export interface Computed {
  /** The scheduler's outcome, and the arrays that go with it. */
  readonly findings: Json;
  readonly maps: PlainData;
}

/** Where jobs are computed. One engine serves all the jobs of a dataset, several at a time. */
export interface Engine {
  /** How many jobs it takes to keep it busy. */
  readonly concurrency: number;
  /** Set where jobs are computed on this machine. */
  readonly machine?: Machine;
  compute(work: Work, control: Control): Promise<Computed>;
  close(): Promise<void>;
}

/** The work has been left on a cluster, as `detach` asks. The same call without it collects the results. */
export class DetachedError extends Error {
  override readonly name: string = 'DetachedError';

  /**
   * `id` is the job's, or for a dataset, a calibration or a validation, the name of their group.
   * `failed` counts those of a group's jobs that were refused.
   */
  constructor(
    readonly id: string,
    readonly failed: number = 0,
    message: string = `The job ${id} runs on the cluster.`,
  ) {
    super(message);
  }
}

/** Throws if any of a group's jobs has been left on the cluster. */
export function checkAttached(
  group: string,
  noun: string,
  jobs: readonly { readonly status: 'done' | 'failed' | 'waiting' }[],
): void {
  const count = (wanted: string): number => jobs.filter(({ status }) => status === wanted).length;
  const [waiting, failed] = [count('waiting'), count('failed')];
  if (waiting > 0) {
    const message = `${waiting} of ${jobs.length} ${noun} submitted as the group ${JSON.stringify(group)}; ${failed} failed.`;
    throw new DetachedError(group, failed, message);
  }
}
