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

/** The work has been left running on a cluster, as asked. Running it again collects the results. */
export class Detached extends Error {
  override readonly name: string = 'Detached';

  constructor(readonly id: string) {
    super(`The job ${id} runs on the cluster.`);
  }
}
