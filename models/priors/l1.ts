import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { absoluteSum, huberSlope, huberSum } from '../../numerics/huber.ts';
import { channelOf, sizeOf } from '../../numerics/space.ts';
import { countOf, describeShape } from '../../numerics/tensor.ts';
import { combine, copy } from '../../numerics/vector.ts';
import { mostLevels, WaveletTransform } from '../../numerics/wavelet.ts';
import { countOrAuto, positiveOrAuto, smoothingOption } from '../options.ts';
import type { Prior, PriorContext, PriorDefinition } from './prior.ts';

const options = z.strictObject({
  kind: z.literal('l1'),
  weight: positiveOrAuto
    .default('auto')
    .describe('how strongly sparsity is favoured (θ), per unit of the data'),
  smoothing: smoothingOption,
  basis: z
    .enum(['pixels', 'haar', 'db2', 'db4'])
    .default('pixels')
    .describe('what is sparse: the pixels, or the details in a wavelet basis'),
  levels: countOrAuto(1, 30).default('auto').describe('how many times a wavelet basis halves'),
});

/** Coarser details are far larger than fine ones, and would drag down the weight that all share. */
const MOST_AUTO_LEVELS: number = 4;

function transformOf(
  { basis, levels }: z.output<typeof options>,
  { space, arena }: PriorContext,
): WaveletTransform | undefined {
  if (basis === 'pixels') {
    if (levels !== 'auto') {
      throw new InputError(
        'prior.levels',
        'pixels have no levels. Remove it, or set prior.basis to haar, db2 or db4.',
      );
    }
    return undefined;
  }
  const most = mostLevels(space.extent);
  if (most === 0) {
    throw new InputError('prior.basis', 'a single pixel has no wavelet details. Use pixels.');
  }
  const count = levels === 'auto' ? Math.max(1, Math.min(MOST_AUTO_LEVELS, most - 2)) : levels;
  if (count > most) {
    throw new InputError(
      'prior.levels',
      `${describeShape(space.extent)} cannot be halved ${count} times. Give at most ${most}.`,
    );
  }
  return new WaveletTransform(basis, space.extent, count, arena);
}

/**
 * p(x) ∝ exp(−θ|Wx|₁), where W gives the pixels or each channel's wavelet details. The coarsest
 * approximation is left free. W is orthonormal, so the envelope is exact: Huber's function of Wx.
 */
export const l1: PriorDefinition<typeof options> = {
  summary: 'Sparse pixels or wavelet details',
  options,
  offers: ['gradient', 'density'],
  weights: ({ weight }) => [weight],
  report: ([weight]) => ({ weight }),
  create(given, context): Prior {
    const { space, arena } = context;
    const transform = transformOf(given, context);
    const pixels = countOf(space.extent);
    const free = transform?.approximations ?? 0;
    const dimension = space.channels * (pixels - free);
    const coefficients = arena.vector(sizeOf(space));
    const channels = Array.from({ length: space.channels }, (_, channel) => {
      const whole = channelOf(coefficients, channel, space.channels);
      return { whole, approximation: whole.subarray(0, free) };
    });
    const weights = new Float64Array(1);

    /** Wx, with zeros in place of the free coefficients. */
    function penalised(x: Vector): Vector {
      copy(coefficients, x);
      for (const { whole, approximation } of channels) {
        transform?.analyse(whole);
        approximation.fill(0);
      }
      return coefficients;
    }

    return {
      weights,
      isSmooth: false,
      variance: () => 2 / weights[0] ** 2,
      lipschitz: (smoothing) => 1 / smoothing,
      addGradient(x, smoothing, out): void {
        huberSlope(penalised(x), weights[0], smoothing);
        for (const { whole } of channels) {
          transform?.synthesise(whole);
        }
        combine(out, 1, out, 1, coefficients);
      },
      energy: (x, smoothing) => huberSum(penalised(x), weights[0], smoothing),
      terms: {
        measure(x, _smoothing, out): void {
          out[0] = absoluteSum(penalised(x));
        },
        expect(out): void {
          out[0] = dimension / weights[0];
        },
        guess: (x) => [dimension / (absoluteSum(penalised(x)) || dimension)],
      },
    };
  },
};
