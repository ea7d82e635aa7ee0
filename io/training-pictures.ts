import { relative, resolve } from 'node:path';
import { type Picture, type PictureSet, packPictures } from '../models/pictures/picture-set.ts';
import { InputError } from '../numerics/failure.ts';
import { MAX_VALUES } from '../numerics/limits.ts';
import { countOf, describeShape, type Tensor } from '../numerics/tensor.ts';
import type { DataOptions } from '../solvers/training/data.ts';
import { readArray, toTensor } from './arrays/read.ts';
import { findFiles, namesManyFiles } from './dataset-files.ts';

const FIELD: string = 'data.pictures';
/** ITU-R BT.601. */
const LUMA: readonly number[] = [0.299, 0.587, 0.114];
/** Values this far beyond black or white, in units of their difference, mean a wrong range. */
const OVERSHOOT: number = 3;

type Range = readonly [number, number];

function checkRange({ data }: Tensor, [black, white]: Range, label: string): void {
  const margin = OVERSHOOT * (white - black);
  const stray = data.find((value) => value < black - margin || value > white + margin);
  if (stray !== undefined) {
    throw new InputError(
      'data.range',
      `${label} holds ${stray}, far outside [${black}, ${white}]. Give its black and white.`,
    );
  }
}

/** A last axis of 3 is colour, and axes before the rows make a stack of pictures. */
function picturesIn(
  tensor: Tensor,
  range: Range,
  label: string,
  options: DataOptions,
  most: number,
): Picture[] {
  const { channels, patch } = options;
  const { shape, data } = tensor;
  const stored = shape.length > 2 && shape.at(-1) === 3 ? 3 : 1;
  const [rows, columns = 1] = (stored === 3 ? shape.slice(0, -1) : shape).slice(-2);
  if (!(Math.min(rows, columns) >= patch)) {
    throw new InputError(
      'data.patch',
      `${label} is ${describeShape(shape)}, too small for patches of ${patch}. Lower it, or leave that file out.`,
    );
  }
  const [black, white] = range;
  const pixels = rows * columns;
  const valueAt = (pixel: number, channel: number): number => {
    if (stored === 1) {
      return data[pixel];
    }
    const at = 3 * pixel;
    return channels === 3
      ? data[at + channel]
      : LUMA[0] * data[at] + LUMA[1] * data[at + 1] + LUMA[2] * data[at + 2];
  };
  return Array.from({ length: Math.min(most, countOf(shape) / (pixels * stored)) }, (_, plane) => {
    const values = new Float32Array(channels * pixels);
    for (let at = 0; at < values.length; at++) {
      const value = valueAt(plane * pixels + (at % pixels), Math.floor(at / pixels));
      values[at] = (value - black) / (white - black);
    }
    return { channels, rows, columns, data: values };
  });
}

/** Reads a recipe's pictures, with black at 0 and white at 1. Paths are relative to `folder`. */
export async function readTrainingPictures(
  options: DataOptions,
  folder: string,
  out: string,
): Promise<PictureSet> {
  const source = options.pictures;
  const files = namesManyFiles(source, folder)
    ? await findFiles(source, folder, FIELD, out)
    : [source ?? []].flat().map((name) => resolve(folder, name));
  const copies = options.augment.scales.reduce((sum, scale) => sum + scale ** 2, 0);
  const pictures: Picture[][] = [];
  let values = 0;
  let wanted = options.limit ?? Infinity;
  for (const file of files) {
    if (wanted === 0) {
      break;
    }
    const label = relative(folder, file);
    const stored = await readArray(file, FIELD);
    const tensor = toTensor(stored, FIELD, label);
    const range = options.range ?? stored.range ?? [0, 1];
    checkRange(tensor, range, label);
    const found = picturesIn(tensor, range, label, options, wanted);
    wanted -= found.length;
    values += found.length * found[0].data.length;
    if (values * Math.max(1, copies) > MAX_VALUES) {
      throw new InputError(
        FIELD,
        `holds more than ${MAX_VALUES} values over all scales. Use fewer or smaller pictures.`,
      );
    }
    pictures.push(found);
  }
  return packPictures(pictures.flat());
}
