import { z } from 'zod';
import { boxOption } from '../../models/operators/mask/patterns.ts';
import { arrayOption, countOrAuto } from '../../models/options.ts';
import { calibrationOption } from './calibration.ts';

const outputFormat = z.enum(['tiff', 'nifti', 'zarr']);

export type OutputFormat = z.output<typeof outputFormat>;

const region = z
  .strictObject({
    name: z.string().min(1).max(200).describe('what the summary and the report call it'),
    mask: arrayOption.optional().describe('a picture that is not zero inside the region'),
    box: boxOption.optional(),
  })
  .refine(({ mask, box }) => !mask !== !box, 'give it either a mask or a box.');

export type RegionOptions = z.output<typeof region>;

export const outputOptions = z.strictObject({
  level: z
    .number()
    .gt(0)
    .lt(1)
    .default(0.9)
    .describe('the share of the posterior that lies between the bounds'),
  draws: countOrAuto(0, 1_000_000)
    .default('auto')
    .describe('how many draws to keep in all; auto is 8, or fewer of a large picture'),
  scales: z
    .array(z.int().min(2).max(4096))
    .max(12)
    .default([2, 4, 8])
    .describe('sides of the blocks whose means get a standard deviation, in pictures and volumes'),
  regions: z
    .array(region)
    .max(256)
    .default([])
    .describe('named regions, each of whose means gets an interval'),
  thresholds: z
    .array(z.number())
    .max(8)
    .default([])
    .describe('values for each of which a map gives the probability that a pixel is above it'),
  calibration: calibrationOption.optional().describe('a calibration.json, to correct the bounds'),
  formats: z
    .union([outputFormat.transform((format) => [format]), z.array(outputFormat)], {
      error: 'expected tiff, nifti or zarr, or a list of them',
    })
    .default([])
    .describe('formats to write beside the NPY files: tiff, nifti or zarr'),
});

export type OutputOptions = z.output<typeof outputOptions>;
