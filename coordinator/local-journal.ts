import { join } from 'node:path';
import type { Json } from '../numerics/plain-data.ts';
import type { Scheduler } from '../schedulers/scheduler.ts';
import type { BlobId } from '../storage/blobs.ts';
import { recordPath } from './directory-records.ts';
import type { Journal } from './job-driver.ts';
import type { Store } from './store.ts';

const KEY: string = 'run';
/** The shelf that a local run's threads read and write. */
const SHELF: string = 'blobs';

export type Checkpoint = { readonly fingerprint: string; readonly snapshot: Json };

/** The file of the checkpoint in the store `folder`. */
export function recordPathIn(folder: string): string {
  return recordPath(join(folder, 'records'), KEY);
}

/** The journal of a run on this machine: one record, and the blobs that it names. */
export class LocalJournal implements Journal {
  private revision: number = 0;

  constructor(
    private readonly store: Store,
    private readonly fingerprint: string,
    readonly lost: (blob: BlobId) => void,
  ) {}

  /** What an earlier run left, whichever job it was. */
  async read(): Promise<Checkpoint | undefined> {
    const entry = await this.store.records.read(KEY);
    this.revision = entry?.revision ?? 0;
    return entry?.value as Checkpoint | undefined;
  }

  async save(scheduler: Scheduler, unused: readonly BlobId[]): Promise<void> {
    const checkpoint: Checkpoint = {
      fingerprint: this.fingerprint,
      snapshot: scheduler.snapshot(),
    };
    this.revision = await this.store.records.write(KEY, checkpoint, this.revision);
    await Promise.all(unused.map((blob) => this.store.shelf(SHELF).remove(blob)));
  }

  /** Saves, and deletes whatever a killed run left behind. No task may be running. */
  async tidy(scheduler: Scheduler): Promise<void> {
    const used = new Set(scheduler.blobs());
    await this.save(scheduler, []);
    await this.store.sweep((_, blob) => used.has(blob), Infinity);
  }

  /** Drops everything, so that the folder is free for another job. */
  async clear(): Promise<void> {
    await this.store.records.remove(KEY);
    await this.store.sweep(() => false, Infinity);
  }
}
