// NumPy's basic indexing. A slice is parsed, and never evaluated.
import { describeShape } from './tensor.ts';

type Span = { readonly start?: number; readonly stop?: number; readonly step: number };

export type Index = number | Span | 'ellipsis' | 'newaxis';

/** The indices start + k·step for k below `count`, along one axis. */
export interface Range {
  readonly start: number;
  readonly step: number;
  readonly count: number;
}

export interface Selection {
  /** The whole array's shape, and what is taken along each of its axes. */
  readonly lengths: readonly number[];
  readonly ranges: readonly Range[];
  readonly shape: readonly number[];
  /** For each axis of `shape`, the whole array's axis that it comes from, or -1 for a new one. */
  readonly origins: readonly number[];
}

const WHOLE: Span = { step: 1 };
const INTEGER: RegExp = /^[-+]?\d{1,15}$/;

function parseIndex(word: string): Index | undefined {
  if (word === '...' || word === '…') {
    return 'ellipsis';
  }
  if (/^(None|(np\.)?newaxis)$/.test(word)) {
    return 'newaxis';
  }
  const parts = word.split(':').map((part) => part.trim());
  if (word === '' || parts.length > 3 || !parts.every((part) => !part || INTEGER.test(part))) {
    return undefined;
  }
  const [start, stop, step = 1] = parts.map((part) => (part ? Number(part) : undefined));
  if (parts.length === 1) {
    return start;
  }
  return step === 0 ? undefined : { start, stop, step };
}

/** Reads text such as `::6, 0`, with or without its brackets. Undefined if it is anything else. */
export function parseSlice(text: string): Index[] | undefined {
  const bare = text.trim().replace(/^\[(.*)\]$/s, '$1');
  const words = bare.trim().replace(/,$/, '').replaceAll('−', '-').split(',');
  const indices = words.flatMap((word) => parseIndex(word.trim()) ?? []);
  const ellipses = indices.filter((index) => index === 'ellipsis').length;
  return indices.length === words.length && ellipses <= 1 ? indices : undefined;
}

function rangeOf({ start, stop, step }: Span, length: number): Range {
  const [least, most] = step > 0 ? [0, length] : [-1, length - 1];
  const place = (end: number): number =>
    Math.min(Math.max(end < 0 ? end + length : end, least), most);
  const first = start === undefined ? (step > 0 ? least : most) : place(start);
  const last = stop === undefined ? (step > 0 ? most : least) : place(stop);
  const count = Math.max(0, Math.ceil((last - first) / step));
  return { start: first, step: count > 1 ? step : 1, count };
}

/** What `indices` take of an array, or why they do not fit it, as words that follow its name. */
export function resolveSlice(
  indices: readonly Index[],
  lengths: readonly number[],
): Selection | string {
  const misfit = (problem: string): string => `is ${describeShape(lengths)}, and ${problem}`;
  const named = indices.filter((index) => typeof index !== 'string').length;
  if (named > lengths.length) {
    return misfit(`its slice has ${named} indices. Give at most ${lengths.length}.`);
  }
  const rest: Span[] = Array(lengths.length - named).fill(WHOLE);
  const closed = indices.includes('ellipsis') ? indices : [...indices, 'ellipsis' as const];
  const ranges: Range[] = [];
  const origins: number[] = [];
  for (const index of closed.flatMap((each) => (each === 'ellipsis' ? rest : [each]))) {
    const axis = ranges.length;
    const length = lengths[axis];
    if (index === 'newaxis') {
      origins.push(-1);
    } else if (typeof index !== 'number') {
      origins.push(axis);
      ranges.push(rangeOf(index, length));
    } else if (index >= -length && index < length) {
      ranges.push({ start: (index + length) % length, step: 1, count: 1 });
    } else {
      return misfit(`its slice asks for index ${index} of axis ${axis}. Use 0 to ${length - 1}.`);
    }
  }
  const empty = ranges.findIndex(({ count }) => count === 0);
  if (empty >= 0) {
    return misfit(`its slice leaves nothing of axis ${empty}. Widen it.`);
  }
  const shape = origins.map((axis) => (axis < 0 ? 1 : ranges[axis].count));
  return { lengths, ranges, shape, origins };
}
