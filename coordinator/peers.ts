// What coordinators say to each other. A job has one owner, which runs its scheduler and queues its
// tasks. Any coordinator may take one from the queue for a node of its own, and is then its holder.
// An owner and a holder are of one release. The rest is heard across releases, and so may only gain
// fields: the news, and the calls `presence`, `progress` and `cancel`.
import type { Logger } from 'pino';
import type { Progress } from '../schedulers/scheduler.ts';
import type { Task, TaskReport } from '../schedulers/task.ts';
import type { BlobId } from '../storage/blobs.ts';
import type { Bus } from './jetstream/bus.ts';
import type { WorkQueue } from './jetstream/queue.ts';
import type { Metrics } from './metrics.ts';
import type { Presence, Roster } from './roster.ts';
import type { Store } from './store.ts';
import type { Timing } from './timing.ts';

/** A task in the queue. It runs only if its owner still wants it when it comes out. */
export type Order = {
  readonly owner: string;
  readonly job: string;
  readonly ticket: number;
  readonly task: Task;
  /** Those of its inputs that are the job's own, and so lie on the shared shelf. */
  readonly shared: readonly BlobId[];
  readonly checkpointSeconds: number;
  /** The node that made one of its inputs, and has it still. */
  readonly prefer?: string;
  /** Nodes that have been slow at this job. A backup never runs on one. */
  readonly avoid: readonly string[];
  readonly isBackup: boolean;
};

/** One attempt at a ticket. */
export type Attempt = { readonly ticket: number; readonly lease: string; readonly node: string };

/** How an attempt ended. One that is `released` never began; a node's death is an internal failure. */
export type Ending = TaskReport | { readonly status: 'released' };

export type Verdict = 'proceed' | 'checkpoint' | 'abandon';

export type Peer = {
  presence(none: null): Presence;
  /** Null if the task is not wanted. A task that may be killing nodes gets one to itself. */
  claim(attempt: Attempt): { readonly isAlone: boolean } | null;
  beat(attempts: readonly (Attempt & { readonly steps: number })[]): Verdict[];
  report(attempt: Attempt & { readonly steps: number; readonly ending: Ending }): true;
  progress(job: string): Progress | null;
  /** The job's record has been marked as cancelled. */
  cancel(job: string): true;
};

export type News = {
  readonly presence: Presence;
  /** A coordinator has closed, and its jobs are free. */
  readonly departure: string;
  /** A job has been given up unfinished. */
  readonly vacancy: string;
  /** A job has ended. */
  readonly end: string;
};

/** What all the parts of one coordinator share. */
export interface Context {
  readonly store: Store;
  readonly queue: WorkQueue<Order>;
  readonly bus: Bus<Peer, News>;
  readonly roster: Roster;
  readonly timing: Timing;
  readonly logger: Logger;
  readonly metrics: Metrics;
}

/** The shelf of inputs, which jobs share. Each job's checkpoints and results have a shelf to themselves. */
export const INPUTS: string = 'inputs';
