// Residual blocks at one resolution. It takes any size, which suits a small latent such as 7×7.
import { z } from 'zod';
import { conv } from '../builder/layers.ts';
import type { Value } from '../builder/value.ts';
import { type ArchitectureDefinition, logRatioOf, type Pass } from './architecture.ts';
import { residualBlocks } from './residual.ts';

const options = z.strictObject({
  kind: z.literal('resnet'),
  channels: z
    .int()
    .min(1)
    .max(1024)
    .default(48)
    .describe('the channels of each layer; multiples of 16 run fastest'),
  blocks: z
    .int()
    .min(1)
    .max(32)
    .default(4)
    .describe('residual blocks, each of which sees two pixels further'),
});

type Options = z.output<typeof options>;

function pass(x: Value, name: string, { channels, blocks }: Options, out: number, gain = 1): Pass {
  const early = Math.ceil(blocks / 2);
  const head = conv(x, `${name}.head`, { channels });
  const hidden = residualBlocks(head, `${name}.early`, channels, early);
  const late = residualBlocks(hidden, `${name}.late`, channels, blocks - early);
  return { result: conv(late, `${name}.tail`, { channels: out, gain }), hidden };
}

export const resnet: ArchitectureDefinition<typeof options> = {
  summary: 'residual blocks at one resolution, for latents',
  options,
  tokenSide: 1,
  multiple: () => 1,
  size: ({ channels, blocks }, planes) =>
    channels * (18 * blocks * (channels + 1) + 18 * planes + 40),
  apply(settings, input): Pass {
    const { pictures, signal, noise } = input;
    const [batch, planes, ...sides] = pictures.shape;
    const levels = signal.concat(1, noise, logRatioOf(input)).expand([batch, 3, ...sides]);
    return pass(pictures.concat(1, levels), 'resnet', settings, Number(planes), 0);
  },
  encode: (settings, pictures, channels) => pass(pictures, 'encoder', settings, channels).result,
  decode: (settings, planes, channels) => pass(planes, 'decoder', settings, channels, 0.3).result,
};
