// PNG with its values as stored: no profile or gamma is applied.
import { ALPHA_NOTE, PALETTE_NOTE, pickChannels, pictureShape } from '../axes.ts';
import type { ArrayFile } from '../file.ts';
import type { StoredArray } from '../format.ts';
import { cut } from '../selection.ts';
import { COLOUR_TYPE, readChunks, SIGNATURE } from './chunks.ts';
import { decodePixels } from './pixels.ts';

/** By colour type: a pixel's samples, those of them that are not alpha, and the depths allowed. */
const FORMS: Record<number, { samples: number; kept: number; depths: number[] } | undefined> = {
  0: { samples: 1, kept: 1, depths: [1, 2, 4, 8, 16] },
  2: { samples: 3, kept: 3, depths: [8, 16] },
  3: { samples: 1, kept: 1, depths: [1, 2, 4, 8] },
  4: { samples: 2, kept: 1, depths: [8, 16] },
  6: { samples: 4, kept: 3, depths: [8, 16] },
};

const CHUNK_NOTES: Record<string, string | undefined> = {
  tRNS: ALPHA_NOTE,
  acTL: 'It is animated, and only its first frame was read.',
};

/** The colours that the labels stand for, or their grey if that is all that they show. */
function applyPalette(file: ArrayFile, labels: StoredArray, palette: Uint8Array): StoredArray {
  const [rows, columns] = labels.shape;
  file.checkShape(pictureShape(rows, columns, 3));
  const colours = new Uint8Array(3 * labels.data.length);
  for (let at = 0; at < colours.length; at++) {
    const place = 3 * labels.data[Math.floor(at / 3)] + (at % 3);
    if (place >= palette.length) {
      throw file.damage('a pixel lies beyond its palette');
    }
    colours[at] = palette[place];
  }
  const isGrey = colours.every((value, at) => value === colours[at - (at % 3)]);
  return {
    shape: pictureShape(rows, columns, isGrey ? 1 : 3),
    data: isGrey ? pickChannels(colours, 3, [0]) : colours,
    range: [0, 255],
    notes: [...labels.notes, ...(isGrey ? [] : [PALETTE_NOTE])],
  };
}

export async function readPng(file: ArrayFile): Promise<StoredArray> {
  const header = file.read(SIGNATURE.length + 4, 17);
  const [bits, colourType, , , interlacing] = header.subarray(12);
  const form = FORMS[colourType];
  if (header.toString('latin1', 0, 4) !== 'IHDR' || !form?.depths.includes(bits)) {
    throw file.damage('it does not start with a valid header');
  }
  const { samples, kept } = form;
  const [columns, rows] = [header.readUInt32BE(4), header.readUInt32BE(8)];
  const shape = pictureShape(rows, columns, kept);
  file.announce(shape);

  const chunks = readChunks(file);
  const contentOf = (wanted: string): Buffer =>
    Buffer.concat(chunks.filter(({ type }) => type === wanted).map(({ content }) => content));
  const layout = { rows, columns, samples, bits, isInterlaced: interlacing !== 0 };
  const notes = chunks.flatMap(({ type }) => CHUNK_NOTES[type] ?? []);
  const stored: StoredArray = {
    shape,
    data: decodePixels(file, contentOf('IDAT'), layout, kept),
    range: [0, 2 ** bits - 1],
    notes: kept < samples ? [...notes, ALPHA_NOTE] : notes,
  };
  const hasPalette = colourType === COLOUR_TYPE.palette;
  return cut(file, hasPalette ? applyPalette(file, stored, contentOf('PLTE')) : stored);
}
