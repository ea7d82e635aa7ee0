import { NewerVersionError } from '../numerics/newer-version.ts';
import type { Json } from '../numerics/plain-data.ts';
import type { BlobId } from '../storage/blobs.ts';
import type { Shelf } from '../storage/shelf.ts';

export interface Entry<Value extends Json = Json> {
  readonly key: string;
  readonly value: Value;
  /** Grows with every write to the store. */
  readonly revision: number;
}

/** Someone else has written the record since it was read. */
export class ConflictError extends Error {
  override readonly name: string = 'ConflictError';
}

/** The store cannot be reached just now. A write that ends so may or may not have happened. */
export class UnavailableError extends Error {
  override readonly name: string = 'UnavailableError';
}

/** For a `catch` that has a use for a later release's refusal. Other errors pass on. */
export function onlyNewer(error: unknown): NewerVersionError {
  if (error instanceof NewerVersionError) {
    return error;
  }
  throw error;
}

/** Small JSON records under compare-and-set. Keys are letters, digits, hyphens and dots. */
export interface Records {
  /** Undefined where the record is missing or damaged. */
  read(key: string): Promise<Entry | undefined>;
  /** `revision` is the one that was read, or 0 for a new record. Gives the new revision. */
  write(key: string, value: Json, revision: number): Promise<number>;
  /** Given a `revision`, it leaves a record that has been written since. */
  remove(key: string, revision?: number): Promise<void>;
  /**
   * The records whose keys are `prefix`, a dot and more, in the order of their revisions, from
   * beyond the revision `after`. One that is written meanwhile may come twice, but is never missed.
   */
  list(prefix: string, after?: number): AsyncIterable<Entry>;
}

/** All that outlasts a process: a directory for a local run, and JetStream for a cluster. */
export interface Store {
  readonly records: Records;
  /** Blobs on one shelf are unaffected by those on another. Names are letters, digits and hyphens. */
  shelf(name: string): Shelf;
  /**
   * Deletes the blobs that are not kept, and the remains of broken writes, where they were written
   * before the given time (as Date.now() counts it). Gives the number of blobs deleted.
   */
  sweep(isKept: (shelf: string, id: BlobId) => boolean, before: number): Promise<number>;
}
