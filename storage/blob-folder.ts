import { createHash, type Hash } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  rmSync,
} from 'node:fs';
import { join } from 'node:path';
import { NewerVersionError } from '../numerics/newer-version.ts';
import type { PlainData } from '../numerics/plain-data.ts';
import { writeAtomically } from './atomic-write.ts';
import { decodeBlob, encodeBlob, readPrefix, type Source } from './blob-format.ts';
import { type BlobId, type Blobs, isBlobId, LostBlobError } from './blobs.ts';

const CHUNK_BYTES: number = 2 ** 20;

/** Reads a file in order, hashing what it reads. */
class CheckedFile implements Source {
  private readonly hash: Hash = createHash('sha256');
  private left: number;

  constructor(private readonly file: number) {
    this.left = fstatSync(file).size;
  }

  remaining(): number {
    return this.left;
  }

  fill(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      const chunk = bytes.subarray(done, done + CHUNK_BYTES);
      const count = readSync(this.file, chunk);
      if (count === 0) {
        throw new RangeError('The blob ends early.');
      }
      this.hash.update(chunk.subarray(0, count));
      done += count;
      this.left -= count;
    }
  }

  /** The hash of the whole file, however much of it has been read. */
  digest(): BlobId {
    while (this.left > 0) {
      this.fill(new Uint8Array(Math.min(this.left, CHUNK_BYTES)));
    }
    return this.hash.digest('hex');
  }
}

function idOfPieces(pieces: readonly Uint8Array[]): BlobId {
  const hash = createHash('sha256');
  for (const piece of pieces) {
    hash.update(piece);
  }
  return hash.digest('hex');
}

/** The name that `data` would be saved under. */
export function blobIdOf(data: PlainData): BlobId {
  return idOfPieces(encodeBlob(data));
}

/**
 * Blobs as files named by their hash. Several threads may share a folder. Arrays pass straight
 * between kernel memory and the file, so a checkpoint leaves nothing for the garbage collector.
 */
export class BlobFolder implements Blobs {
  constructor(readonly path: string) {
    mkdirSync(path, { recursive: true });
  }

  pathOf(id: BlobId): string {
    if (!isBlobId(id)) {
      throw new LostBlobError(id);
    }
    return join(this.path, id);
  }

  has(id: BlobId): boolean {
    return existsSync(this.pathOf(id));
  }

  ids(): BlobId[] {
    return readdirSync(this.path).filter(isBlobId);
  }

  remove(id: BlobId): void {
    rmSync(this.pathOf(id), { force: true });
  }

  /** Writes even if the name is there, which mends a damaged copy. */
  save(data: PlainData): BlobId {
    const pieces = encodeBlob(data);
    const id = idOfPieces(pieces);
    writeAtomically(this.pathOf(id), pieces);
    return id;
  }

  load(id: BlobId): PlainData {
    const data = {};
    this.restore(id, data);
    return data;
  }

  restore(id: BlobId, state: PlainData): void {
    if (!this.has(id)) {
      throw new LostBlobError(id);
    }
    this.read(id, (source) => {
      decodeBlob(source, state);
      if (source.digest() !== id) {
        throw new LostBlobError(id);
      }
    });
  }

  /** Throws if a later release wrote any of the blobs. Of the others, it reads only a few bytes. */
  checkVersions(): void {
    for (const id of this.ids()) {
      try {
        this.read(id, (source) => readPrefix(source, this.pathOf(id)));
      } catch (error) {
        if (error instanceof NewerVersionError) {
          throw error;
        }
      }
    }
  }

  private read(id: BlobId, take: (source: CheckedFile) => void): void {
    const file = openSync(this.pathOf(id), 'r');
    const source = new CheckedFile(file);
    try {
      take(source);
    } catch (error) {
      // Damage explains any failure to decode, so the checksum speaks first.
      throw error instanceof LostBlobError || source.digest() === id
        ? error
        : new LostBlobError(id);
    } finally {
      closeSync(file);
    }
  }
}
