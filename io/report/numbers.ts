// Numbers as the report spells them. The page uses these too.
export const NO_VALUE: string = '–';

export function whole(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** To `digits` significant digits, but never fewer than its whole part has. */
export function figure(value: number | null | undefined, digits: number = 4): string {
  if (typeof value !== 'number' || Number.isNaN(value)) {
    return NO_VALUE;
  }
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) {
    return withMinus(rounded.toExponential().replace('e+', 'e'));
  }
  return withMinus(size >= 10 ** digits ? String(Math.round(value)) : String(rounded));
}

/** With no digit finer than `step`. A step of 0 stands for float32's own precision. */
export function toStep(value: number, step: number): string {
  if (!(step > 0 && Number.isFinite(value))) {
    return figure(value, 6);
  }
  const power = Math.ceil(Math.log10(step));
  const rounded = Math.round(value / 10 ** power) * 10 ** power;
  return power < 0 && power > -7 ? withMinus(rounded.toFixed(-power)) : figure(rounded, 7);
}

export function percent(share: number | null | undefined): string {
  return typeof share === 'number' ? `${(100 * share).toFixed(1)}%` : NO_VALUE;
}

/** A credible level, such as `90%`. */
export function levelName(level: number): string {
  return `${figure(100 * level, 6)}%`;
}

function withMinus(text: string): string {
  return text.replace(/-/g, '−');
}
