import { MAX_VALUES } from '../../../numerics/limits.ts';
import { type ElementType, isDecodable } from '../elements.ts';
import type { ArrayFile } from '../file.ts';
import { decodePhotograph } from '../photograph.ts';
import { DECOMPRESSORS, type Decompressor, UNCOMPRESSED } from './compression.ts';
import type { Directory } from './directory.ts';
import { decodeRow, FLOAT_PREDICTOR, NO_PREDICTOR, reverseBits, widthOf } from './rows.ts';

export const PHOTOMETRIC = {
  whiteIsZero: 0,
  blackIsZero: 1,
  rgb: 2,
  palette: 3,
  yCbCr: 6,
} as const;

const FAX_COMPRESSIONS = [2, 3, 4];
const JPEG_COMPRESSION = 7;
const MOST_SAMPLES = 2 ** 16 - 1;

/** By the value of the SampleFormat tag, where 4 is "undefined". */
const KINDS: Record<number, ElementType['kind'] | undefined> = {
  1: 'unsigned',
  2: 'signed',
  3: 'float',
  4: 'unsigned',
  5: 'signed',
  6: 'float',
};
const COMPLEX_FORMATS = [5, 6];

/** What a page holds. The pages of a stack agree on all of it. */
export interface PageLayout extends ElementType {
  readonly rows: number;
  readonly columns: number;
  readonly samples: number;
  /** Then the two samples are the real and imaginary parts of the file's one. */
  readonly isComplex: boolean;
  /** Each sample is stored as a whole picture, not interleaved. */
  readonly planar: boolean;
  readonly photometric: number;
}

export function layoutOf(file: ArrayFile, page: Directory): PageLayout {
  const format = page.number('SampleFormat', 1);
  const [kind, isComplex] = [KINDS[format], COMPLEX_FORMATS.includes(format)];
  const parts = isComplex ? 2 : 1;
  const bits = page.number('BitsPerSample', 1) / parts;
  const packed = kind === 'unsigned' && bits > 0 && bits < 16;
  const uniform = page.numbers('BitsPerSample').every((other) => other === bits * parts);
  if (kind === undefined || !uniform || !(packed || isDecodable({ kind, bits }))) {
    throw file.refusal('has an unusual bit depth. Save it as float32.');
  }
  const samples = parts * page.number('SamplesPerPixel', 1);
  if (samples > MOST_SAMPLES) {
    throw file.damage(`a pixel claims to have ${samples} samples`);
  }
  if (isComplex && (samples > 2 || page.number('Predictor', NO_PREDICTOR) !== NO_PREDICTOR)) {
    throw file.refusal('holds complex numbers in channels, or with a predictor. Save it as NPY.');
  }
  const jpeg = page.number('Compression', UNCOMPRESSED) === JPEG_COMPRESSION;
  const stated = page.number('PhotometricInterpretation', PHOTOMETRIC.blackIsZero);
  const photometric = jpeg && stated === PHOTOMETRIC.yCbCr ? PHOTOMETRIC.rgb : stated;
  if (photometric > PHOTOMETRIC.palette) {
    throw file.refusal('is in a colour space such as CMYK or Lab. Save it as grey or RGB.');
  }
  const planar = samples > parts && !jpeg && page.number('PlanarConfiguration', 1) === 2;
  const [rows, columns] = [page.number('ImageLength', 0), page.number('ImageWidth', 0)];
  return { kind, bits, rows, columns, samples, isComplex, planar, photometric };
}

/** Fills `target` with the page's values, as little-endian elements in their stored order. */
export async function decodePage(
  file: ArrayFile,
  page: Directory,
  index: number,
  target: Buffer,
): Promise<void> {
  const layout = layoutOf(file, page);
  const compression = page.number('Compression', UNCOMPRESSED);
  const decompress = DECOMPRESSORS[compression];
  const fax = FAX_COMPRESSIONS.includes(compression) && layout.bits === 1;
  const jpeg = compression === JPEG_COMPRESSION && layout.bits === 8;
  if (decompress !== undefined) {
    decodeBlocks(file, page, layout, decompress, target);
  } else if ((fax || jpeg) && layout.photometric !== PHOTOMETRIC.palette) {
    target.set(await decodeWithSharp(file, layout, index));
  } else {
    throw file.refusal(
      `uses a TIFF coding that cannot be read (compression ${compression}). ` +
        'Save it again uncompressed, or with deflate or LZW.',
    );
  }
}

/** A strip is a tile as wide as the page, except that the last one stops at the last row. */
function decodeBlocks(
  file: ArrayFile,
  page: Directory,
  layout: PageLayout,
  decompress: Decompressor,
  target: Buffer,
): void {
  const { rows, columns, bits } = layout;
  const [planes, samples] = layout.planar ? [layout.samples, 1] : [1, layout.samples];
  const blockColumns = page.number('TileWidth', columns);
  const blockRows = page.number(
    'TileLength',
    Math.min(page.number('RowsPerStrip', 0) || rows, rows),
  );
  const [across, down] = [Math.ceil(columns / blockColumns), Math.ceil(rows / blockRows)];
  const offsets = page.numbers('TileOffsets').concat(page.numbers('StripOffsets'));
  const lengths = page.numbers('TileByteCounts').concat(page.numbers('StripByteCounts'));
  if (offsets.length < planes * down * across || blockRows * blockColumns * samples > MAX_VALUES) {
    throw file.damage('its strips or tiles do not match its size');
  }
  const raw = decompress === DECOMPRESSORS[UNCOMPRESSED];
  const predictor = page.number('Predictor', NO_PREDICTOR);
  if (predictor > (bits % 8 === 0 ? FLOAT_PREDICTOR : NO_PREDICTOR)) {
    throw file.refusal(`uses TIFF predictor ${predictor}. Save it again with no predictor.`);
  }
  const lowBitFirst = page.number('FillOrder', 1) === 2;
  const coding = { bits, littleEndian: page.littleEndian, predictor, samples };
  const rowBytes = Math.ceil((blockColumns * samples * bits) / 8);
  const pixelBytes = samples * widthOf(bits);

  for (let block = 0; block < planes * down * across; block++) {
    const plane = Math.floor(block / (down * across));
    const top = (Math.floor(block / across) % down) * blockRows;
    const left = (block % across) * blockColumns;
    const height = Math.min(blockRows, rows - top);
    const needed = height * rowBytes;
    const length = raw ? Math.min(lengths[block] ?? needed, needed) : (lengths[block] ?? 0);
    const coded = file.read(offsets[block], length);
    const bytes = decompress(lowBitFirst ? reverseBits(coded) : coded, blockRows * rowBytes);
    if (bytes.length < needed) {
      throw file.damage(`the strip or tile at byte ${offsets[block]} is incomplete`);
    }
    const visible = Math.min(blockColumns, columns - left) * pixelBytes;
    for (let row = 0; row < height; row++) {
      const stored = bytes.subarray(row * rowBytes, (row + 1) * rowBytes);
      const start = ((plane * rows + top + row) * columns + left) * pixelBytes;
      decodeRow(stored, blockColumns * samples, coding).copy(target, start, 0, visible);
    }
  }
}

/** JPEG and fax coding, which hold at most 8 bits, so sharp loses nothing that cannot be undone. */
async function decodeWithSharp(
  file: ArrayFile,
  { rows, columns, samples, bits, photometric }: PageLayout,
  page: number,
): Promise<Uint8Array> {
  if (samples !== (photometric === PHOTOMETRIC.rgb ? 3 : 1)) {
    throw file.refusal('has extra channels under JPEG coding. Save it again with deflate or LZW.');
  }
  const options = { channels: samples, page };
  const { data } = await decodePhotograph(file, file.read(0, file.size), options);
  if (data.length !== rows * columns * samples) {
    throw file.damage('a page is not the size that its tags give');
  }
  const inverted = photometric === PHOTOMETRIC.whiteIsZero;
  return data.map((value) => (inverted ? 255 - value : value) >> (8 - bits));
}
