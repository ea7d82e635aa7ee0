// A MAT-file of version 5 is a run of tagged elements, which may hold others.
import type { NumberArray } from '../../../numerics/plain-data.ts';
import { type Bytes, readExactly } from '../bytes.ts';
import type { ElementType } from '../elements.ts';
import type { ArrayFile } from '../file.ts';
import { type RawLayout, readRaw } from '../raw.ts';

export const MATRIX: number = 14;
export const COMPRESSED: number = 15;
const TAG_BYTES: number = 8;

/** By an element's tag. The last is UTF-8, in which some writers put names. */
const TYPES: Readonly<Record<number, ElementType | undefined>> = {
  1: { kind: 'signed', bits: 8 },
  2: { kind: 'unsigned', bits: 8 },
  3: { kind: 'signed', bits: 16 },
  4: { kind: 'unsigned', bits: 16 },
  5: { kind: 'signed', bits: 32 },
  6: { kind: 'unsigned', bits: 32 },
  7: { kind: 'float', bits: 32 },
  9: { kind: 'float', bits: 64 },
  12: { kind: 'signed', bits: 64 },
  13: { kind: 'unsigned', bits: 64 },
  16: { kind: 'unsigned', bits: 8 },
};

export interface Element {
  readonly tag: number;
  /** Where its contents start, and how many bytes they take. */
  readonly start: number;
  readonly size: number;
  /** Where the next element starts. */
  readonly next: number;
}

export class Elements {
  constructor(
    readonly file: ArrayFile,
    readonly bytes: Bytes,
    readonly isBigEndian: boolean,
  ) {}

  async at(offset: number): Promise<Element> {
    const head = await readExactly(this.file, this.bytes, offset, TAG_BYTES);
    const [tag, size] = [0, 4].map((k) =>
      this.isBigEndian ? head.readUInt32BE(k) : head.readUInt32LE(k),
    );
    // Contents of up to four bytes share the tag's eight.
    if (tag > 0xffff) {
      const small = Math.min(tag >>> 16, 4);
      return { tag: tag & 0xffff, start: offset + 4, size: small, next: offset + TAG_BYTES };
    }
    const start = offset + TAG_BYTES;
    return {
      tag,
      start,
      size,
      next: start + (tag === COMPRESSED ? size : 8 * Math.ceil(size / 8)),
    };
  }

  /** How an element's numbers lie, and how many they are. */
  layoutOf({ tag, start, size }: Element): Omit<RawLayout, 'order'> & { count: number } {
    const type = TYPES[tag];
    if (!type || (8 * size) % type.bits !== 0) {
      throw this.file.damage(`it has an element of type ${tag} where numbers belong`);
    }
    const { bytes, isBigEndian } = this;
    return { bytes, isBigEndian, type, offset: start, count: (8 * size) / type.bits };
  }

  async numbers(element: Element, most: number): Promise<NumberArray> {
    const { count, ...layout } = this.layoutOf(element);
    if (count > most) {
      throw this.file.damage(`it has ${count} numbers where at most ${most} belong`);
    }
    const whole = { lengths: [count], ranges: [{ start: 0, step: 1, count }] };
    return readRaw(this.file, { ...layout, order: [0] }, whole);
  }
}
