import { z } from 'zod';
import { conv } from '../builder/layers.ts';
import type { ArchitectureDefinition } from './architecture.ts';

const options = z.strictObject({
  kind: z.literal('linear'),
  size: z.int().min(1).max(63).default(5).describe("the filter's side"),
});

/** At one noise level its optimum is the Wiener filter, which makes it a baseline. */
export const linear: ArchitectureDefinition<typeof options> = {
  summary: 'one linear filter, the same at every noise level',
  options,
  tokenSide: 1,
  multiple: () => 1,
  size: ({ size }, channels) => channels * (channels * size ** 2 + 1),
  apply: ({ size }, { pictures }) => ({
    result: conv(pictures, 'filter', { channels: Number(pictures.shape[1]), size, gain: 0 }),
    hidden: pictures,
  }),
  encode: ({ size }, pictures, channels) => conv(pictures, 'encoder', { channels, size }),
  decode: ({ size }, planes, channels) => conv(planes, 'decoder', { channels, size }),
};
