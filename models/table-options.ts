// The long forms in which a job names an array in a file.
import { z } from 'zod';
import { parseSlice } from '../numerics/slice.ts';

const SLICE_WORDS: string = `expected NumPy's basic indexing in quotes, such as "::2, 0"`;

const slice = z
  .union([z.int(), z.string().max(1000)], { error: SLICE_WORDS })
  .transform(String)
  .refine((text) => parseSlice(text) !== undefined, SLICE_WORDS)
  .optional()
  .describe("the part to read, in NumPy's basic indexing");

/** One of a file's arrays, or a part of it. */
export const fileSource = z.strictObject({
  file: z.string().min(1).describe('the file'),
  dataset: z
    .union([z.string().min(1), z.int().min(0)], { error: 'expected the name of an array' })
    .optional()
    .describe('the array’s name in an HDF5, MATLAB or NPZ file, or its FITS extension'),
  slice,
});

const column = z.union([z.int().min(1), z.string().min(1)], {
  error: 'expected a name, a number from 1, or a range such as 2..10',
});

/** An array that is some columns of a CSV table. */
export const tableSource = z.strictObject({
  table: z.string().min(1).describe('the file'),
  columns: z
    .union([column, z.array(column).min(1)], {
      error: 'expected a name, a number from 1, a range such as 2..10, or a list of them',
    })
    .optional()
    .describe(
      'the columns to read, by default all; a single name or number gives a list, not a matrix',
    ),
  positive: z
    .union([z.string(), z.number(), z.boolean()], { error: 'expected a label' })
    .optional()
    .describe('of two labels, the one that becomes 1'),
  indicators: z.boolean().optional().describe('whether each label becomes a column of 0 and 1'),
  standardize: z
    .boolean()
    .optional()
    .describe('whether to give each column mean 0 and sample variance 1'),
  intercept: z.boolean().optional().describe('whether to put a column of ones first'),
  header: z.boolean().optional().describe('whether a row names the columns'),
  delimiter: z.enum([',', ';', '\t', '|', ' ']).optional().describe('what separates the columns'),
  decimal: z.enum(['.', ',']).optional().describe('the decimal mark'),
  slice,
});

export type FileSource = z.input<typeof fileSource>;
export type TableSource = z.input<typeof tableSource>;
/** How to read a table. `header`, `delimiter` and `decimal` are detected unless they are given. */
export type TableOptions = Omit<TableSource, 'table' | 'slice'>;
