import { promisify } from 'node:util';
import { crc32, deflate } from 'node:zlib';
import { ALPHA_NOTE, pickChannels, pictureShape } from './axes.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';
import { decodePhotograph } from './photograph.ts';
import { cut } from './selection.ts';

const SIGNATURE = '\x89PNG\r\n\x1a\n';
const GREY = 0;
const COLOUR = 2;
const PALETTE = 3;
const ALPHA = 4;

/** Only these reach the decoder, so no profile or gamma is applied, and none can upset it. */
const PIXEL_CHUNKS = ['IHDR', 'PLTE', 'IDAT', 'IEND'];

const CHUNK_NOTES: Record<string, string | undefined> = {
  tRNS: ALPHA_NOTE,
  acTL: 'It is animated, and only its first frame was read.',
};

interface Chunk {
  readonly type: string;
  /** With its length, type and checksum. */
  readonly bytes: Buffer;
}

/** An 8-bit grey or RGB file. Every run writes some, and zlib is faster than loading sharp. */
export async function encodePng(
  pixels: Uint8Array,
  columns: number,
  channels: 1 | 3,
): Promise<Uint8Array> {
  const width = columns * channels;
  const rows = pixels.length / width;
  const header = Buffer.alloc(13);
  header.writeUInt32BE(columns, 0);
  header.writeUInt32BE(rows, 4);
  header.set([8, channels === 1 ? GREY : COLOUR], 8);
  // Each line starts with its filter, and 0 is none.
  const lines = new Uint8Array(rows * (width + 1));
  for (let row = 0; row < rows; row++) {
    lines.set(pixels.subarray(row * width, (row + 1) * width), row * (width + 1) + 1);
  }
  return Buffer.concat([
    Buffer.from(SIGNATURE, 'latin1'),
    encodeChunk('IHDR', header),
    encodeChunk('IDAT', await promisify(deflate)(lines, { level: 3 })),
    encodeChunk('IEND', new Uint8Array()),
  ]);
}

export async function readPng(file: ArrayFile): Promise<StoredArray> {
  const header = file.read(SIGNATURE.length + 4, 14);
  if (header.toString('latin1', 0, 4) !== 'IHDR') {
    throw file.damage('it does not start with its header');
  }
  const [columns, rows] = [header.readUInt32BE(4), header.readUInt32BE(8)];
  const colourType = header[13];
  const bits = colourType === PALETTE ? 8 : header[12];
  const decoded = colourType & COLOUR ? 3 : 1;
  file.checkShape(pictureShape(rows, columns, decoded));
  // A palette may turn out to be grey.
  file.announce(pictureShape(rows, columns, colourType === PALETTE ? 1 : decoded));

  const chunks = readChunks(file);
  const stripped = Buffer.concat([
    Buffer.from(SIGNATURE, 'latin1'),
    ...chunks.filter(({ type }) => PIXEL_CHUNKS.includes(type)).map(({ bytes }) => bytes),
  ]);
  const { data } = await decodePhotograph(file, stripped, { channels: decoded, bits });
  const white = 2 ** bits - 1;
  const notes = chunks.flatMap(({ type }) => CHUNK_NOTES[type] ?? []);
  if (colourType & ALPHA) {
    notes.push(ALPHA_NOTE);
  }
  const kept = decoded === 1 || (colourType === PALETTE && isGrey(data)) ? [0] : [0, 1, 2];
  if (colourType === PALETTE && kept.length > 1) {
    notes.push('It has a palette, and was read as the colours that it shows.');
  }
  // The decoder stretches 1, 2 and 4 bits to 0..255, by a whole factor.
  const values = bits < 8 ? data.map((value) => (value * white) / 255) : data;
  return cut(file, {
    shape: pictureShape(rows, columns, kept.length),
    data: pickChannels(values, decoded, kept),
    range: [0, white],
    notes,
  });
}

function readChunks(file: ArrayFile): Chunk[] {
  const chunks: Chunk[] = [];
  let offset = SIGNATURE.length;
  while (chunks.at(-1)?.type !== 'IEND') {
    const bytes = file.read(offset, 12 + file.read(offset, 4).readUInt32BE());
    const type = bytes.toString('latin1', 4, 8);
    const mustBeIntact = PIXEL_CHUNKS.includes(type) || !/^[a-z][a-zA-Z]{3}$/.test(type);
    if (mustBeIntact && checksumOf(bytes) !== bytes.readInt32BE(bytes.length - 4)) {
      throw file.damage(`the checksum of the chunk at byte ${offset} is wrong`);
    }
    chunks.push({ type, bytes });
    offset += bytes.length;
  }
  return chunks;
}

function isGrey(colours: Uint8Array | Uint16Array): boolean {
  return colours.every((value, index) => value === colours[index - (index % 3)]);
}

function encodeChunk(type: string, content: Uint8Array): Buffer {
  const chunk = Buffer.alloc(12 + content.length);
  chunk.writeUInt32BE(content.length);
  chunk.write(type, 4, 'latin1');
  chunk.set(content, 8);
  chunk.writeInt32BE(checksumOf(chunk), chunk.length - 4);
  return chunk;
}

/** The CRC-32 of a chunk's type and content. */
function checksumOf(chunk: Uint8Array): number {
  return crc32(chunk.subarray(4, -4)) | 0;
}
