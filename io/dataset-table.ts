import { join } from 'node:path';
import { writeAtomically } from '../storage/atomic-write.ts';
import type { Summary } from './results.ts';

/** What became of one file of a dataset. */
export type DatasetItem = {
  /** The file, relative to the job. */
  readonly file: string;
  /** Its result folder, within the dataset's. */
  readonly folder: string;
} & (
  | { readonly status: 'done'; readonly summary: Summary }
  | { readonly status: 'failed'; readonly error: string }
  | { readonly status: 'waiting' }
);

type Cell = string | number | undefined;

function cellOf(value: unknown): Cell {
  if (value === null || value === undefined) {
    return undefined;
  }
  return typeof value === 'number' ? value : String(value);
}

function figuresOf({
  draws,
  diagnostics,
  parameters,
  metrics,
  warnings,
}: Summary): Record<string, unknown> {
  const { converged, rhatHigh, essLow, rhatMax, essMin } = diagnostics;
  return {
    draws,
    converged,
    rhatHigh,
    essLow,
    rhatMax,
    essMin,
    ...parameters,
    ...metrics,
    warnings: warnings.join(' '),
  };
}

/** Writes results.csv. Text that a spreadsheet would take for a formula gets a leading apostrophe. */
export async function writeTable(out: string, items: readonly DatasetItem[]): Promise<void> {
  const { stringify } = await import('csv-stringify/sync');
  const rows = items.map(
    (item): Record<string, unknown> => ({
      file: item.file,
      folder: item.folder,
      status: item.status,
      error: item.status === 'failed' ? item.error : undefined,
      ...(item.status === 'done' ? figuresOf(item.summary) : {}),
    }),
  );
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const text = stringify(
    rows.map((row) => columns.map((column) => cellOf(row[column]))),
    {
      columns,
      header: true,
      escape_formulas: true,
      quoted_match: /[\r\n;\t]/,
      cast: { number: (value) => ({ value: String(value), escape_formulas: false }) },
    },
  );
  writeAtomically(join(out, 'results.csv'), [text]);
}
