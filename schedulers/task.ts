import type { Device } from '../models/networks/session.ts';
import type { Failure } from '../numerics/failure.ts';
import type { Json } from '../numerics/plain-data.ts';
import type { BlobId, Blobs } from '../storage/blobs.ts';
import type { Seat } from './gang.ts';

export type BlobIds = { readonly [name: string]: BlobId };

/** What a node must have to run a task. */
export type Needs = {
  /** In bytes, for as long as the task runs. */
  readonly memory: number;
  /** Any device will do unless one is named. */
  readonly device?: 'cpu' | 'cuda';
};

/** A pure function call: the same task gives an equally good result anywhere, any number of times. */
export type Task<Args extends Json = Json> = {
  /** Names this piece of work within its job. Letters, digits and hyphens only. */
  readonly id: string;
  /** Which function, in tasks/list.ts. */
  readonly kind: string;
  /** Marks coupled work, which a gang of up to this many threads may share. See gang.ts. */
  readonly shards?: number;
  readonly args: Args;
  /** Every blob that it reads, so that a node can fetch them first. */
  readonly inputs: BlobIds;
  readonly needs?: Needs;
};

export type TaskResult<Value extends Json = Json> = {
  readonly value: Value;
  readonly outputs: BlobIds;
};

export type TaskReport =
  | { readonly status: 'done'; readonly result: TaskResult }
  | { readonly status: 'failed'; readonly failure: Failure }
  /** One of its inputs is missing or damaged. */
  | { readonly status: 'lost'; readonly blob: BlobId }
  /** It was stopped before it began, or its gang broke up. */
  | { readonly status: 'skipped' };

/** All that a task may ask of the thread that runs it. */
export interface TaskContext {
  readonly blobs: Blobs;
  /** Where networks run; the CPU by default. */
  readonly device?: Device;
  /** This thread's place, where a task with shards is run by a gang. */
  readonly seat?: Seat;
  /**
   * Reports the steps taken in this task, and says whether to go on. The answer is no when it is
   * time for a checkpoint or the run is stopping. Where a task stops never changes the job's result.
   */
  proceed(steps: number): boolean;
}
