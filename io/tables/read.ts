import type { TableOptions } from '../../models/table-options.ts';
import { InputError } from '../../numerics/failure.ts';
import { describeExcess } from '../../numerics/limits.ts';
import type { StoredArray } from '../arrays/format.ts';
import { readText } from '../text.ts';
import { listOf, namesIn, pickColumns } from './columns.ts';
import { type Layout, layoutOf, type Refusal } from './layout.ts';
import { type Decimal, isMissing, markShownBy, numberIn } from './numbers.ts';

/** One column's cells, and how messages refer to it and to each of them. */
interface Column {
  readonly name: string;
  readonly cells: readonly string[];
  readonly hasHeading: boolean;
  at(row: number): string;
}

function columnOf({ data, headers }: Layout, index: number): Column {
  const heading = headers[0]?.cells[index];
  const name = `column ${index + 1}${heading ? ` (${listOf([heading])})` : ''}`;
  const cells = data.map((row) => row.cells[index] ?? '');
  return {
    name,
    cells,
    hasHeading: heading !== undefined,
    at: (row) =>
      `${cells[row] ? listOf([cells[row]]) : 'no value'} on line ${data[row].line}, in ${name}`,
  };
}

/** The mark that the chosen columns show, or else the rest of the table. 1.234 shows neither. */
function decimalOf(columns: readonly Column[], layout: Layout, refusal: Refusal): Decimal {
  function find(test: (cell: string) => boolean): string | undefined {
    const column = columns.find(({ cells }) => cells.some(test));
    return column?.at(column.cells.findIndex(test));
  }
  const [point, comma] = ['.', ','].map((mark) => find((cell) => markShownBy(cell) === mark));
  if (point && comma) {
    throw refusal(`mixes decimal marks: it has ${point}, and ${comma}. Use one of them.`);
  }
  if (point || comma) {
    return point ? '.' : ',';
  }
  const doubtful = find(
    (cell) =>
      (cell.includes(',') || (cell.includes('.') && layout.delimiter === ';')) &&
      !Number.isNaN(numberIn(cell, ',')),
  );
  if (!doubtful) {
    return '.';
  }
  const shown = new Set(
    layout.data.flatMap(({ cells }) => cells.flatMap((c) => markShownBy(c) ?? [])),
  );
  if (shown.size !== 1) {
    throw refusal(
      `has ${doubtful}, whose mark may be for decimals or thousands. Set decimal to "." or ",".`,
    );
  }
  return [...shown][0];
}

function numbersOf(
  { cells, hasHeading, at }: Column,
  decimal: Decimal,
  refusal: Refusal,
  allowsGaps: boolean,
): number[] {
  return cells.map((cell, row) => {
    const value = numberIn(cell, decimal);
    const isGap = cell === '' || isMissing(cell);
    if (Number.isNaN(value) && !(isGap && allowsGaps)) {
      const remedy = isGap
        ? 'Fill it in, or remove the row. An observation may have gaps with nan: unobserved.'
        : `Give a number${row === 0 && !hasHeading ? ', or set header: true' : ''}. A column of labels needs positive or indicators.`;
      throw refusal(`has ${at(row)}. ${remedy}`);
    }
    return value;
  });
}

/** Labels that differ only in case, or in how a number is written, are the same. */
function labelOf(cell: string): string {
  const value = numberIn(cell, markShownBy(cell) ?? '.');
  return Number.isNaN(value) ? cell.normalize().toLowerCase() : String(value);
}

/** A column of 0 and 1 for `positive`, or else for each label in the order of first appearance. */
function indicatorsOf(column: Column, { positive }: TableOptions, refusal: Refusal): number[][] {
  const gap = column.cells.findIndex((cell) => cell === '' || /^(n\/?a|nan|\?)$/i.test(cell));
  if (gap >= 0) {
    throw refusal(`has ${column.at(gap)}. Fill it in, or remove the row.`);
  }
  const labels = column.cells.map(labelOf);
  const distinct = [...new Set(labels)];
  const wanted = positive === undefined ? distinct : [labelOf(String(positive))];
  if (positive !== undefined && (distinct.length > 2 || !distinct.includes(wanted[0]))) {
    throw refusal(
      `has the labels ${listOf(distinct)} in ${column.name}. It needs at most two, and positive must name one of them.`,
    );
  }
  const excess = describeExcess([labels.length, wanted.length]);
  if (excess) {
    throw refusal(`has so many labels in ${column.name} that it ${excess}`);
  }
  return wanted.map((one) => labels.map((label) => Number(label === one)));
}

function standardize(values: readonly number[], name: string, refusal: Refusal): number[] {
  if (values.every((value) => value === values[0])) {
    throw refusal(`has one value throughout ${name}, which cannot be standardized. Leave it out.`);
  }
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  const std = Math.sqrt(squares / (values.length - 1));
  return values.map((value) => (value - mean) / std);
}

/** Empty rows are skipped, which would move the rows below if one stood for a row of gaps. */
function checkNoEmptyRow(text: string, { data }: Layout, refusal: Refusal): void {
  const [first, last] = [data[0].line, data[data.length - 1].line];
  const lines = text.split('\n', last).slice(first);
  const empty = lines.findIndex((line) => /^[\s,;|"]*$/.test(line));
  if (empty >= 0) {
    throw refusal(
      `has nothing on line ${first + empty + 1}, which may be a row of gaps. Write NaN in it, or remove it.`,
    );
  }
}

/** A delimiter at the end of every line is dropped, which would narrow a picture that ends in gaps. */
function checkNoEmptyColumn({ data, width, headers }: Layout, refusal: Refusal): void {
  if (headers.length === 0 && data.every(({ cells }) => cells.length > width)) {
    throw refusal(
      `has nothing in column ${width + 1}, which may be a column of gaps. Write NaN in it, or remove the delimiter that ends each line.`,
    );
  }
}

/** A heading such as `1.5*` may be a mistyped value. */
function doubtsAbout({ headers }: Layout, indices: readonly number[]): string[] {
  return headers
    .filter(({ cells }) => indices.every((index) => /^[-+(]?\.?\d/.test(cells[index] ?? '')))
    .map(({ line }) => `Line ${line} was taken for a header. If it is one, set header: true.`);
}

/** Reads columns of a text table, as a matrix or, for one column not in a list, as a vector. */
export async function readTable(
  path: string,
  field: string,
  given?: TableOptions,
  allowsGaps: boolean = false,
): Promise<StoredArray> {
  const options = given ?? {};
  const refusal: Refusal = (problem) => {
    const needsKeys = !given && /\bset (header|delimiter|decimal)/i.test(problem);
    const hint = needsKeys ? ' Such keys go beside the name, as in { table: FILE, … }.' : '';
    return new InputError(field, `${path} ${problem}${hint}`);
  };
  const names = namesIn(options);
  const areLabels = options.positive !== undefined || options.indicators;
  const text = await readText(path, field, !areLabels && /^[ -~]*$/.test(names.join('')));
  const layout = layoutOf(text, options, names, refusal);
  if (allowsGaps) {
    checkNoEmptyRow(text, layout, refusal);
  }
  if (allowsGaps && options.columns === undefined) {
    checkNoEmptyColumn(layout, refusal);
  }
  const rows = layout.data.length;
  const indices = pickColumns(options, layout, refusal);
  const excess = describeExcess([rows, indices.length]);
  if (excess) {
    throw refusal(excess);
  }
  const columns = indices.map((index) => columnOf(layout, index));
  const decimal = options.decimal ?? (areLabels ? '.' : decimalOf(columns, layout, refusal));
  const values = columns.flatMap((column) =>
    (areLabels
      ? indicatorsOf(column, options, refusal)
      : [numbersOf(column, decimal, refusal, allowsGaps && !options.standardize)]
    ).map((each) => (options.standardize ? standardize(each, column.name, refusal) : each)),
  );
  if (options.intercept) {
    values.unshift(Array(rows).fill(1));
  }
  const width = values.length;
  const data = Float64Array.from(
    { length: rows * width },
    (_, at) => values[at % width][Math.floor(at / width)],
  );
  const notes = options.header || names.length > 0 ? [] : doubtsAbout(layout, indices);
  const isVector = width === 1 && !Array.isArray(options.columns) && !options.indicators;
  return { shape: isVector ? [rows] : [rows, width], data, notes };
}
