import type { Arena, Vector } from '../arena.ts';
import { kernels } from '../kernels.ts';
import { countOf } from '../tensor.ts';
import { COLUMN_WORDS, type ComplexTransform, complexTransform } from './complex.ts';
import { transformCost } from './lengths.ts';
import { LANES, type StripTransform, stripTransform, WORD_FLOATS } from './strip.ts';

/** Half of a real array's DFT, in the order of `RealTransform.indexOf`. Spare entries are zero. */
export interface Spectrum {
  readonly real: Vector;
  /** Absent where it is zero. */
  readonly imaginary?: Vector;
}

/** Cycles per SIMD word of the array, for moving it in and out of strips. */
const TRAFFIC_COST: number = 12;

/** The estimated cycles of `RealTransform.filter`. */
export function filterCost(rows: number, columns: number): number {
  const down = Math.ceil(columns / WORD_FLOATS) * transformCost(rows);
  const across = Math.ceil((Math.floor(rows / 2) + 1) / LANES) * transformCost(columns);
  return 2 * (down + across) + (TRAFFIC_COST * rows * columns) / LANES;
}

/**
 * The DFT of a real array of any shape, and circular filters by way of it. The first axis is
 * transformed two columns at a time, as the parts of one complex column, and only its frequencies
 * up to half are kept. The last axis is transformed, filtered and restored four rows at a time,
 * while they are in the cache. A signal counts as one row.
 */
export class RealTransform {
  /** The length of a spectrum's arrays. */
  readonly bins: number;
  private readonly points: number;
  private readonly height: number;
  /** The rows and columns of the half-transformed array. */
  readonly rows: number;
  private readonly columns: number;
  private readonly real: Vector;
  private readonly imaginary: Vector;
  private readonly mostWords: number;
  private readonly down: StripTransform;
  private readonly middle: ComplexTransform;
  private readonly across: StripTransform;

  constructor(extent: readonly number[], arena: Arena) {
    const [height, ...rest] = extent.length < 2 ? [1, countOf(extent)] : extent;
    const half = [Math.floor(height / 2) + 1, ...rest];
    this.points = countOf(extent);
    this.height = height;
    this.rows = countOf(half.slice(0, -1));
    this.columns = rest[rest.length - 1];
    this.bins = Math.ceil(this.rows / LANES) * LANES * this.columns;
    this.real = arena.vector(countOf(half));
    this.imaginary = arena.vector(countOf(half));
    this.mostWords = Math.min(COLUMN_WORDS, Math.ceil(countOf(rest) / WORD_FLOATS));
    this.down = stripTransform(height, this.mostWords, arena);
    this.middle = complexTransform(half, arena, [...half.keys()].slice(1, -1));
    this.across = stripTransform(this.columns, 1, arena);
  }

  /** Where a spectrum keeps a frequency. `row` counts through all axes but the last, in C order. */
  indexOf(row: number, column: number): number {
    const lane = row % LANES;
    return (row - lane) * this.columns + column * LANES + lane;
  }

  /** How many of the whole DFT's frequencies each entry of a spectrum stands for: 0, 1 or 2. */
  multiplicities(out: Vector): void {
    const rowsPerFrequency = this.points / this.height / this.columns;
    out.fill(0);
    for (let row = 0; row < this.rows; row++) {
      const isOwnMirror = (2 * Math.floor(row / rowsPerFrequency)) % this.height === 0;
      for (let column = 0; column < this.columns; column++) {
        out[this.indexOf(row, column)] = isOwnMirror ? 1 : 2;
      }
    }
  }

  forward(x: Vector, { real, imaginary }: Required<Spectrum>): void {
    const { columns } = this;
    this.enter(x);
    for (let row = 0; row < this.rows; row += LANES) {
      const strip = this.transformRows(row).byteOffset;
      const re = real.byteOffset + 4 * row * columns;
      const im = imaginary.byteOffset + 4 * row * columns;
      kernels.scatterColumns(columns, 1, strip, 16, re, 16, im, 16);
    }
  }

  inverse({ real, imaginary }: Required<Spectrum>, out: Vector): void {
    const { columns } = this;
    const strip = this.across.input.byteOffset;
    for (let row = 0; row < this.rows; row += LANES) {
      const re = real.byteOffset + 4 * row * columns;
      const im = imaginary.byteOffset + 4 * row * columns;
      kernels.gatherColumns(columns, 1, strip, 16, im, 16, re, 16);
      kernels.scale(4 * columns * WORD_FLOATS, strip, 1 / this.points, strip);
      this.restoreRows(row);
    }
    this.leave(out);
  }

  /** out = the inverse DFT of `transfer` times the DFT of x. `out` may be x. */
  filter(transfer: Spectrum, x: Vector, out: Vector): void {
    const { columns } = this;
    const strip = this.across.input.byteOffset;
    this.enter(x);
    for (let row = 0; row < this.rows; row += LANES) {
      const spectrum = this.transformRows(row).byteOffset;
      const re = transfer.real.byteOffset + 4 * row * columns;
      const im = transfer.imaginary ? transfer.imaginary.byteOffset + 4 * row * columns : 0;
      kernels.filterStrip(columns, strip, spectrum, 1 / this.points, re, im);
      this.restoreRows(row);
    }
    this.leave(out);
  }

  /** Transforms x along every axis but the last. */
  private enter(x: Vector): void {
    const { height, mostWords, down } = this;
    const pitch = (4 * this.points) / height;
    for (let done = 0; done < pitch; done += 32 * mostWords) {
      const room = pitch - done;
      const words = Math.min(mostWords, Math.ceil(room / 32));
      const a = x.byteOffset + done;
      const b = a + 16 * words;
      kernels.gatherColumns(
        height,
        words,
        down.input.byteOffset,
        pitch,
        a,
        room,
        b,
        room - 16 * words,
      );
      const re = this.real.byteOffset + done;
      const im = this.imaginary.byteOffset + done;
      kernels.splitColumnPairs(height, words, down.run(words).byteOffset, pitch, re, im, room);
    }
    this.middle(this.real, this.imaginary);
  }

  private leave(out: Vector): void {
    const { height, mostWords, down } = this;
    const pitch = (4 * this.points) / height;
    this.middle(this.imaginary, this.real);
    for (let done = 0; done < pitch; done += 32 * mostWords) {
      const room = pitch - done;
      const words = Math.min(mostWords, Math.ceil(room / 32));
      const re = this.real.byteOffset + done;
      const im = this.imaginary.byteOffset + done;
      kernels.mergeColumnPairs(height, words, down.input.byteOffset, pitch, re, im, room);
      const a = out.byteOffset + done;
      const b = a + 16 * words;
      const result = down.run(words).byteOffset;
      kernels.scatterColumns(height, words, result, pitch, b, room - 16 * words, a, room);
    }
  }

  private transformRows(row: number): Vector {
    const { columns, across } = this;
    const re = this.real.byteOffset + 4 * row * columns;
    const im = this.imaginary.byteOffset + 4 * row * columns;
    kernels.gatherRows(columns, Math.min(LANES, this.rows - row), across.input.byteOffset, re, im);
    return across.run(1);
  }

  /** Inverts a strip whose parts have been exchanged. */
  private restoreRows(row: number): void {
    const { columns, across } = this;
    const re = this.real.byteOffset + 4 * row * columns;
    const im = this.imaginary.byteOffset + 4 * row * columns;
    kernels.scatterRows(
      columns,
      Math.min(LANES, this.rows - row),
      across.run(1).byteOffset,
      im,
      re,
    );
  }
}
