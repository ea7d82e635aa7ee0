import type { NumberArray } from '../../numerics/plain-data.ts';
import type { ArrayFile } from './file.ts';
import type { Geometry } from './nifti/geometry.ts';

/** An array with the values that its file holds, in C order, with colour on the last axis. */
export interface StoredArray {
  shape: number[];
  /** The file's own element type, or the narrowest that holds it. */
  data: NumberArray;
  /** Set where the last axis, of length 2, holds the real and imaginary parts. */
  isComplex?: boolean;
  /** An integer file's own black and white. */
  range?: [number, number];
  /** Where its voxels lie, if the file says so. Null if that cannot be said of the slice. */
  geometry?: Geometry | null;
  /** What the user should know about how the file was read, as whole sentences. */
  notes: string[];
}

/** What is wanted of a file. */
export interface ArrayRequest {
  /** The array's name, in a file that may hold several. */
  readonly dataset?: string | number;
  /** NumPy's basic indexing. */
  readonly slice?: string;
  readonly mostAxes?: number;
  /** Whether a table's empty cells are NaN, and not errors. */
  readonly allowsGaps?: boolean;
  /** Hears how many values will be read before they are allocated, and may throw to refuse them. */
  admit?(values: number): void;
}

/**
 * Reads what the file's request asks for. It calls `select` or `file.checkShape` before it
 * allocates, and fails only through `file`'s errors.
 */
export type Reader = (file: ArrayFile) => Promise<StoredArray>;

export interface ArrayFormat {
  readonly name: string;
  /** Lower case, with the dot. They pick files out of a folder, and never decide the format. */
  readonly extensions: readonly string[];
  /** Bytes that mark the format, one character to a byte, and where they lie. */
  readonly signatures: readonly (readonly [offset: number, bytes: string])[];
  /** Whether a file may hold several arrays, by name. */
  readonly hasNames?: boolean;
  /** Whether it is read through `file.content` alone, so that it may be gzipped. */
  readonly mayBeGzipped?: boolean;
  load(): Promise<Reader>;
}
