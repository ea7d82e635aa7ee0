// What a report says, as plain data. It is embedded as JSON, and page/ draws it. No string in it
// is ever parsed as markup.
import type { Palette } from '../colour-maps.ts';
import type { Range } from '../display-range.ts';

export type Tone = 'good' | 'caution' | 'bad' | 'plain';

export interface Finding {
  readonly topic: string;
  readonly tone: Tone;
  readonly text: string;
}

export interface Verdict {
  readonly tone: Tone;
  readonly headline: string;
  readonly findings: readonly Finding[];
  /** What to do next. */
  readonly advice: readonly string[];
}

/** Floats, or whole codes that stand for `low + code × step`, the highest of them for NaN. */
export interface Packed {
  readonly bytes: 1 | 2 | 4;
  readonly low: number;
  readonly step: number;
  readonly base64: string;
}

/** Planes, rows and columns. */
export type Triple = readonly [number, number, number];

/** One array's kept samples, with their channels together. */
export interface Layer {
  readonly size: Triple;
  /** How many of its grid's pixels lie from one sample to the next. */
  readonly steps: Triple;
  readonly channels: number;
  readonly values: Packed;
}

/** Arrays that lie over each other, and so share a zoom, a plane and a pointer. */
export interface Grid {
  readonly extent: Triple;
  readonly steps: Triple;
  /** Black and white. */
  readonly range: Range;
  readonly layers: Readonly<Record<string, Layer>>;
  /** The lines that the pointer shows: a layer's value, or the interval between two. */
  readonly readings: readonly { readonly label: string; readonly layers: readonly string[] }[];
}

/** How a pixel's channels become one number. */
export type Blend = 'length' | 'logLength' | 'phase' | 'rms' | 'mean' | 'max' | 'min';

export interface Panel {
  readonly title: string;
  readonly note?: string;
  readonly grid: string;
  /** It shows (layer − minus)/over. */
  readonly layer: string;
  readonly minus?: string;
  readonly over?: string;
  /** Without one, three channels are drawn in colour. */
  readonly blend?: Blend;
  readonly palette: Palette;
  /** Its limits, or the rule that fits them to the values. */
  readonly scale: Range | 'picture' | 'spread' | 'signed';
  /** The layer whose values the scale is fitted to, if not its own. */
  readonly fittedTo?: string;
}

export interface Series {
  readonly label: string;
  readonly values: Packed;
  /** Makes it a band from `values` up to these. */
  readonly upper?: Packed;
  readonly style?: 'thin' | 'dashed' | 'dots' | 'marked' | 'bars';
  /** A place in the page's list of colours. */
  readonly colour: number | 'ink' | 'grey';
}

export interface Chart {
  readonly title: string;
  readonly note?: string;
  readonly x: Packed;
  readonly xLabel: string;
  readonly series: readonly Series[];
  readonly yScale?: 'log' | 'fromZero';
  /** Charts of one link zoom together. */
  readonly link?: string;
  /** Set where neighbours are unrelated, so that no line joins them. */
  readonly isDiscrete?: boolean;
}

export type Cell =
  | string
  | number
  | null
  | {
      readonly text: string;
      readonly tone?: Tone;
      /** The parts of a path, from the report's folder. */
      readonly link?: readonly string[];
    };

export interface Column {
  readonly title: string;
  readonly isShare?: boolean;
  /** The finest digit to show, where significant digits would hide a small error bar. */
  readonly step?: number;
}

export interface Table {
  readonly kind: 'table';
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly Cell[])[];
}

export type Block =
  | { readonly kind: 'text' | 'code'; readonly text: string }
  | { readonly kind: 'listing'; readonly title: string; readonly text: string }
  | { readonly kind: 'figures'; readonly entries: readonly (readonly [string, string])[] }
  | { readonly kind: 'panels'; readonly panels: readonly Panel[] }
  | { readonly kind: 'charts'; readonly across: 1 | 2 | 3; readonly charts: readonly Chart[] }
  | Table;

/** One without blocks is left out. */
export interface Section {
  readonly title: string;
  readonly blocks: readonly Block[];
}

export interface Report {
  readonly title: string;
  readonly subtitle: string;
  readonly verdict: Verdict;
  readonly sections: readonly Section[];
  readonly grids?: Readonly<Record<string, Grid>>;
}
