// Images in FITS 4.0, shaped and scaled as Astropy gives them.
import { countOf } from '../../numerics/tensor.ts';
import { type ElementType, isDecodable, rangeOf } from './elements.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';
import { readRaw, rescale } from './raw.ts';
import { choose, MOST_ENTRIES, type NamedArray, select, storageOrder } from './selection.ts';

const BLOCK: number = 2880;
const CARD: number = 80;
const MOST_HEADER_BLOCKS: number = 4096;
const MOST_STATED_AXES: number = 999;

type Cards = ReadonlyMap<string, string>;

interface Image extends NamedArray {
  readonly cards: Cards;
  readonly offset: number;
}

/** A card's value, without its quotes or its comment. */
function cardValue(card: string): string {
  const text = card.slice(9).trim();
  const quoted = /^'((?:[^']|'')*)'/.exec(text)?.[1];
  return (quoted?.replaceAll("''", "'") ?? text.split('/')[0]).trim();
}

/** The header that starts at `start`, and where it ends. Undefined after the last. */
async function readHeader(
  file: ArrayFile,
  start: number,
): Promise<{ cards: Cards; end: number } | undefined> {
  const cards = new Map<string, string>();
  for (let block = 0; block < MOST_HEADER_BLOCKS; block++) {
    const text = (await file.content.upTo(start + block * BLOCK, BLOCK)).toString('latin1');
    if (block === 0 && !/^(SIMPLE|XTENSION)/.test(text)) {
      return undefined;
    }
    for (let at = 0; at < text.length; at += CARD) {
      const card = text.slice(at, at + CARD);
      const key = card.slice(0, 8).trim();
      if (key === 'END') {
        return { cards, end: start + (block + 1) * BLOCK };
      }
      if (card[8] === '=' && !cards.has(key)) {
        cards.set(key, cardValue(card));
      }
    }
    if (text.length < BLOCK) {
      break;
    }
  }
  throw file.damage('a header has no END');
}

function numberIn(file: ArrayFile, cards: Cards, key: string, fallback?: number): number {
  const text = cards.get(key);
  // Fortran writes a double's exponent with a D.
  const value = text ? Number(text.replace(/d/i, 'e')) : fallback;
  if (value === undefined || !Number.isFinite(value)) {
    throw file.damage(`its ${key} is not a number`);
  }
  return value;
}

function countIn(file: ArrayFile, cards: Cards, key: string, fallback?: number): number {
  const count = numberIn(file, cards, key, fallback);
  if (!Number.isSafeInteger(count) || count < 0) {
    throw file.damage(`its ${key} is ${count}`);
  }
  return count;
}

/** The slowest axis, which is FITS's last, comes first. */
function shapeIn(file: ArrayFile, cards: Cards, key: string): number[] {
  const length = Math.min(countIn(file, cards, key), MOST_STATED_AXES);
  return Array.from({ length }, (_, axis) => countIn(file, cards, `${key}${length - axis}`));
}

function storedType(file: ArrayFile, cards: Cards): ElementType {
  const code = numberIn(file, cards, 'BITPIX');
  const kind = code < 0 ? 'float' : code === 8 ? 'unsigned' : 'signed';
  if (code === -16 || !isDecodable({ kind, bits: Math.abs(code) })) {
    throw file.damage(`its BITPIX is ${code}`);
  }
  return { kind, bits: Math.abs(code) };
}

/** An extension goes by its number, its name in either case, or both name and version: SCI,2. */
function namesOf(cards: Cards, index: number): string[] {
  const name = cards.get('EXTNAME') || (index === 0 ? 'PRIMARY' : '');
  const version = cards.get('EXTVER');
  const forms = [...(version ? [`${name},${version}`] : []), name];
  const named = name ? forms.flatMap((form) => [form, form.toLowerCase(), form.toUpperCase()]) : [];
  return [...named, String(index)];
}

async function findImages(file: ArrayFile): Promise<Image[]> {
  const images: Image[] = [];
  let header = await readHeader(file, 0);
  for (let index = 0; header; index++) {
    if (index === MOST_ENTRIES) {
      throw file.refusal(
        `is past the limit of ${MOST_ENTRIES} extensions. Save one of them alone.`,
      );
    }
    const { cards, end } = header;
    const shape = shapeIn(file, cards, 'NAXIS');
    const isGrouped = cards.get('GROUPS') === 'T' && shape.at(-1) === 0;
    const count = shape.length === 0 ? 0 : countOf(isGrouped ? shape.slice(0, -1) : shape);
    const names = namesOf(cards, index);
    if (cards.get('ZIMAGE') === 'T') {
      images.push({ names, shape: shapeIn(file, cards, 'ZNAXIS'), cards, offset: end });
    } else if (count > 0 && !isGrouped && (cards.get('XTENSION') ?? 'IMAGE') === 'IMAGE') {
      images.push({ names, shape, cards, offset: end });
    }
    const values = countIn(file, cards, 'GCOUNT', 1) * (countIn(file, cards, 'PCOUNT', 0) + count);
    const size = (values * storedType(file, cards).bits) / 8;
    header = await readHeader(file, end + BLOCK * Math.ceil(size / BLOCK));
  }
  return images;
}

export async function readFits(file: ArrayFile): Promise<StoredArray> {
  const { shape, cards, offset } = choose(file, await findImages(file));
  if (cards.get('ZIMAGE') === 'T') {
    throw file.refusal('holds a tile-compressed image. Unpack it first, with funpack.');
  }
  const stored = storedType(file, cards);
  const slope = numberIn(file, cards, 'BSCALE', 1);
  const zero = numberIn(file, cards, 'BZERO', 0);
  // FITS has one signedness at each width, and writes the other with an offset of half the range.
  const [other, bias] =
    stored.bits === 8
      ? (['signed', -128] as const)
      : (['unsigned', 2 ** (stored.bits - 1)] as const);
  const isBiased = stored.kind !== 'float' && slope === 1 && zero === bias;
  const type = isBiased ? { ...stored, kind: other } : stored;
  const selection = select(file, shape);
  const order = storageOrder(shape.length);
  const layout = { bytes: file.content, offset, type, isBigEndian: true, order, isBiased };
  const data = await readRaw(file, layout, selection);
  await file.content.verify();

  const hasBlank = stored.kind !== 'float' && Boolean(cards.get('BLANK'));
  const blank = hasBlank ? numberIn(file, cards, 'BLANK') + (isBiased ? bias : 0) : undefined;
  const isPlain = isBiased || (slope === 1 && zero === 0);
  return {
    shape: [...selection.shape],
    data: isPlain && !hasBlank ? data : rescale(data, slope, isBiased ? 0 : zero, blank),
    range: isPlain ? rangeOf(type) : undefined,
    notes: [],
  };
}
