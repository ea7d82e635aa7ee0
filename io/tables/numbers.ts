export type Decimal = '.' | ',';

const MISSING: RegExp = /^(na|n\/a|#n\/a|nan|null|none|\?|-|\.)$/i;

/** Thousands may be grouped by the other mark, by spaces or by apostrophes. Fortran's exponent is D. */
function patternOf(decimal: Decimal): RegExp {
  const group = `[${decimal === '.' ? ',' : '.'}\\s'’]`;
  const whole = `(\\d+|[1-9]\\d{0,2}(${group}\\d{3})+)`;
  return new RegExp(`^[-+−]?(${whole}([${decimal}]\\d*)?|[${decimal}]\\d+)([ed][-+]?\\d+)?$`, 'i');
}

const PATTERNS: Readonly<Record<Decimal, RegExp>> = { '.': patternOf('.'), ',': patternOf(',') };

/** The cell's value with this decimal mark, or NaN. */
export function numberIn(cell: string, decimal: Decimal): number {
  if (!PATTERNS[decimal].test(cell)) {
    return Number.NaN;
  }
  const ungrouped = cell.replace(decimal === '.' ? /[,\s'’]/g : /[.\s'’]/g, '');
  return Number(ungrouped.replace(',', '.').replace('−', '-').replace(/d/i, 'e'));
}

export function isNumber(cell: string): boolean {
  return PATTERNS['.'].test(cell) || PATTERNS[','].test(cell);
}

/** Whether the cell is one of the usual ways to write that there is no value. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** The only decimal mark with which the cell is a number, if there is just one. */
export function markShownBy(cell: string): Decimal | undefined {
  const isPoint = PATTERNS['.'].test(cell);
  return isPoint === PATTERNS[','].test(cell) ? undefined : isPoint ? '.' : ',';
}
