// A PNG is a signature and then chunks, each with its length, type, content and checksum.
import { crc32 } from 'node:zlib';
import type { ArrayFile } from '../file.ts';

export const SIGNATURE: string = '\x89PNG\r\n\x1a\n';
/** The header's colour types. 4 and 6 are grey and colour with alpha. */
export const COLOUR_TYPE = { grey: 0, colour: 2, palette: 3 } as const;

export interface Chunk {
  readonly type: string;
  readonly content: Buffer;
}

/** The CRC-32 of a chunk's type and content. */
function checksumOf(chunk: Uint8Array): number {
  return crc32(chunk.subarray(4, -4));
}

export function readChunks(file: ArrayFile): Chunk[] {
  const chunks: Chunk[] = [];
  let offset = SIGNATURE.length;
  while (chunks.at(-1)?.type !== 'IEND') {
    const bytes = file.read(offset, 12 + file.read(offset, 4).readUInt32BE());
    const type = bytes.toString('latin1', 4, 8);
    // A type that starts in lower case does not bear on the values.
    const mustBeIntact = !/^[a-z][a-zA-Z]{3}$/.test(type);
    if (mustBeIntact && checksumOf(bytes) !== bytes.readUInt32BE(bytes.length - 4)) {
      throw file.damage(`the checksum of the chunk at byte ${offset} is wrong`);
    }
    chunks.push({ type, content: bytes.subarray(8, -4) });
    offset += bytes.length;
  }
  return chunks;
}

export function encodeChunk(type: string, content: Uint8Array): Buffer {
  const chunk = Buffer.alloc(12 + content.length);
  chunk.writeUInt32BE(content.length);
  chunk.write(type, 4, 'latin1');
  chunk.set(content, 8);
  chunk.writeUInt32BE(checksumOf(chunk), chunk.length - 4);
  return chunk;
}
