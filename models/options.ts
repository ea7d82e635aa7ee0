// The building blocks of every options schema.
import { z } from 'zod';
import { InputError } from '../numerics/failure.ts';
import type { Json, PlainData } from '../numerics/plain-data.ts';
import { isTensor, type Tensor } from '../numerics/tensor.ts';
import type { Description } from './networks/denoiser/description.ts';
import {
  type FileSource,
  fileSource,
  type TableOptions,
  type TableSource,
  tableSource,
} from './table-options.ts';

export type NestedNumbers = number | readonly NestedNumbers[];

/** The shape of a nested list, and its numbers in C order. */
export function flattenNested(
  nested: NestedNumbers,
  field: string,
): { shape: number[]; values: number[] } {
  const shape: number[] = [];
  let level = [nested];
  while (level.some(Array.isArray)) {
    const length = Array.isArray(level[0]) ? level[0].length : -1;
    if (!level.every((row) => Array.isArray(row) && row.length === length)) {
      throw new InputError(field, 'its rows differ in length. Give a rectangular list.');
    }
    shape.push(length);
    level = level.flat();
  }
  return { shape, values: level as number[] };
}

/** A file's path, numbers written in the job, or (from a program) an array in memory. */
export type ArraySource = string | NestedNumbers | Tensor;

/**
 * A file or array that a job names. Parsing finds these, and whoever holds the contents binds them:
 * the client from the user's files, a worker from the store. So no part ever opens a path.
 */
export abstract class InputOption<Value = unknown> {
  private bound: Value | undefined;

  abstract readonly source: ArraySource;

  get value(): Value {
    if (!this.bound) {
      throw new Error(`The contents of ${this.label} have not been bound.`);
    }
    return this.bound;
  }

  /** What messages call it. */
  get label(): string {
    return typeof this.source === 'string' ? this.source : 'the value given';
  }

  /** The user's file, if it is one. */
  get path(): string | undefined {
    return typeof this.source === 'string' ? this.source : undefined;
  }

  bind(value: Value): void {
    this.bound = value;
  }

  /** Its contents as a blob holds them. */
  abstract pack(): PlainData;
  /** Binds what `pack` gave. */
  abstract unpack(stored: PlainData, field: string): void;
}

export function tensorToData({ shape, data, isComplex }: Tensor): PlainData {
  return { shape: Int32Array.from(shape), data, ...(isComplex && { isComplex: 1 }) };
}

export function tensorFromData(stored: PlainData): Tensor {
  const tensor = { shape: [...(stored.shape as Int32Array)], data: stored.data as Float32Array };
  return stored.isComplex ? { ...tensor, isComplex: true } : tensor;
}

/** How to take an array from its file. */
export interface Reading {
  readonly dataset?: string | number;
  readonly slice?: string;
  /** Set if the job calls the file a table. */
  readonly table?: TableOptions;
}

export class ArrayOption extends InputOption<Tensor> {
  constructor(
    readonly source: ArraySource,
    readonly reading: Reading = {},
    readonly acceptsComplex: boolean = false,
  ) {
    super();
  }

  override get label(): string {
    const { dataset, slice } = this.reading;
    const name = dataset === undefined ? '' : `:${dataset}`;
    return `${super.label}${name}${slice ? `[${slice.replace(/[[\]]/g, '')}]` : ''}`;
  }

  /** The same array of another file. */
  inFile(path: string): ArrayOption {
    return new ArrayOption(path, this.reading, this.acceptsComplex);
  }

  /** What a job would write to read it from `path`. */
  writtenAs(path: string): Json {
    const { table, dataset, slice } = this.reading;
    if (table) {
      return { table: path, ...table, slice };
    }
    return dataset === undefined && slice === undefined ? path : { file: path, dataset, slice };
  }

  get tensor(): Tensor {
    return this.value;
  }

  pack(): PlainData {
    return tensorToData(this.value);
  }

  unpack(stored: PlainData, field: string): void {
    // A client that speaks gRPC itself has made none of the command's checks.
    if (stored.isComplex && !this.acceptsComplex) {
      throw new InputError(field, 'is complex, and only real values fit here. Send a real array.');
    }
    this.bind(tensorFromData(stored));
  }
}

/** Stands in a job for the network that comes with the package. */
export const SHIPPED: string = 'shipped';

export interface NetworkFile {
  /** An ONNX model with all its weights inside. */
  readonly bytes: Uint8Array;
  /** It stays with the client, who settles it into the job's keys. */
  readonly sidecar?: Description;
}

export class NetworkOption extends InputOption<NetworkFile> {
  constructor(readonly source: string) {
    super();
  }

  override get path(): string | undefined {
    return this.source === SHIPPED ? undefined : this.source;
  }

  pack(): PlainData {
    return { onnx: this.value.bytes };
  }

  unpack(stored: PlainData): void {
    this.bind({ bytes: stored.onnx as Uint8Array });
  }
}

export const networkOption: z.ZodType<NetworkOption, string> = z
  .string({ error: 'expected the name of an ONNX file' })
  .min(1)
  .transform((source) => new NetworkOption(source));

const nestedNumbers: z.ZodType<NestedNumbers, NestedNumbers> = z.lazy(() =>
  z.union([z.number(), z.array(nestedNumbers).min(1)], { error: 'expected a number' }),
);

type ArraySchema = z.ZodType<ArrayOption, ArraySource | FileSource | TableSource>;

function arraySchema(acceptsComplex: boolean): ArraySchema {
  return z
    .union(
      [z.string().min(1), nestedNumbers, z.custom<Tensor>(isTensor), fileSource, tableSource],
      {
        error: 'expected a file name or a list of numbers',
      },
    )
    .transform((source) => {
      if (typeof source === 'object' && 'file' in source) {
        const { file, ...reading } = source;
        return new ArrayOption(file, reading, acceptsComplex);
      }
      if (typeof source === 'object' && 'table' in source) {
        const { table, slice, ...options } = source;
        return new ArrayOption(table, { table: options, slice }, acceptsComplex);
      }
      return new ArrayOption(source, {}, acceptsComplex);
    });
}

/** An array of real numbers. A complex one is refused as it is read. */
export const arrayOption: ArraySchema = arraySchema(false);

/** An array of real or complex numbers. Its tensor's `isComplex` tells which. */
export const complexArrayOption: ArraySchema = arraySchema(true);

/** Black and white. */
export const rangeOption = z
  .tuple([z.number(), z.number()], { error: 'expected two numbers, such as [0, 255]' })
  .refine(([black, white]) => black < white, 'expected black below white, such as [0, 255]');

export type Auto<Value> = Value | 'auto';

/** A positive number that the program works out unless it is given. */
export const positiveOrAuto: z.ZodType<Auto<number>, Auto<number>> = z.union(
  [z.number().positive(), z.literal('auto')],
  { error: 'expected a positive number, or auto' },
);

/** A whole number in a range, that the program works out unless it is given. */
export function countOrAuto(least: number, most: number): z.ZodType<Auto<number>, Auto<number>> {
  return z.union([z.int().min(least).max(most), z.literal('auto')], {
    error: `expected a whole number from ${least} to ${most}, or auto`,
  });
}

/** For a prior that is not smooth. */
export const smoothingOption: z.ZodDefault<typeof positiveOrAuto> = positiveOrAuto
  .default('auto')
  .describe("how far the prior's corners are rounded (λ of its Moreau envelope), as a variance");
