import { pictureShape } from './axes.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';
import { decodePhotograph } from './photograph.ts';
import { cut } from './selection.ts';

/** Markers c0 to cf start a frame, except for these, which hold tables. */
const TABLE_MARKERS = [0xc4, 0xc8, 0xcc];
const MAX_SEGMENTS = 2 ** 16;

export async function readJpeg(file: ArrayFile): Promise<StoredArray> {
  const frame = readFrameHeader(file);
  const [bits, channels] = [frame[0], frame[5]];
  if (bits !== 8 || (channels !== 1 && channels !== 3)) {
    const form = channels === 4 ? 'CMYK' : `${channels} channels of ${bits} bits`;
    throw file.refusal(`is a JPEG in ${form}. Save it as a grey or RGB TIFF.`);
  }
  file.announce(pictureShape(frame.readUInt16BE(1), frame.readUInt16BE(3), channels));
  const { rows, columns, data } = await decodePhotograph(file, file.read(0, file.size), {
    channels,
    autoOrient: true,
  });
  const shape = pictureShape(rows, columns, channels);
  return cut(file, { shape, data, range: [0, 255], notes: [] });
}

/** Six bytes: the precision, the rows, the columns and the number of channels. */
function readFrameHeader(file: ArrayFile): Buffer {
  let offset = 2;
  for (let segment = 0; segment < MAX_SEGMENTS; segment++) {
    const head = file.read(offset, 4);
    if (head[0] !== 0xff) {
      break;
    }
    if (head[1] >> 4 === 0xc && !TABLE_MARKERS.includes(head[1])) {
      return file.read(offset + 4, 6);
    }
    // Any number of ff bytes may pad a marker.
    offset += head[1] === 0xff ? 1 : 2 + head.readUInt16BE(2);
  }
  throw file.damage('its header does not give a size');
}
