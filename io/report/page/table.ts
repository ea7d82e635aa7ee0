// A table that sorts by any column. A long one gets a filter, and is drawn a page at a time.
import type { Cell, Column, Table } from '../content.ts';
import { figure, NO_VALUE, percent, toStep, whole } from '../numbers.ts';
import { button, element } from './element.ts';

type Row = readonly Cell[];

const PAGE: number = 200;
const LONGEST_UNBROKEN: number = 40;
const FILTERED_FROM: number = 20;
/** Digits count as numbers, so that 2.png comes before 10.png. */
const collator: Intl.Collator = new Intl.Collator('en', { numeric: true });

function textOf(cell: Cell): string {
  return typeof cell === 'object' ? (cell?.text ?? '') : String(cell);
}

/** Empty cells go last in both directions. */
function compare(a: Cell, b: Cell, sign: number): number {
  if (a === null || b === null) {
    return Number(a === null) - Number(b === null);
  }
  const areNumbers = typeof a === 'number' && typeof b === 'number';
  return sign * (areNumbers ? a - b : collator.compare(textOf(a), textOf(b)));
}

/** Gives a column's numbers the same decimals, where that suits them all. */
function speller({ isShare, step }: Column, cells: readonly Cell[]): (value: number) => string {
  if (isShare || step) {
    return step ? (value): string => toStep(value, step) : percent;
  }
  const values = cells.filter((cell) => typeof cell === 'number');
  if (values.every(Number.isInteger)) {
    return (value) => (value < 0 ? figure(value) : whole(value));
  }
  const sizes = values.filter((value) => value !== 0).map(Math.abs);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  const decimals = Math.max(0, 3 - Math.floor(Math.log10(most)), 1 - Math.floor(Math.log10(least)));
  return decimals > 6 || most >= 1e9
    ? figure
    : (value): string => value.toFixed(decimals).replace('-', '−');
}

function contentOf(cell: Exclude<Cell, number | null>): Node | string {
  if (typeof cell === 'string') {
    return cell;
  }
  const { text, tone, link } = cell;
  // Each part is escaped, so a link can lead only to a file below this one.
  return link
    ? Object.assign(element('a', '', text), { href: `./${link.map(encodeURIComponent).join('/')}` })
    : element('span', tone ? `mark ${tone}` : '', text);
}

export function drawTable({ columns, rows }: Table): HTMLElement {
  const kinds = columns.map((_, k) =>
    rows.some((row) => typeof row[k] === 'number') ? 'number' : '',
  );
  const spellers = columns.map((column, k) =>
    speller(
      column,
      rows.map((row) => row[k]),
    ),
  );
  const body = element('tbody');
  const filter = Object.assign(element('input'), {
    type: 'search',
    placeholder: 'Filter',
    ariaLabel: 'Filter the rows',
  });
  const more = button('Show more', () => draw(body.rows.length + 5 * PAGE));
  const count = element('span', 'hint');
  let sorted = rows;

  function drawRow(row: Row): HTMLElement {
    const cells = row.map((cell, k) => {
      if (cell === null) {
        return element('td', kinds[k], kinds[k] && NO_VALUE);
      }
      const kind = textOf(cell).length > LONGEST_UNBROKEN ? 'prose' : kinds[k];
      return element('td', kind, typeof cell === 'number' ? spellers[k](cell) : contentOf(cell));
    });
    return element('tr', '', ...cells);
  }
  function draw(most: number = PAGE): void {
    const wanted = filter.value.toLowerCase();
    const matching = sorted.filter((row) =>
      row.some((cell) => typeof cell !== 'number' && textOf(cell).toLowerCase().includes(wanted)),
    );
    body.replaceChildren(...matching.slice(0, most).map(drawRow));
    more.hidden = matching.length <= most;
    count.textContent = `${whole(body.rows.length)} of ${whole(rows.length)} rows`;
  }
  function sortBy(column: number): void {
    const sign = headings[column].ariaSort === 'ascending' ? -1 : 1;
    for (const [k, heading] of headings.entries()) {
      heading.ariaSort = k !== column ? null : sign > 0 ? 'ascending' : 'descending';
    }
    sorted = rows.toSorted((a, b) => compare(a[column], b[column], sign));
    draw();
  }
  const headings = columns.map(({ title }, k) =>
    element(
      'th',
      `${kinds[k]} ${title.includes(' ') ? 'phrase' : ''}`,
      rows.length > 1 ? button(title, () => sortBy(k)) : title,
    ),
  );
  filter.addEventListener('input', () => draw());
  draw();
  const table = element('table', '', element('thead', '', element('tr', '', ...headings)), body);
  return element(
    'div',
    'table',
    rows.length >= FILTERED_FROM && element('div', 'filter', filter, count),
    element('div', 'scroller', table),
    more,
  );
}
