// Stretches of a file, stored or compressed, that are read without holding all of them.
import { pipeline, type Transform } from 'node:stream';
import { crc32, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import type { ArrayFile } from './file.ts';

export interface Bytes {
  /** How many there are, where that is known without reading them. */
  readonly size?: number;
  /** Refuses a length that they cannot have. */
  checkLength(needed: number): void;
  /** As many of them as there are, in memory of their own. */
  upTo(offset: number, length: number): Promise<Buffer<ArrayBuffer>>;
  /** Tests the checksum, if there is one. */
  verify(): Promise<void>;
  /** Lets go of what reading them holds. */
  rewind?(): void;
}

const CHUNK_BYTES: number = 2 ** 18;
/** Deflate cannot expand its input by more than this. */
const GREATEST_RATIO: number = 1032;

const EXPANDERS = { gzip: createGunzip, zlib: createInflate, deflate: createInflateRaw } as const;

function truncation(file: ArrayFile): Error {
  return file.refusal('is truncated: an array in it ends early. Copy or save it again.');
}

export async function readExactly(
  file: ArrayFile,
  bytes: Bytes,
  offset: number,
  length: number,
): Promise<Buffer<ArrayBuffer>> {
  bytes.checkLength(offset + length);
  const found = await bytes.upTo(offset, length);
  if (found.length < length) {
    throw truncation(file);
  }
  return found;
}

function* chunksOf(file: ArrayFile, start: number, size: number): Generator<Buffer> {
  for (let done = 0; done < size; done += CHUNK_BYTES) {
    yield file.read(start + done, Math.min(CHUNK_BYTES, size - done));
  }
}

function checkSum(file: ArrayFile, found: number, stated: number | undefined): void {
  if (stated !== undefined && found !== stated) {
    throw file.damage("an array's checksum is wrong");
  }
}

/** Bytes as they lie in the file. `checksum` is their CRC-32. */
export function storedBytes(
  file: ArrayFile,
  start: number,
  size: number,
  checksum?: number,
): Bytes {
  return {
    size,
    checkLength(needed): void {
      file.checkLength(start + needed);
      if (needed > size) {
        throw truncation(file);
      }
    },
    upTo: async (offset, length) =>
      offset < size ? file.read(start + offset, Math.min(length, size - offset)) : Buffer.alloc(0),
    async verify(): Promise<void> {
      let sum = 0;
      for (const chunk of checksum === undefined ? [] : chunksOf(file, start, size)) {
        sum = crc32(chunk, sum);
      }
      checkSum(file, sum, checksum);
    },
  };
}

/** Bytes that are expanded as they are asked for. Going back starts again from the first. */
export class ExpandedBytes implements Bytes {
  private stream: Transform | undefined;
  private chunks: AsyncIterator<Buffer> | undefined;
  /** The latest chunk, and where it starts. */
  private chunk: Buffer = Buffer.alloc(0);
  private position = 0;
  private sum = 0;

  /** `checksum` is the CRC-32 of the expanded bytes, which gzip and zlib test for themselves. */
  constructor(
    private readonly file: ArrayFile,
    private readonly coding: keyof typeof EXPANDERS,
    private readonly start: number,
    private readonly storedSize: number,
    private readonly checksum?: number,
  ) {
    file.checkLength(start + storedSize);
    file.whenClosed(() => this.rewind());
  }

  checkLength(needed: number): void {
    if (!(needed <= GREATEST_RATIO * this.storedSize)) {
      throw truncation(this.file);
    }
  }

  async upTo(offset: number, length: number): Promise<Buffer<ArrayBuffer>> {
    if (offset < this.position) {
      this.rewind();
    }
    const bytes = Buffer.alloc(length);
    let filled = 0;
    while (filled < length) {
      const from = offset + filled - this.position;
      if (from < this.chunk.length) {
        filled += this.chunk.copy(bytes, filled, from);
      } else if (!(await this.advance())) {
        break;
      }
    }
    return bytes.subarray(0, filled);
  }

  async verify(): Promise<void> {
    while (await this.advance()) {
      // The checksum comes last.
    }
    checkSum(this.file, this.sum, this.checksum);
  }

  rewind(): void {
    this.stream?.destroy();
    this.chunks = undefined;
    this.chunk = Buffer.alloc(0);
    this.position = 0;
    this.sum = 0;
  }

  private async advance(): Promise<boolean> {
    if (!this.chunks) {
      this.stream = EXPANDERS[this.coding]({ chunkSize: CHUNK_BYTES });
      // Errors reach the iterator.
      pipeline(chunksOf(this.file, this.start, this.storedSize), this.stream, () => {});
      this.chunks = this.stream[Symbol.asyncIterator]();
    }
    const { done, value } = await this.chunks.next().catch((error: Error) => {
      throw this.file.damage(`it cannot be decompressed (${error.message})`);
    });
    if (!done) {
      this.position += this.chunk.length;
      this.chunk = value;
      this.sum = this.checksum === undefined ? 0 : crc32(value, this.sum);
    }
    return !done;
  }
}
