import { z } from 'zod';
import { schemaOf } from '../../models/definition.ts';
import { architectures } from '../../models/networks/architectures/list.ts';
import { dataOptions } from './data.ts';
import { objectives } from './objectives/list.ts';

const decay = z.number().min(0).lt(1);

export const recipeSchema = z.strictObject({
  version: z.literal(1).default(1),
  seed: z.int().min(0).default(0).describe('fixes every random number'),
  data: dataOptions,
  network: schemaOf(architectures).prefault({ kind: 'unet' }),
  objective: schemaOf(objectives).prefault({ kind: 'denoiser' }),
  steps: z.int().min(1).max(1e9).default(10_000).describe('how many times the weights are updated'),
  batch: z.int().min(1).max(65_536).default(8).describe('examples per step'),
  microBatch: z
    .int()
    .min(1)
    .max(65_536)
    .default(4)
    .describe('examples per network call; a step has work for batch / microBatch threads'),
  optimiser: z
    .strictObject({
      learningRate: z
        .number()
        .positive()
        .default(1e-3)
        .describe("AdamW's learning rate at its peak"),
      warmUpShare: z
        .number()
        .min(0)
        .max(1)
        .default(0.03)
        .describe('the share of steps over which the learning rate rises'),
      betas: z.tuple([decay, decay]).default([0.9, 0.99]).describe("the decays of Adam's moments"),
      weightDecay: z
        .number()
        .min(0)
        .default(0.01)
        .describe('the share of each weight lost in a step, over the learning rate'),
      maxGradientNorm: z
        .number()
        .positive()
        .default(1)
        .describe('a longer gradient is scaled down to this length'),
      averaging: decay
        .default(0.999)
        .describe('the decay of the mean weights, which are the result'),
    })
    .prefault({}),
  validation: z
    .strictObject({
      examples: z
        .int()
        .min(1)
        .max(1e6)
        .default(128)
        .describe('how many held-out examples are scored, the same ones each time'),
      times: z
        .int()
        .min(1)
        .max(1000)
        .default(20)
        .describe('how many times they are scored in a training'),
    })
    .prefault({}),
});

/** A recipe as a user writes it. */
export type RecipeInput = z.input<typeof recipeSchema>;
/** A checked recipe, with every default filled in. */
export type Recipe = z.output<typeof recipeSchema>;

/** A step's batch is cut into this many micro-batches. */
export function shardCount({ batch, microBatch }: Recipe): number {
  return Math.ceil(batch / microBatch);
}

/** A straight rise to the peak, then half a cosine down to zero. The first step is 0. */
export function learningRateAt(step: number, { steps, optimiser }: Recipe): number {
  const rise = Math.floor(optimiser.warmUpShare * steps);
  const share =
    step < rise
      ? (step + 1) / rise
      : (1 + Math.cos((Math.PI * (step - rise)) / (steps - rise))) / 2;
  return share * optimiser.learningRate;
}
