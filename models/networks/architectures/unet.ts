// A U-Net (Ronneberger, Fischer and Brox 2015) shaped for processors. It works below full
// resolution with the noise level as input planes, like FFDNet (Zhang, Zuo and Zhang 2018), and is
// otherwise convolutions, ReLUs and sums, which onnxruntime fuses and runs in one memory layout.
import { z } from 'zod';
import { conv, pixelShuffle, pixelUnshuffle, upsample } from '../builder/layers.ts';
import type { Value } from '../builder/value.ts';
import {
  type ArchitectureDefinition,
  logRatioOf,
  type NoisyPictures,
  type Pass,
} from './architecture.ts';
import { residualBlocks } from './residual.ts';

const options = z.strictObject({
  kind: z.literal('unet'),
  channels: z
    .array(z.int().min(1).max(1024))
    .min(1)
    .max(6)
    .default([32, 64, 96])
    .describe('the channels at half resolution, a quarter, and so on; multiples of 16 run fastest'),
  blocks: z.int().min(1).max(8).default(1).describe('residual blocks per level, down and up'),
});

export type UnetOptions = z.output<typeof options>;

/** The deviation of a photograph about its local mean, as a share of its whole deviation. */
const DETAIL: number = 0.25;

/**
 * Most of a picture's variance is in its local mean, and weak noise shows only in the rest. So the
 * two come apart, and the detail is scaled to unit variance on its own.
 */
function inputPlanes(input: NoisyPictures): Value {
  const { pictures, signal, noise } = input;
  const cells = pixelUnshuffle(pictures);
  const window = { kernel_shape: [5, 5], pads: [2, 2, 2, 2] };
  const mean = cells.mean([1]).apply('AveragePool', window);
  const spread = signal.mul(DETAIL).square().add(noise.square()).sqrt();
  const levels = noise.div(spread).concat(1, noise, logRatioOf(input)).expand(mean.shape);
  return cells.sub(mean).div(spread).concat(1, mean, levels);
}

function descend(x: Value, level: number, settings: UnetOptions): Pass {
  const { blocks } = settings;
  const [channels, below] = settings.channels.slice(level);
  const hidden = residualBlocks(x, `encode${level}`, channels, blocks);
  let skip = hidden;
  if (below !== undefined) {
    const coarse = conv(skip, `down${level}`, { channels: below, size: 2, stride: 2 });
    const context = descend(coarse, level + 1, settings).result;
    skip = skip.add(upsample(conv(context, `up${level}`, { channels, size: 1, gain: 0.5 })));
  }
  return { result: residualBlocks(skip, `decode${level}`, channels, blocks), hidden };
}

/** The planes at each resolution on the way down from clean pictures, the finest first. */
export function descents({ channels: widths, blocks }: UnetOptions, pictures: Value): Value[] {
  let x = pixelUnshuffle(pictures);
  return widths.map((channels, level) => {
    const window = level === 0 ? {} : { size: 2, stride: 2 };
    x = conv(x, `encoder.down${level}`, { channels, ...window });
    x = residualBlocks(x, `encoder.level${level}`, channels, blocks);
    return x;
  });
}

function ascend({ channels: widths, blocks }: UnetOptions, planes: Value): Value {
  return widths.reduceRight((below, channels, level) => {
    const name = `decoder.up${level}`;
    const x =
      below === planes
        ? conv(below, name, { channels })
        : pixelShuffle(conv(below, name, { channels: 4 * channels, size: 1 }));
    return residualBlocks(x, `decoder.level${level}`, channels, blocks);
  }, planes);
}

export const unet: ArchitectureDefinition<typeof options> = {
  summary: 'a residual U-Net that is told the noise level',
  options,
  tokenSide: 2,
  multiple: ({ channels }) => 2 ** channels.length,
  size: ({ channels, blocks }) =>
    channels.reduce((sum, width) => sum + (36 * blocks + 5) * width ** 2 + 300 * width, 0),
  apply(settings, input): Pass {
    const head = conv(inputPlanes(input), 'head', { channels: settings.channels[0] });
    const channels = 4 * Number(input.pictures.shape[1]);
    const { result, hidden } = descend(head, 0, settings);
    return { result: pixelShuffle(conv(result, 'tail', { channels, gain: 0 })), hidden };
  },
  encode(settings, pictures, channels): Value {
    const [coarsest] = descents(settings, pictures).slice(-1);
    return conv(coarsest, 'encoder.tail', { channels, size: 1, gain: 0.7 });
  },
  decode: (settings, planes, channels) =>
    pixelShuffle(
      conv(ascend(settings, planes), 'decoder.tail', { channels: 4 * channels, gain: 0.3 }),
    ),
};
