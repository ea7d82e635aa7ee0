// A cluster's records:
//   job.ID            what was submitted
//   state.ID          its status, owner and snapshot; a job with none is queued
//   open.SHARE.ID     marks a job that has not ended, so that owners can find work group by group
//   lineage.PRINT     the lengths that have been submitted with one fingerprint
//   cluster.sweep     when the last clean-up began
//   layout            see jetstream/layout.ts
import { createHash } from 'node:crypto';
import type { Failure } from '../../numerics/failure.ts';
import type { Json } from '../../numerics/plain-data.ts';
import type { PackedJob } from '../../schedulers/job/packed.ts';
import type { Lineage } from '../../schedulers/list.ts';
import type { Progress } from '../../schedulers/scheduler.ts';
import type { Needs, TaskResult } from '../../schedulers/task.ts';
import type { Records } from '../store.ts';
import { Table } from './table.ts';

/** A state's version also stands for its snapshot, and for the blobs that the snapshot names. */
const VERSIONS = { job: 1, state: 1, open: 1, lineage: 1, cluster: 1 } as const;
const PRINT_LENGTH: number = 20;

export type JobRecord = {
  readonly job: PackedJob;
  /** The version of the package that filled in its defaults. */
  readonly release: string;
  readonly group: string;
  /** As Date.now() counts, like every time here. */
  readonly submittedAt: number;
  readonly checkpointSeconds?: number;
  readonly needs?: Needs;
  /** Jobs that this one could extend, longest first. */
  readonly shorter: readonly string[];
};

export type JobState = {
  readonly status: 'queued' | 'running' | 'done' | 'failed' | 'cancelled';
  /** The coordinator that may write the snapshot. */
  readonly owner?: string;
  readonly snapshot?: Json;
  readonly progress?: Progress;
  readonly outcome?: TaskResult;
  readonly failure?: Failure;
  /** The field whose array the store has lost. */
  readonly lostInput?: string;
  readonly endedAt?: number;
};

export type OpenMark = { readonly needs?: Needs };

export function isOpen(state: JobState | undefined): boolean {
  return !state || state.status === 'queued' || state.status === 'running';
}

/** The part of a fingerprint that a job's id begins with. */
export function printOf(fingerprint: string): string {
  return fingerprint.slice(0, PRINT_LENGTH);
}

export function jobIdOf({ fingerprint, length }: Lineage): string {
  return `${printOf(fingerprint)}-${length}`;
}

export function isJobId(text: string): boolean {
  return /^[0-9a-f]{20}-\d{1,16}$/.test(text);
}

/** Names a group in keys, which its own text never enters. */
export function shareOfGroup(group: string): string {
  return createHash('sha256').update(group).digest('hex').slice(0, PRINT_LENGTH);
}

/** A job outside any group has a share to itself. */
export function markKeyOf(id: string, { group }: JobRecord): string {
  return `${group ? shareOfGroup(group) : id}.${id}`;
}

export class Catalogue {
  readonly jobs: Table<JobRecord>;
  readonly states: Table<JobState>;
  readonly marks: Table<OpenMark>;
  readonly lineages: Table<{ readonly lengths: readonly number[] }>;
  readonly cluster: Table<{ readonly time: number }>;

  constructor(records: Records) {
    this.jobs = new Table(records, 'job', VERSIONS.job);
    this.states = new Table(records, 'state', VERSIONS.state);
    this.marks = new Table(records, 'open', VERSIONS.open);
    this.lineages = new Table(records, 'lineage', VERSIONS.lineage);
    this.cluster = new Table(records, 'cluster', VERSIONS.cluster);
  }

  /**
   * Call it after the job's state has been opened. It writes even where there is a mark, so that
   * whoever saw the job ended, and is about to remove the mark that they saw, leaves this one.
   */
  async mark(id: string, record: JobRecord): Promise<void> {
    await this.marks.update(markKeyOf(id, record), () => ({ needs: record.needs }), null);
  }

  /** An open job keeps its place in its group. A coordinator may have died before it had one. */
  async keepMarked(id: string, record: JobRecord): Promise<void> {
    if (!(await this.marks.read(markKeyOf(id, record)))) {
      await this.mark(id, record);
    }
  }
}
