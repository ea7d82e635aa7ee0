import { z } from 'zod';
import type { Arena } from '../../numerics/arena.ts';
import { crop, type Frame, Padding } from '../../numerics/convolution/padding.ts';
import type { Filter, Plan } from '../../numerics/convolution/plan.ts';
import type { Stencil } from '../../numerics/convolution/stencil.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { type Plane, planeOf, type Space } from '../../numerics/space.ts';
import { scale } from '../../numerics/vector.ts';
import { type Boundary, boundaries, levelGain } from './blur/boundaries.ts';
import { eachChannel, lazyFilter, resolventOf } from './blur/channels.ts';
import { kernelOption, stencilOf, volumeStencilOf } from './blur/kernel.ts';
import { reviewKernel } from './blur/review.ts';
import { periodicSvd } from './blur/singular.ts';
import { volumeBlurOf } from './blur/volume.ts';
import { stopBandNoise } from './noise-level/stop-band.ts';
import { givenSpace, type Operator, type OperatorDefinition, type Window } from './operator.ts';

export const blurOptions = z.strictObject({
  kind: z.literal('blur'),
  kernel: kernelOption.describe(
    'the point-spread function: a file, a list of numbers, {kind: gaussian, sigma, size}, ' +
      '{kind: box, size} or {kind: motion, length, angle}',
  ),
  boundary: z
    .enum(['periodic', 'reflect', 'extend'])
    .default('extend')
    .describe(
      'what lies beyond the edge: the opposite edge (periodic), a mirror image (reflect), or ' +
        'more unknown pixels (extend), as in a real photograph',
    ),
  margin: z
    .int()
    .min(1)
    .optional()
    .describe('in a volume that is extended, the most unknown voxels beyond each face'),
  normalize: z.boolean().default(true).describe('whether to scale the kernel to sum 1'),
});

function windowOf(space: Space, picture: Plane, unknown: Frame, arena: Arena): Window {
  const padding = lazy(() => new Padding(picture, unknown, 'mirror', arena));
  return {
    space,
    crop: eachChannel(space.channels, (x, out) => crop(x, unknown, picture, out)),
    extend: eachChannel(space.channels, (x, out) => padding().pad(x, out)),
  };
}

/** The correlation of each channel of a picture in `range` with `stencil`. */
export function blurOf(stencil: Stencil, boundary: Boundary, range: Space, arena: Arena): Operator {
  const { channels } = range;
  const picture = planeOf(range, 'operator.kind');
  const model = boundaries[boundary](stencil, picture, arena);
  const { unknown, gram } = model;
  const extent = range.extent.length < 2 ? [unknown.columns] : [unknown.rows, unknown.columns];
  const spectrum = lazy(model.spectrum);

  const filterOf = (plan: Plan): Filter => lazyFilter(plan, channels, arena);
  const spread = filterOf(model.spread);
  // A level passes through the kernel twice.
  const gain = levelGain(stencil) ** 2;
  return {
    domain: { extent, channels },
    range,
    get spectrum(): Operator['spectrum'] {
      return spectrum();
    },
    forward: filterOf(model.forward),
    adjoint: filterOf(model.adjoint),
    normal: filterOf(model.normal),
    start(y, out): void {
      spread(y, out);
      scale(out, 1 / gain, out);
    },
    resolvent: gram && resolventOf(gram, channels),
    svd: gram && lazy(() => periodicSvd(stencil, picture, channels, arena)),
    window: boundary === 'extend' ? windowOf(range, picture, unknown, arena) : undefined,
    estimateNoise: (y): number | undefined => stopBandNoise(y, range, stencil),
  };
}

/** y = k ∗ x in each channel, with the kernel centred at index length // 2 of each of its axes. */
export const blur: OperatorDefinition<typeof blurOptions> = {
  summary: 'Convolution with a point-spread function, for deblurring',
  options: blurOptions,
  offers: ({ boundary }) => (boundary === 'periodic' ? ['adjoint', 'svd'] : ['adjoint']),
  review: reviewKernel,
  create({ kernel, boundary, margin, normalize }, context): Operator {
    const range = givenSpace(context);
    const noun = 'observation' in context.given ? 'observation' : 'picture';
    const isVolume = range.extent.length === 3;
    if (margin !== undefined && !(isVolume && boundary === 'extend')) {
      throw new InputError(
        'operator.margin',
        'is for a volume whose boundary is extend. Remove it.',
      );
    }
    if (isVolume) {
      const [planes, rows, columns] = range.extent;
      const stencil = volumeStencilOf(kernel, normalize, { planes, rows, columns }, noun);
      return volumeBlurOf(stencil, { boundary, margin }, range, context.arena);
    }
    const picture = planeOf(range, 'operator.kind');
    return blurOf(stencilOf(kernel, normalize, picture, noun), boundary, range, context.arena);
  },
};
