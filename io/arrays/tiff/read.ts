import { isDeepStrictEqual } from 'node:util';
import type { NumberArray } from '../../../numerics/plain-data.ts';
import { countOf, describeShape } from '../../../numerics/tensor.ts';
import { ALPHA_NOTE, PALETTE_NOTE, pickChannels, transpose } from '../axes.ts';
import { decodeElements, rangeOf, swapBytes } from '../elements.ts';
import type { ArrayFile } from '../file.ts';
import type { StoredArray } from '../format.ts';
import { crop, select } from '../selection.ts';
import { UNCOMPRESSED } from './compression.ts';
import { type Directory, readDirectories } from './directory.ts';
import { decodePage, layoutOf, type PageLayout, PHOTOMETRIC } from './page.ts';
import { widthOf } from './rows.ts';
import { channelsOf, isImageJ, narrow, outlineOf, type Stack, stackOf } from './stack.ts';

/** The bits of NewSubfileType that mark a thumbnail and a transparency mask. */
const AUXILIARY = 0b101;
const ALPHA_SAMPLES = [1, 2];

/** TIFF and BigTIFF. Pages are planes, and samples or channels go on the last axis. */
export async function readTiff(file: ArrayFile): Promise<StoredArray> {
  const directories = readDirectories(file);
  const pages = picturesAmong(file, directories);
  const [first] = pages;
  const layout = layoutOf(file, first);
  const { rows, columns, samples, isComplex } = layout;
  const pageValues = (rows * columns * samples) / (isComplex ? 2 : 1);
  const stack = stackOf(first.text('ImageDescription'), pageValues, pages.length);
  const palette = paletteOf(first, layout);
  // Unless told otherwise, tifffile labels any stack of four planes as RGB with alpha.
  const arePlanes = stack.shape !== undefined && layout.planar && samples === 4;
  const kept = arePlanes ? [0, 1, 2, 3] : colourSamples(first, samples);
  const channels = palette ? 3 : kept.length;
  const isShaped = arePlanes || (!layout.planar && channels === samples);
  const { shape, planeAxes } = outlineOf(stack, layout, isComplex ? 1 : channels, isShaped);
  const selection = select(file, shape, isComplex);
  const { wanted, lengths, rest } = narrow(stack, planeAxes, selection);
  // Alpha is decoded before it is dropped, and a page before it is cropped, so they count.
  const decoded = [countOf(lengths), rows, columns, palette ? 3 : samples];
  file.checkShape(decoded.filter((length) => length !== 1));

  const bytes = await readPages(
    file,
    directories,
    pages,
    countOf(stack.lengths),
    wanted,
    decoded[0],
  );
  const stored = decodeElements(bytes.buffer, {
    kind: layout.kind,
    bits: 8 * widthOf(layout.bits),
  });
  const notes = arePlanes ? [] : notesOn(first, layout, stack, palette !== undefined);
  if (pages.length < directories.length) {
    notes.push('Its thumbnails and masks were ignored.');
  }
  if (kept.length < samples) {
    notes.push(ALPHA_NOTE);
  }
  const interleaved = arePlanes ? stored : moveColourLast(stored, { ...stack, lengths }, layout);
  const data = pickChannels(interleaved, samples, kept);
  return {
    shape: [...selection.shape],
    data: crop(palette ? applyPalette(data, palette) : data, rest),
    ...(isComplex ? { isComplex } : { range: palette ? [0, 65535] : rangeOf(layout) }),
    notes,
  };
}

function picturesAmong(file: ArrayFile, directories: Directory[]): Directory[] {
  const pages = directories.filter((page) => (page.number('NewSubfileType', 0) & AUXILIARY) === 0);
  if (pages.length === 0) {
    throw file.refusal('holds no full-size picture. Export it as a plain TIFF.');
  }
  const layout = layoutOf(file, pages[0]);
  const odd = pages.find((page) => !isDeepStrictEqual(layoutOf(file, page), layout));
  if (odd !== undefined) {
    const [expected, found] = [layout, layoutOf(file, odd)].map(
      ({ rows, columns, samples, bits }) =>
        `${describeShape([rows, columns, samples])}, ${bits}-bit`,
    );
    throw file.refusal(
      `has pages of different kinds: page ${directories.indexOf(odd) + 1} is ${found}, and ` +
        `the first is ${expected}. Save the pages that you want in a file of their own.`,
    );
  }
  return pages;
}

async function readPages(
  file: ArrayFile,
  directories: Directory[],
  pages: Directory[],
  count: number,
  wanted: (plane: number) => number,
  planes: number,
): Promise<Buffer<ArrayBuffer>> {
  const [first] = pages;
  const { rows, columns, samples, bits } = layoutOf(file, first);
  const pageBytes = rows * columns * samples * widthOf(bits);
  const bytes = Buffer.alloc(planes * pageBytes);
  const targetOf = (plane: number): Buffer =>
    bytes.subarray(plane * pageBytes, (plane + 1) * pageBytes);
  if (count === pages.length) {
    for (let plane = 0; plane < planes; plane++) {
      const page = pages[wanted(plane)];
      await decodePage(file, page, directories.indexOf(page, wanted(plane)), targetOf(plane));
    }
    return bytes;
  }
  // ImageJ and tifffile may describe only the first page, with the rest stored straight after it.
  const start = first.number('StripOffsets', file.size);
  const raw = first.number('Compression', UNCOMPRESSED) === UNCOMPRESSED && bits % 8 === 0;
  const declared = /^ImageJ=|"truncated": true/.test(first.text('ImageDescription'));
  if (pages.length > 1 || !raw || !declared || first.roomAfter(start) < count * pageBytes) {
    throw file.refusal(
      `holds ${pages.length} of the ${count} pages that it describes, so it is truncated or ` +
        'one part of a set. Save the whole stack, or just these pages, again as one file.',
    );
  }
  for (let plane = 0; plane < planes; plane++) {
    targetOf(plane).set(file.read(start + wanted(plane) * pageBytes, pageBytes));
  }
  if (!first.littleEndian) {
    swapBytes(bytes, bits);
  }
  return bytes;
}

function moveColourLast(data: NumberArray, stack: Stack, layout: PageLayout): NumberArray {
  const { lengths, channelAxis } = stack;
  const pixels = layout.rows * layout.columns;
  const shape = [
    ...lengths,
    ...(layout.planar ? [layout.samples, pixels] : [pixels, layout.samples]),
  ];
  const sampleAxis = lengths.length + (layout.planar ? 0 : 1);
  const last = [channelAxis, sampleAxis].filter((axis) => axis >= 0);
  return transpose(data, shape, [
    ...[...shape.keys()].filter((axis) => !last.includes(axis)),
    ...last,
  ]);
}

/** Every sample but alpha. Extra samples of no stated meaning are more channels. */
function colourSamples(page: Directory, samples: number): number[] {
  const extras = page.numbers('ExtraSamples');
  return Array.from({ length: samples }, (_, sample) => sample).filter(
    (sample) => sample === 0 || !ALPHA_SAMPLES.includes(extras[sample - samples + extras.length]),
  );
}

/**
 * The colour map, where the stored numbers are only labels. Microscopes and ImageJ attach a map
 * to real intensities, for display: then every colour rises with the number, or the file says so.
 */
function paletteOf(page: Directory, { photometric, bits }: PageLayout): number[] | undefined {
  const map = photometric === PHOTOMETRIC.palette && bits <= 8 ? page.numbers('ColorMap') : [];
  const size = 2 ** bits;
  const rises = map.every((value, index) => index % size === 0 || value >= map[index - 1]);
  return map.length !== 3 * size || rises || isImageJ(page.text('ImageDescription'))
    ? undefined
    : map;
}

function applyPalette(labels: NumberArray, map: number[]): Uint16Array {
  const colours = new Uint16Array(3 * labels.length);
  for (let index = 0; index < colours.length; index++) {
    colours[index] = map[(index % 3) * (map.length / 3) + labels[Math.floor(index / 3)]];
  }
  return colours;
}

function notesOn(page: Directory, layout: PageLayout, stack: Stack, coloured: boolean): string[] {
  const { photometric, planar, bits } = layout;
  const notes: [boolean, string][] = [
    [coloured, PALETTE_NOTE],
    [
      photometric === PHOTOMETRIC.palette && !coloured,
      'Its colour map was ignored, and the stored numbers were read.',
    ],
    [
      photometric === PHOTOMETRIC.whiteIsZero && bits > 1,
      'It shows 0 as white. The values were not inverted.',
    ],
    [page.number('Orientation', 1) > 1, 'Its orientation tag was ignored: rows are as stored.'],
    [planar || channelsOf(stack) > 1, 'Its channels were moved to the last axis.'],
  ];
  return notes.filter(([applies]) => applies).map(([, note]) => note);
}
