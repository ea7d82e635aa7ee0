import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { conventionOf } from '../networks/denoiser/convention.ts';
import { descriptionKeys, mergeDescriptions } from '../networks/denoiser/description.ts';
import { GraphCalls } from '../networks/denoiser/graph-calls.ts';
import { NetworkDenoiser } from '../networks/denoiser/network-denoiser.ts';
import { settleByTrial } from '../networks/denoiser/settle.ts';
import { USUAL_TILES } from '../networks/denoiser/tiling.ts';
import type { Range } from '../networks/denoiser/units.ts';
import { networkOption, SHIPPED } from '../options.ts';
import type { Prior, PriorDefinition, Settlement } from './prior.ts';
import { ScorePrior } from './score.ts';

const described = Object.entries(descriptionKeys.shape).map(([key, schema]) => [
  key,
  schema.describe(schema.unwrap().description ?? ''),
]);

const options = z.strictObject({
  kind: z.literal('denoiser'),
  model: networkOption.prefault(SHIPPED).describe('an ONNX file; by default the shipped network'),
  ...(Object.fromEntries(described) as typeof descriptionKeys.shape),
  trial: z
    .boolean()
    .default(true)
    .describe('denoise a generated picture first, to check the keys above and find those left out'),
  tile: z
    .int()
    .min(16)
    .max(4096)
    .default(USUAL_TILES.tile)
    .describe('the longest side that the network is given; larger pictures are cut into tiles'),
  overlap: z
    .int()
    .min(0)
    .max(1024)
    .default(USUAL_TILES.overlap)
    .describe("the margin dropped where tiles meet, up to a quarter of a tile's side"),
  vjp: networkOption
    .optional()
    .describe("an ONNX file of the model's vector-Jacobian product, where none can be derived"),
});

/** The level, as a share of the range, that stands for the prior until a solver picks its own. */
const TYPICAL_LEVEL: number = 0.02;
/** A picture within this share of the range, as 12 bits are in 16, is all but flat to a network. */
const FAINT: number = 0.15;

export function reviewRange(start: Vector, [black, white]: Range): string[] {
  let [least, greatest, sum] = [Infinity, -Infinity, 0];
  for (let i = 0; i < start.length; i++) {
    least = Math.min(least, start[i]);
    greatest = Math.max(greatest, start[i]);
    sum += start[i];
  }
  const span = white - black;
  const [low, high] = [least, greatest].map((value) => Number(value.toPrecision(3)));
  const problem =
    `is [${black}, ${white}], and the picture runs from about ${low} to ${high}. ` +
    "Set it to the picture's black and white, which the network needs to know.";
  if (Math.abs(sum / start.length - (black + white) / 2) > 1.5 * span) {
    throw new InputError('range', problem);
  }
  const filled = (greatest - least) / span;
  return filled < FAINT || filled > 4 ? [`range ${problem}`] : [];
}

/** The prior that a denoising, diffusion, flow or consistency network has learnt. */
export const denoiser: PriorDefinition<typeof options> = {
  summary: 'A denoising network: the shipped one, or any in ONNX',
  options,
  offers: ['denoiser', 'vjp'],
  weights: () => [],
  report: () => ({}),
  settle(given): Settlement {
    const { bytes, sidecar } = given.model.value;
    const graph = new GraphCalls({ model: bytes }, mergeDescriptions(sidecar ?? {}, given));
    const { convention, notes } = given.trial
      ? settleByTrial(graph)
      : { convention: conventionOf(graph.stated, graph.signature), notes: [] };
    return { keys: convention, notes };
  },
  create(given, { space, range = [0, 1], device, arena }): Prior {
    const files = { model: given.model.value.bytes, vjp: given.vjp?.value.bytes, device };
    const network = new NetworkDenoiser(new GraphCalls(files, given), space, range, given, arena);
    const level = network.nearest(TYPICAL_LEVEL * (range[1] - range[0]));
    return Object.assign(new ScorePrior(network, level, arena), {
      denoiser: network,
      review: (start: Vector): string[] => reviewRange(start, range),
    });
  },
};
