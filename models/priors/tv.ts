import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { planeOf, sizeOf } from '../../numerics/space.ts';
import { TotalVariation } from '../../numerics/total-variation.ts';
import { combine, dot } from '../../numerics/vector.ts';
import { VolumeVariation } from '../../numerics/volume-variation.ts';
import { countOrAuto, positiveOrAuto, smoothingOption } from '../options.ts';
import type { Prior, PriorContext, PriorDefinition } from './prior.ts';

const options = z.strictObject({
  kind: z.literal('tv'),
  weight: positiveOrAuto
    .default('auto')
    .describe('how strongly flatness is favoured (θ), per unit of the data'),
  smoothing: smoothingOption,
  iterations: countOrAuto(1, 1000)
    .default('auto')
    .describe("the prox's inner iterations; auto is as many as the tolerance needs"),
  tolerance: z
    .number()
    .positive()
    .lt(1)
    .default(0.02)
    .describe("the relative error that the prox may leave in the prior's gradient"),
  pixelSize: z
    .array(z.number().positive())
    .optional()
    .describe("a pixel's size along each axis, in any one unit; by default they are alike"),
});

/** A pixel's variance under TV alone, times θ², in a picture. It falls as neighbours are added. */
const UNIT_VARIANCE: number = 0.35;
const MOST_AUTO_ITERATIONS: number = 100;

/**
 * On posterior draws, n iterations leave a relative error in the envelope's gradient of about
 * 0.7·√(λθ²)/n, where λθ² is the prox's threshold over a typical difference between
 * neighbours. More than one are made even, since an odd count overshoots in flat regions.
 */
function iterationsFor(reach: number, tolerance: number): number {
  const needed = Math.min(MOST_AUTO_ITERATIONS, (0.7 * Math.sqrt(reach)) / tolerance);
  return needed <= 1 ? 1 : 2 * Math.ceil(needed / 2);
}

/** Differences are divided by the pixel's size, in units of the finest. */
function variationOf(
  pixelSize: readonly number[] | undefined,
  { space, arena }: PriorContext,
): TotalVariation | VolumeVariation {
  const { extent } = space;
  if (pixelSize && pixelSize.length !== extent.length) {
    throw new InputError(
      'prior.pixelSize',
      `has ${pixelSize.length} values, and the picture has ${extent.length} axes. Give one for each, in the order of the array's shape.`,
    );
  }
  const finest = Math.min(...(pixelSize ?? [1]));
  const [deep, down, across] = [-3, -2, -1].map((axis) => finest / (pixelSize?.at(axis) ?? finest));
  if (extent.length === 3) {
    return new VolumeVariation([extent[0], extent[1], extent[2]], [deep, down, across], arena);
  }
  const plane = planeOf(space, 'prior.kind');
  // A picture's rows stand as planes, so that the sweep holds only a few of them at once.
  return down === across
    ? new TotalVariation(plane, arena)
    : new VolumeVariation([plane.rows, 1, plane.columns], [down, 1, across], arena);
}

/** p(x) ∝ exp(−θ·TV(x)), with isotropic total variation in each channel (Rudin et al. 1992). */
export const tv: PriorDefinition<typeof options> = {
  summary: 'Total variation: flat regions with sharp edges',
  options,
  offers: ['gradient', 'density'],
  weights: ({ weight }) => [weight],
  report: ([weight]) => ({ weight }),
  create({ iterations, tolerance, pixelSize }, context): Prior {
    const { space, arena } = context;
    const variation = variationOf(pixelSize, context);
    const crowding = variation instanceof VolumeVariation ? variation.connectivity / 2 : 1;
    const size = sizeOf(space);
    // TV is blind to each channel's mean.
    const dimension = Math.max(1, size - space.channels);
    const weights = new Float64Array(1);
    let scratch: Vector | undefined;

    function addGradient(x: Vector, smoothing: number, out: Vector): void {
      const reach = crowding * smoothing * weights[0] ** 2;
      const count = iterations === 'auto' ? iterationsFor(reach, tolerance) : iterations;
      variation.addEnvelopeGradient(x, weights[0], smoothing, count, out);
    }

    return {
      weights,
      isSmooth: false,
      variance: () => UNIT_VARIANCE / (crowding * weights[0] ** 2),
      lipschitz: (smoothing) => 1 / smoothing,
      addGradient,
      energy(x, smoothing): number {
        scratch ??= arena.vector(size);
        addGradient(x, smoothing, scratch.fill(0));
        const distance = (smoothing * dot(scratch, scratch)) / 2;
        combine(scratch, 1, x, -smoothing, scratch);
        return weights[0] * variation.value(scratch) + distance;
      },
      terms: {
        measure(x, _smoothing, out): void {
          out[0] = variation.value(x);
        },
        expect(out): void {
          out[0] = dimension / weights[0];
        },
        guess: (x) => [dimension / variation.value(x)],
      },
    };
  },
};
