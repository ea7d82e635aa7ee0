import { schedulerFor } from '../../schedulers/list.ts';
import type { BlobId } from '../../storage/blobs.ts';
import { type Context, INPUTS } from '../peers.ts';
import { type Entry, onlyNewer } from '../store.ts';
import { type Catalogue, isOpen, type JobRecord, jobIdOf } from './catalogue.ts';
import { refusalOf } from './releases.ts';

export interface Retention {
  /** From a job's end until its checkpoints go. It can be resumed or extended until then. */
  readonly keepCheckpointsHours: number;
  /** From a job's end until the job and its results go. */
  readonly keepResultsHours: number;
}

const HOUR: number = 3600 * 1000;

/** A blob's first 48 bits. A set of these is small, and a collision only keeps a blob for longer. */
function tagOf(id: BlobId): number {
  return Number.parseInt(id.slice(0, 12), 16);
}

/**
 * Expires jobs, and then deletes the tasks and blobs that no job names. It spares all that belongs to an open
 * job or to one that it cannot read, and all that was written within the grace, for which the record
 * may be still to come.
 */
export class CleanUp {
  private readonly graceMilliseconds: number;
  private readonly intervalMilliseconds: number;
  private due: number = 0;

  constructor(
    private readonly context: Context,
    private readonly catalogue: Catalogue,
    private readonly retention: Retention,
  ) {
    const shortest = HOUR * Math.min(retention.keepCheckpointsHours, retention.keepResultsHours);
    this.graceMilliseconds = Math.max(context.timing.leaseMilliseconds, Math.min(HOUR, shortest));
    this.intervalMilliseconds = this.graceMilliseconds / 4;
  }

  beat(): void {
    if (Date.now() >= this.due) {
      this.due = Infinity;
      void this.sweepIfFirst()
        .catch((error: Error) =>
          this.context.logger.warn({ error: error.message }, 'clean-up failed'),
        )
        .finally(() => {
          this.due = Date.now() + this.intervalMilliseconds;
        });
    }
  }

  /** Of several coordinators, the one that moves the record's time on does the work. */
  private async sweepIfFirst(): Promise<void> {
    const { cluster, jobs, states } = this.catalogue;
    const now = Date.now();
    const turn = await cluster.update('sweep', (last) =>
      last && Math.abs(now - last.time) < this.intervalMilliseconds ? undefined : { time: now },
    );
    if (!turn) {
      return;
    }
    const inputs = new Set<number>();
    const kept = new Map<string, Set<number> | 'all'>([[INPUTS, inputs]]);
    let expired = 0;
    for await (const entry of jobs.listAll()) {
      if ('refusal' in entry) {
        // Any input may be one of its own.
        kept.set(entry.key, 'all').set(INPUTS, 'all');
        continue;
      }
      const blobs = await this.review(entry, now).catch(
        (error): 'all' => onlyNewer(error) && 'all',
      );
      if (blobs) {
        kept.set(entry.key, blobs === 'all' ? blobs : new Set(blobs.map(tagOf)));
        for (const blob of Object.values(entry.value.job.arrays)) {
          inputs.add(tagOf(blob));
        }
      } else {
        await jobs.remove(entry);
        expired++;
      }
    }
    for await (const entry of states.list()) {
      if (!kept.has(entry.key) && !(await jobs.read(entry.key))) {
        await states.remove(entry);
      }
    }
    await this.pruneLineages(kept, turn.revision);
    const before = now - this.graceMilliseconds;
    await this.context.queue.sweep(({ job }) => kept.get(job) === 'all', before);
    const deleted = await this.context.store.sweep((shelf, id) => {
      const tags = kept.get(shelf);
      return tags === 'all' || Boolean(tags?.has(tagOf(id)));
    }, before);
    if (expired + deleted > 0) {
      this.context.logger.info({ jobs: expired, blobs: deleted }, 'cleaned up');
    }
  }

  /** The blobs that a job keeps on its own shelf, or undefined if the job has expired. */
  private async review(
    { key: id, value: record }: Entry<JobRecord>,
    now: number,
  ): Promise<BlobId[] | 'all' | undefined> {
    const { states } = this.catalogue;
    if (refusalOf(record)) {
      return 'all';
    }
    const entry = await states.read(id);
    if (!entry || isOpen(entry.value)) {
      await this.catalogue.keepMarked(id, record);
      return 'all';
    }
    const { endedAt = now, snapshot, outcome } = entry.value;
    const hours = (now - endedAt) / HOUR;
    if (hours > this.retention.keepResultsHours) {
      return undefined;
    }
    if (snapshot && hours > this.retention.keepCheckpointsHours) {
      const trimmed = await states.update(
        id,
        (state) => (state?.endedAt === endedAt ? { ...state, snapshot: undefined } : undefined),
        entry,
      );
      return trimmed ? Object.values(outcome?.outputs ?? {}) : 'all';
    }
    try {
      return snapshot
        ? schedulerFor(record.job, snapshot).blobs()
        : Object.values(outcome?.outputs ?? {});
    } catch {
      // It names a plug-in that this coordinator lacks, which must not hold up the other jobs.
      return 'all';
    }
  }

  private async pruneLineages(kept: ReadonlyMap<string, unknown>, began: number): Promise<void> {
    const { lineages } = this.catalogue;
    for await (const entry of lineages.list()) {
      const ids = entry.value.lengths.map((length) => jobIdOf({ fingerprint: entry.key, length }));
      if (entry.revision < began && !ids.some((id) => kept.has(id))) {
        await lineages.remove(entry);
      }
    }
  }
}
