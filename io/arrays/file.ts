import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { InputError } from '../../numerics/failure.ts';
import { describeExcess } from '../../numerics/limits.ts';
import { countOf, describeShape } from '../../numerics/tensor.ts';
import { type Bytes, ExpandedBytes, storedBytes } from './bytes.ts';
import type { ArrayRequest } from './format.ts';

/** Just under 2 GiB, the most that one system call reads, and twice the largest array. */
const MAX_READ = 2 ** 31 - 1;
const GZIP_SIGNATURE = 0x1f8b;

/** A user's file, open for reading in pieces, and the errors that name it. */
export class ArrayFile {
  readonly size: number;
  readonly isGzipped: boolean;
  /** All its bytes, expanded if it is gzipped. */
  readonly content: Bytes;
  private readonly descriptor: number;
  private readonly closers: (() => void)[] = [];

  constructor(
    readonly path: string,
    private readonly field: string,
    readonly request: ArrayRequest = {},
  ) {
    // Checked before opening, because opening a pipe waits for its writer.
    const stats = statSync(path);
    if (!stats.isFile()) {
      throw this.refusal(`is ${stats.isDirectory() ? 'a folder' : 'a stream'}. Name a file.`);
    }
    if (stats.size === 0) {
      throw this.refusal('is empty. Copy or save it again.');
    }
    this.size = stats.size;
    this.descriptor = openSync(path, 'r');
    this.isGzipped = this.size > 2 && this.read(0, 2).readUInt16BE() === GZIP_SIGNATURE;
    this.content = this.isGzipped
      ? new ExpandedBytes(this, 'gzip', 0, this.size)
      : storedBytes(this, 0, this.size);
  }

  /** Exactly `length` bytes, in memory of their own, so aligned for any typed array. */
  read(offset: number, length: number): Buffer<ArrayBuffer> {
    this.checkLength(offset + length);
    if (length > MAX_READ) {
      throw this.refusal('holds over 2 GiB in one piece. Save the array alone, as NPY.');
    }
    const bytes = Buffer.alloc(length);
    for (let done = 0; done < length; ) {
      const count = readSync(this.descriptor, bytes, done, length - done, offset + done);
      if (count === 0) {
        throw this.refusal('shrank while it was being read. Wait until it is complete.');
      }
      done += count;
    }
    return bytes;
  }

  checkLength(needed: number): void {
    if (!(needed <= this.size)) {
      throw this.refusal(
        `is truncated: it has ${this.size} bytes of at least ${needed}. Copy or save it again.`,
      );
    }
  }

  /** Refuses what is too large to decode. Its axes may yet be sliced away. */
  checkShape(shape: readonly number[]): void {
    if (shape.includes(0)) {
      throw this.refusal(`holds no values: it is ${describeShape(shape)}. Save it again.`);
    }
    const excess = describeExcess(shape, Infinity);
    if (excess !== undefined) {
      throw this.refusal(excess);
    }
  }

  /** Tells of a picture that has to be decoded whole, before it is. */
  announce(shape: readonly number[]): void {
    this.checkShape(shape);
    if (this.request.slice === undefined) {
      this.request.admit?.(countOf(shape));
    }
  }

  /** `problem` follows the file's name, and ends with the remedy. */
  refusal(problem: string): InputError {
    return new InputError(this.field, `${this.path} ${problem}`);
  }

  damage(detail: string): InputError {
    return this.refusal(`is damaged: ${detail}. Copy or save it again.`);
  }

  whenClosed(closer: () => void): void {
    this.closers.push(closer);
  }

  close(): void {
    for (const closer of this.closers) {
      closer();
    }
    closeSync(this.descriptor);
  }
}
