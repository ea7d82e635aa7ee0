import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect } from 'vitest';
import { readArray } from '../../io/arrays/read.ts';
import { TAGS } from '../../io/arrays/tiff/directory.ts';
import { InputError } from '../../numerics/failure.ts';
import { countOf } from '../../numerics/tensor.ts';
import { check } from '../support/property.ts';

/** A folder that lasts for one test file, and ways to read bytes as a file in it. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'posteriori-io-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  function save(bytes, name = 'données 1.bin') {
    writeFileSync(join(folder, name), bytes);
    return join(folder, name);
  }

  function read(bytes, request) {
    return readArray(save(bytes), 'observation', request);
  }

  /** The message, from an InputError that names the field and the file. */
  async function refusal(bytes, request) {
    const error = await read(bytes, request).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/^observation: .*données 1\.bin .*\. [A-Z].*\.$/);
    return error.message;
  }

  /** Overwrites, inserts and deletes bytes: each result is a whole array or an InputError. */
  async function fuzz(originals, runs, span = 10000) {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from("0189(),'<>bfiu\0")));
    const edit = fc.tuple(fc.nat(span - 1), fc.nat(1), fc.array(byte, { maxLength: 2 }));
    const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
    const seen = { arrays: 0, refusals: 0 };
    const property = fc.asyncProperty(
      fc.constantFrom(...originals),
      edits,
      async (original, all) => {
        const bytes = [...original];
        for (const [at, shift, added] of all) {
          bytes.splice(at % bytes.length, shift ? 1 : added.length, ...added);
        }
        const result = await read(Uint8Array.from(bytes)).catch((error) => error);
        if (result instanceof Error && !(result instanceof InputError)) {
          throw result;
        }
        seen[result instanceof InputError ? 'refusals' : 'arrays']++;
        return result instanceof InputError || result.data.length === countOf(result.shape);
      },
    );
    await check(property, runs);
    expect(Math.min(seen.arrays, seen.refusals)).toBeGreaterThan(runs / 20);
  }

  return { folder, save, read, refusal, fuzz };
}

export function hex(text) {
  return Buffer.from(text.replaceAll(' ', ''), 'hex');
}

export function npyFile(descr, shape, body, { order = 'False', version = 1 } = {}) {
  const header = `{'descr': ${descr}, 'fortran_order': ${order}, 'shape': (${shape}), }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(header.length);
  const start = Buffer.from([0x93, ...Buffer.from('NUMPY'), version, 0]);
  return Buffer.concat([start, length, Buffer.from(header), body]);
}

/** `lines` are the rows in hexadecimal, and `extra` holds more chunks in the same way. */
export function pngFile({ columns, bits, colourType, lines, rows = lines.length, extra = {} }) {
  const word = (value) => hex(value.toString(16).padStart(8, '0'));
  const chunks = [
    ['IHDR', Buffer.from([...word(columns), ...word(rows), bits, colourType, 0, 0, 0])],
    ...Object.entries(extra).map(([type, content]) => [type, hex(content)]),
    ['IDAT', deflateSync(hex(lines.map((line) => `00${line}`).join('')))],
    ['IEND', hex('')],
  ].flatMap(([type, content]) => {
    const body = Buffer.concat([Buffer.from(type), content]);
    // A gzip stream ends with the same CRC-32, in the other byte order.
    return [word(content.length), body, gzipSync(body).subarray(-8, -4).reverse()];
  });
  return Buffer.concat([hex('89504e470d0a1a0a'), ...chunks]);
}

/** A big-endian TIFF. Each page is its tags by name, and its strips or tiles as `blocks`. */
export function tiffFile(...pages) {
  let file = hex('4d4d002a 00000000');
  let link = 4;
  function append(bytes) {
    file = Buffer.concat([file, bytes]);
    return file.length - bytes.length;
  }
  for (const { blocks, ...given } of pages) {
    const kind = given.TileWidth ? 'Tile' : 'Strip';
    const tags = Object.entries({
      [`${kind}Offsets`]: blocks.map(append),
      [`${kind}ByteCounts`]: blocks.map((block) => block.length),
      ...given,
    });
    const table = Buffer.alloc(6 + 12 * tags.length);
    let at = table.writeUInt16BE(tags.length);
    for (const [tag, value] of tags) {
      const text = typeof value === 'string';
      const bytes = text
        ? Buffer.from(value)
        : Buffer.from(Uint32Array.from([value].flat()).buffer).swap32();
      at = table.writeUInt16BE(TAGS[tag], at);
      at = table.writeUInt16BE(text ? 2 : 4, at);
      at = table.writeUInt32BE(bytes.length / (text ? 1 : 4), at);
      at = table.writeUInt32BE(bytes.length > 4 ? append(bytes) : bytes.readUInt32BE(), at);
    }
    const offset = append(table);
    file.writeUInt32BE(offset, link);
    link = offset + at;
  }
  return file;
}
