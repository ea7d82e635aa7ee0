import { createHash, type Hash } from 'node:crypto';
import { InputError } from '../numerics/failure.ts';
import { type BlobId, LostBlobError } from './blobs.ts';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** No thread can address more, so no task can read or write more. */
const MAX_BLOB_BYTES: number = 2 ** 32;

/** Blobs as streams of bytes, for those who move them without looking inside. */
export interface Shelf {
  /**
   * Stores all of a blob or none of it. Bytes that do not have the `expected` hash give a
   * LostBlobError, and harm no blob that is already there.
   */
  write(chunks: Chunks, expected?: BlobId): Promise<BlobId>;
  /**
   * Throws a LostBlobError for a missing blob, and at the latest after the last chunk of a damaged
   * one, which it deletes so that it can be written again.
   */
  read(id: BlobId): AsyncIterable<Uint8Array>;
  /** In bytes. Undefined where the blob is missing. */
  size(id: BlobId): Promise<number | undefined>;
  remove(id: BlobId): Promise<void>;
}

/** Hashes and counts a blob's bytes as they pass. */
export class Tally {
  bytes: number = 0;
  private readonly hash: Hash = createHash('sha256');

  async *pass(chunks: Chunks): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.bytes += chunk.length;
      if (this.bytes > MAX_BLOB_BYTES) {
        throw new InputError('observation', 'its data passes the limit of 4 GiB. Crop or bin it.');
      }
      this.hash.update(chunk);
      yield chunk;
    }
  }

  /** The id of what has passed. */
  finish(expected?: BlobId): BlobId {
    const id = this.hash.digest('hex');
    if (expected !== undefined && id !== expected) {
      throw new LostBlobError(expected);
    }
    return id;
  }
}

/** Passes a shelf's stored bytes on, and deletes the blob if they prove incomplete or wrong. */
export async function* checked(
  shelf: Shelf,
  id: BlobId,
  stored: Chunks,
): AsyncGenerator<Uint8Array> {
  const tally = new Tally();
  try {
    yield* tally.pass(stored);
    tally.finish(id);
  } catch (error) {
    if (error instanceof LostBlobError) {
      await shelf.remove(id);
    }
    throw error;
  }
}
