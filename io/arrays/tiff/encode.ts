import { elementShape, type Tensor } from '../../../numerics/tensor.ts';
import { UNCOMPRESSED } from './compression.ts';
import { TAGS, type Tag } from './directory.ts';
import { PHOTOMETRIC } from './page.ts';

const ASCII = 2;
const SHORT = 3;
const LONG = 4;
const IEEE_FLOAT = 3;
const COMPLEX_FLOAT = 6;

/** Where the values that do not fit in an entry go, after the 8-byte header. */
const COLOUR_BITS_AT = 8;
const COLOUR_FORMATS_AT = 14;
const DESCRIPTION_AT = 20;

/** The value is an offset where the field is longer than 4 bytes. */
type Entry = [tag: Tag, type: number, count: number, value: number];

/**
 * Uncompressed float32 or complex64, one page to a plane, and RGB where the last axis is 3. The
 * description gives the shape as tifffile does, so that any shape comes back as it was.
 */
export function encodeTiff(tensor: Tensor): Uint8Array {
  const { data, isComplex } = tensor;
  const shape = elementShape(tensor);
  const [bits, format] = isComplex ? [64, COMPLEX_FLOAT] : [32, IEEE_FLOAT];
  const colour = !isComplex && shape.length > 2 && shape.at(-1) === 3;
  const samples = colour ? 3 : 1;
  const [rows, columns] = [1, 1, ...(colour ? shape.slice(0, -1) : shape)].slice(-2);
  const pageBytes = (bits / 8) * rows * columns * samples;
  const description = `{"shape": [${shape.join(', ')}]}\0`;
  const dataAt = Math.ceil((DESCRIPTION_AT + description.length) / 16) * 16;

  const head = Buffer.alloc(dataAt);
  head.write('II*\0', 'latin1');
  head.writeUInt32LE(dataAt + data.byteLength, 4);
  new Uint16Array(head.buffer, COLOUR_BITS_AT, 3).fill(32);
  new Uint16Array(head.buffer, COLOUR_FORMATS_AT, 3).fill(IEEE_FLOAT);
  head.write(description, DESCRIPTION_AT, 'latin1');

  const parts = [head, new Uint8Array(data.buffer, data.byteOffset, data.byteLength)];
  const pages = data.byteLength / pageBytes;
  let end = dataAt + data.byteLength;
  for (let page = 0; page < pages; page++) {
    const entries: Entry[] = [
      ['ImageWidth', LONG, 1, columns],
      ['ImageLength', LONG, 1, rows],
      ['BitsPerSample', SHORT, samples, colour ? COLOUR_BITS_AT : bits],
      ['Compression', SHORT, 1, UNCOMPRESSED],
      ['PhotometricInterpretation', SHORT, 1, colour ? PHOTOMETRIC.rgb : PHOTOMETRIC.blackIsZero],
      ['ImageDescription', ASCII, description.length, DESCRIPTION_AT],
      ['StripOffsets', LONG, 1, dataAt + page * pageBytes],
      ['SamplesPerPixel', SHORT, 1, samples],
      ['RowsPerStrip', LONG, 1, rows],
      ['StripByteCounts', LONG, 1, pageBytes],
      ['SampleFormat', SHORT, samples, colour ? COLOUR_FORMATS_AT : format],
    ];
    const directory = encodeDirectory(
      entries.filter(([tag]) => page === 0 || tag !== 'ImageDescription'),
    );
    end += directory.length;
    directory.writeUInt32LE(page + 1 < pages ? end : 0, directory.length - 4);
    parts.push(directory);
  }
  return Buffer.concat(parts);
}

/** The last 4 bytes are left for the offset of the next directory. */
function encodeDirectory(entries: Entry[]): Buffer {
  const directory = Buffer.alloc(2 + 12 * entries.length + 4);
  let at = directory.writeUInt16LE(entries.length);
  for (const [tag, type, count, value] of entries) {
    at = directory.writeUInt16LE(TAGS[tag], at);
    at = directory.writeUInt16LE(type, at);
    at = directory.writeUInt32LE(count, at);
    at = directory.writeUInt32LE(value, at);
  }
  return directory;
}
