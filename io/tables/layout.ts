// Finds the delimiter, the header and the data in a table as people save it.
import { CsvError, type InfoRecord, parse } from 'csv-parse/sync';
import type { TableOptions } from '../../models/table-options.ts';
import type { InputError } from '../../numerics/failure.ts';
import { isMissing, isNumber } from './numbers.ts';
import { groupedLine, isSpaced, tidySpaces } from './spaces.ts';

export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Layout {
  readonly delimiter: string;
  readonly width: number;
  /** The rows above the data that are as wide as it. Any of them may name the columns. */
  readonly headers: readonly Row[];
  readonly data: readonly Row[];
}

/** Words a problem, which follows the file's name and ends with the remedy. */
export type Refusal = (problem: string) => InputError;

/** The comma is last, since it may be a decimal mark. */
const DELIMITERS: readonly string[] = [' ', '\t', ';', '|', ','];
const SAMPLE_ROWS: number = 200;

function split(text: string, delimiter: string, to?: number): Row[] {
  const records = parse(text, {
    delimiter,
    to,
    info: true,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
    skip_records_with_error: to !== undefined,
    ltrim: delimiter !== '\t' && delimiter !== ' ',
  }) as unknown as { record: string[]; info: InfoRecord }[];
  return records
    .map(({ record, info }) => ({ line: info.lines, cells: record.map((cell) => cell.trim()) }))
    .filter(({ cells }) => cells.some((cell) => cell !== ''));
}

/** Of equally common values, the one that comes last: titles come first. */
function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) {
    counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  return values.reduce((best, value) =>
    (counts.get(value) ?? 0) >= (counts.get(best) ?? 0) ? value : best,
  );
}

function filledWidth({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

function isComment({ cells }: Row): boolean {
  return cells[0].startsWith('#');
}

function delimiterOf(text: string, { delimiter, decimal }: TableOptions): string {
  const hinted = /^"?sep=(.)"?\n/i.exec(text)?.[1];
  const divides = (candidate: string): boolean => {
    if (candidate === ' ') {
      return isSpaced(text);
    }
    const rows = split(text, candidate, SAMPLE_ROWS).filter((row) => !isComment(row));
    return rows.length > 0 && commonest(rows.map(({ cells }) => cells.length)) > 1;
  };
  // A lone column has no delimiter. A tab leaves its decimal commas whole.
  const found = delimiter ?? hinted ?? DELIMITERS.find(divides) ?? '\t';
  const isLone = !delimiter && found === ',' && decimal === ',' && !text.includes('"');
  return isLone ? '\t' : found;
}

/** Where the data starts: at the first row with a number where most rows have one. */
function startOf(rows: readonly Row[], width: number): number | undefined {
  const sample = rows.slice(Math.floor(rows.length / 2)).slice(0, SAMPLE_ROWS);
  const numeric = Array.from({ length: width }, (_, column) => column).filter((column) => {
    const values = sample
      .map(({ cells }) => cells[column] ?? '')
      .filter((cell) => !isMissing(cell));
    return 2 * values.filter(isNumber).length > values.length;
  });
  const isData = (row: Row): boolean => {
    const cells = numeric.map((column) => row.cells[column] ?? '');
    const isTitle = width > 1 && filledWidth(row) === 1;
    const isLabelled =
      row.cells.length < width && cells.filter(isNumber).length < 2 && !isNumber(row.cells[0]);
    return !isTitle && !isLabelled && (cells.some(isNumber) || cells.every(isMissing));
  };
  const first = Math.max(0, rows.findIndex(isData));
  // Rows with gaps may come before it. Only one with words in it is a title or a header.
  const isAbove = ({ cells }: Row): boolean =>
    cells.length !== rows[first].cells.length ||
    cells.some((cell) => cell !== '' && !isNumber(cell) && !isMissing(cell));
  return numeric.length > 0 ? rows.slice(0, first).findLastIndex(isAbove) + 1 : undefined;
}

/** The cells that hold `name`, or failing that, hold it in another case. */
export function matchesOf(name: string, cells: readonly string[]): number[] {
  const fold = (word: string): string => word.normalize().toLowerCase();
  const loose = [...cells.keys()].filter((k) => fold(cells[k]) === fold(name));
  const exact = loose.filter((k) => cells[k] === name);
  return exact.length > 0 ? exact : loose;
}

/** pandas names unnamed columns 0, 1, 2 and so on. */
function isCounting({ cells }: Row): boolean {
  const filled = cells.filter((cell) => cell !== '');
  return filled.length > 1 && filled.every((cell, k) => cell === String(k));
}

/**
 * `names` are the words by which the job picks columns. A row that holds one of them is a header,
 * even if its other names are numbers.
 */
export function layoutOf(
  text: string,
  options: TableOptions,
  names: readonly string[],
  refusal: Refusal,
): Layout {
  const delimiter = delimiterOf(text, options);
  const isSpace = delimiter === ' ';
  const grouped = isSpace && !options.delimiter ? groupedLine(text) : undefined;
  if (grouped !== undefined) {
    throw refusal(
      `may be two columns, or one with spaces between thousands (line ${grouped}). Set delimiter to " " or ";".`,
    );
  }
  let rows: Row[];
  try {
    rows = split(isSpace ? tidySpaces(text, names) : text, delimiter);
  } catch (error) {
    throw error instanceof CsvError
      ? refusal(`is not valid CSV. ${error.message.slice(0, 200)}. Check its quotation marks.`)
      : error;
  }
  if (rows.length === 0) {
    throw refusal('holds no rows. Save it again.');
  }
  const fields = commonest(rows.map(({ cells }) => cells.length));
  const fits = (row: Row): boolean => row.cells.length === fields || filledWidth(row) === usual;
  const usual = commonest(rows.map(filledWidth));
  rows = rows.filter((row) => !isComment(row) || (fields > 1 && fits(row)));
  const width = rows.reduce(
    (most, row) => (fits(row) ? Math.max(most, filledWidth(row)) : most),
    0,
  );

  const detected = startOf(rows, width);
  const named = rows
    .slice(0, (detected ?? SAMPLE_ROWS) + 1)
    .findIndex(({ cells }) => names.some((name) => matchesOf(name, cells).length > 0));
  const firstFull = rows.findIndex((row) => fits(row) && filledWidth(row) >= usual);
  const header = named >= 0 ? named : options.header ? firstFull : -1;
  const hint = 'Set header to true or false.';
  if (options.header === undefined && header < 0) {
    if (detected === undefined) {
      throw refusal(`has no column of numbers to tell its header by. Check its delimiter. ${hint}`);
    }
    if (detected === 0 && isCounting(rows[0])) {
      throw refusal(`starts with 0, 1, …, which may be a header or data. ${hint}`);
    }
  }
  const start = options.header === false ? firstFull : Math.max(header + 1, detected ?? 0);
  const data = rows.slice(start);
  const headers = rows.slice(0, start).filter((row) => filledWidth(row) >= usual && fits(row));
  if (data.length === 0) {
    throw refusal('has a header and no data. Save it again.');
  }

  const mayBeLone = delimiter === ',' && width <= 2 && headers.length === 0;
  const isSplitNumber = ({ cells }: Row): boolean => /^[-+]?\d+(,\d+)?$/.test(cells.join(','));
  if (mayBeLone && !options.delimiter && !options.decimal && data.every(isSplitNumber)) {
    throw refusal(
      `may be two columns, or one with decimal commas (line ${data[0].line}). Set delimiter: "," or decimal: ",".`,
    );
  }
  const ragged = data.find((row) => !fits(row));
  if (ragged) {
    throw refusal(
      `has ${ragged.cells.length} cell(s) on line ${ragged.line}, and ${fields} on most lines. Complete or remove that line, and quote any cell that holds the delimiter.`,
    );
  }
  const last = data[data.length - 1];
  if (/^((grand )?totals?|sum|mean|average):?$/i.test(last.cells[0])) {
    throw refusal(`ends with a "${last.cells[0]}" row on line ${last.line}. Remove it.`);
  }
  return { delimiter, width, headers, data };
}
