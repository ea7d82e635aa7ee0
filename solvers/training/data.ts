// What a network learns from: the user's pictures and generated ones, less those held out.
import { z } from 'zod';
import { rangeOption } from '../../models/options.ts';
import { type Picture, type PictureSet, packPictures } from '../../models/pictures/picture-set.ts';
import { shrink } from '../../models/pictures/shrink.ts';
import { texturedLeaves } from '../../models/pictures/textured-leaves.ts';
import { Arena } from '../../numerics/arena.ts';
import { RandomStream } from '../../numerics/random.ts';

const share = z.number().min(0).max(1);

export const dataOptions = z.strictObject({
  pictures: z.string().min(1).optional().describe('a file, folder or glob of clean pictures'),
  limit: z.int().min(1).optional().describe('the most pictures to use, from the first on'),
  range: rangeOption
    .optional()
    .describe("black and white; by default each integer file's own range, else [0, 1]"),
  channels: z.literal([1, 3]).default(1).describe('1 turns colour pictures grey'),
  leaves: z
    .strictObject({
      count: z.int().min(1).max(100_000).default(200).describe('how many pictures are generated'),
      size: z.int().min(1).max(2048).default(192).describe('the side of a generated picture'),
      share: share
        .default(0.5)
        .describe('the share of examples that are generated, where there are pictures too'),
    })
    .optional()
    .describe('generated dead-leaves pictures'),
  patch: z.int().min(1).max(1024).default(64).describe("the side of an example's square"),
  holdOut: z
    .number()
    .min(0)
    .max(0.5)
    .default(0.1)
    .describe('the share of pictures kept for validation'),
  augment: z
    .strictObject({
      flips: z
        .literal([true, false, 'mirror'], { error: 'expected true, false or mirror' })
        .default(true)
        .describe('flip and transpose at random; mirror only swaps left and right'),
      scales: z
        .array(z.number().min(0.05).max(1))
        .min(1)
        .max(8)
        .default([1])
        .describe('the sizes at which your pictures are used'),
      contrast: share.default(0).describe('how far contrast and brightness vary'),
    })
    .prefault({}),
});

export type DataOptions = z.output<typeof dataOptions>;

export type Split = { readonly given: PictureSet; readonly generated: PictureSet };
export type TrainingData = { readonly training: Split; readonly validation: Split };

/** How many of `count` pictures are held out: at least one if there are two, and never all. */
function heldOutOf(count: number, { holdOut }: DataOptions): number {
  return holdOut > 0 && count > 1 ? Math.max(1, Math.floor(holdOut * count)) : 0;
}

/** Splits by whole pictures, so that no validation patch overlaps a training one. */
export function prepareData(
  options: DataOptions,
  pictures: readonly Picture[],
  seed: number,
): TrainingData {
  const { leaves, patch, channels, augment } = options;
  const drawing = <Value>(
    purpose: string,
    shard: number,
    draw: (from: RandomStream) => Value,
  ): Value => Arena.scoped((arena) => draw(new RandomStream({ seed, purpose, shard }, arena)));
  const lots = pictures.map((_, index) => drawing('hold-out', index, (from) => from.uniform()));
  const shuffled = [...lots.keys()].sort((a, b) => lots[a] - lots[b]).map((at) => pictures[at]);
  const generated = Array.from({ length: leaves?.count ?? 0 }, (_, index) =>
    drawing('leaves', index, (from) => texturedLeaves(leaves?.size ?? patch, channels, from)),
  );
  // No picture is shrunk below the patch.
  const atScales = (picture: Picture): Picture[] =>
    augment.scales.map((scale) =>
      shrink(picture, Math.max(scale, patch / Math.min(picture.rows, picture.columns))),
    );
  const split = (given: Picture[], made: Picture[]): Split => ({
    given: packPictures(given.flatMap(atScales)),
    generated: packPictures(made),
  });
  const [heldGiven, heldGenerated] = [shuffled, generated].map((all) =>
    all.splice(0, heldOutOf(all.length, options)),
  );
  return { training: split(shuffled, generated), validation: split(heldGiven, heldGenerated) };
}
