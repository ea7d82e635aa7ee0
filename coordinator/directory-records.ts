import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Json } from '../numerics/plain-data.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { readVersioned } from '../storage/versioned-json.ts';
import { ConflictError, type Entry, type Records } from './store.ts';

const SUFFIX: string = '.json';
/** Of the file and of the snapshot in it. It is read before the checksum, whose rule may change. */
const VERSION: number = 1;

export function recordPath(folder: string, key: string): string {
  return join(folder, encodeURIComponent(key) + SUFFIX);
}

/** Throws if a later release wrote the record. */
export function checkRecordVersion(path: string): void {
  readVersioned(path, VERSION);
}

function checksumOf(stored: object): string {
  return createHash('sha256').update(JSON.stringify(stored)).digest('hex');
}

/** Records as checksummed JSON files, for the one process that holds the folder's lock. */
export class DirectoryRecords implements Records {
  private latest: number;

  constructor(private readonly folder: string) {
    mkdirSync(folder, { recursive: true });
    this.latest = this.entries().at(-1)?.revision ?? 0;
  }

  private readNow(key: string): Entry | undefined {
    const { checksum, revision, value } =
      readVersioned(recordPath(this.folder, key), VERSION) ?? {};
    const stored = { revision, value };
    return checksum === checksumOf(stored) ? ({ key, ...stored } as Entry) : undefined;
  }

  private entries(): Entry[] {
    return readdirSync(this.folder)
      .filter((name) => name.endsWith(SUFFIX))
      .flatMap((name) => this.readNow(name.slice(0, -SUFFIX.length)) ?? [])
      .sort((a, b) => a.revision - b.revision);
  }

  async read(key: string): Promise<Entry | undefined> {
    return this.readNow(key);
  }

  async write(key: string, value: Json, revision: number): Promise<number> {
    if ((this.readNow(key)?.revision ?? 0) !== revision) {
      throw new ConflictError(`The record ${key} has changed since it was read.`);
    }
    this.latest = Math.max(this.latest, revision) + 1;
    const stored = { revision: this.latest, value };
    writeAtomically(recordPath(this.folder, key), [
      JSON.stringify({ version: VERSION, checksum: checksumOf(stored), ...stored }),
    ]);
    return stored.revision;
  }

  async remove(key: string, revision?: number): Promise<void> {
    if (revision === undefined || this.readNow(key)?.revision === revision) {
      rmSync(recordPath(this.folder, key), { force: true });
    }
  }

  async *list(prefix: string, after: number = 0): AsyncGenerator<Entry> {
    yield* this.entries().filter(
      ({ key, revision }) => key.startsWith(`${prefix}.`) && revision > after,
    );
  }
}
