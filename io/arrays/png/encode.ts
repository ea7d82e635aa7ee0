import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import { COLOUR_TYPE, encodeChunk, SIGNATURE } from './chunks.ts';

/** An 8-bit grey or RGB file. */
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
  header.set([8, channels === 1 ? COLOUR_TYPE.grey : COLOUR_TYPE.colour], 8);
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
