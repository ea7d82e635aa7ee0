// Short ways to make the common blocks. Each gives a list, which is empty if there is nothing to show.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Block, Cell, Chart, Column, Panel, Section } from './content.ts';
import { figure, NO_VALUE, whole } from './numbers.ts';

const VERSION: string = createRequire(import.meta.url)('#package').version;
/** A job may hold whole arrays. */
const LONGEST_LISTING: number = 50_000;
const LONGEST_LIST: number = 16;

export function text(words: string | false | undefined): Block[] {
  return words ? [{ kind: 'text', text: words }] : [];
}

/** `blocks`, after the words that explain them. */
export function explained(words: string, blocks: readonly Block[]): Block[] {
  return blocks.length > 0 ? [...text(words), ...blocks] : [];
}

export function panels(list: readonly Panel[]): Block[] {
  return list.length > 0 ? [{ kind: 'panels', panels: list }] : [];
}

export function charts(across: 1 | 2 | 3, list: readonly Chart[]): Block[] {
  return list.length > 0 ? [{ kind: 'charts', across, charts: list }] : [];
}

/** Columns in which every cell is null are left out. */
export function table(
  headings: readonly (string | Column)[],
  rows: readonly (readonly Cell[])[],
): Block[] {
  const isUsed = headings.map((_, k) => rows.some((row) => row[k] !== null));
  const used = <Item>(items: readonly Item[]): Item[] => items.filter((_, k) => isUsed[k]);
  const columns = used(headings).map((title) => (typeof title === 'string' ? { title } : title));
  return rows.length > 0 ? [{ kind: 'table', columns, rows: rows.map(used) }] : [];
}

/** Columns in the data's units, with two digits or more of the least of these deviations. */
export function measured(titles: readonly string[], deviations: Iterable<number>): Column[] {
  const least = Math.min(...[...deviations].filter((deviation) => deviation > 0));
  return titles.map((title) => ({ title, step: least < Infinity ? least / 100 : undefined }));
}

function spelled(value: unknown): string {
  if (Array.isArray(value)) {
    return value.flat(2).length > LONGEST_LIST
      ? `${whole(value.flat(2).length)} values, in summary.json`
      : `[${value.map(spelled).join(', ')}]`;
  }
  if (typeof value === 'object' && value !== null) {
    const parts = Object.entries(value).map(([key, part]) => `${key} ${spelled(part)}`);
    return `(${parts.join(', ')})`;
  }
  return typeof value === 'number' ? figure(value) : String(value ?? NO_VALUE);
}

/** Labelled values. Those that are undefined or null are left out. */
export function figures(values: object): Block[] {
  const entries = Object.entries(values)
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([label, value]) => [label, spelled(value)] as const);
  return entries.length > 0 ? [{ kind: 'figures', entries }] : [];
}

/** `file` is the job, recipe or plan in `out`, and `options` are what else the verb needs. */
export function rerunSection(out: string, verb: string, file: string, options = ''): Section {
  const written = readFileSync(join(out, file), 'utf8');
  const listing =
    written.length > LONGEST_LISTING
      ? `${written.slice(0, LONGEST_LISTING)}\n# Cut short here. The file has the rest.`
      : written;
  return {
    title: 'To run it again',
    blocks: [
      ...text(
        `Posteriori ${VERSION} made this. On that version and the same type of processor, this ` +
          'command, run in the folder of this report, gives the same results. Add any --plugin ' +
          'that the first run had.',
      ),
      { kind: 'code', text: `posteriori ${verb} ${file} ${options && `${options} `}--out again` },
      { kind: 'listing', title: `${file}, with every default filled in`, text: listing },
    ],
  };
}
