import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { channelOf, shapeOf } from '../../numerics/space.ts';
import { countOf, describeShape } from '../../numerics/tensor.ts';
import { combine, combine3, scale } from '../../numerics/vector.ts';
import { flatPatchNoise } from './noise-level/flat-patches.ts';
import {
  givenSpace,
  type Operator,
  type OperatorDefinition,
  type SingularSystem,
} from './operator.ts';

/** `luminance` is that of ITU-R BT.601, which Pillow and OpenCV use. */
const NAMED: Readonly<Record<'average' | 'luminance', readonly number[]>> = {
  average: [1 / 3, 1 / 3, 1 / 3],
  luminance: [0.299, 0.587, 0.114],
};

const share = z.number().min(0);

const options = z.strictObject({
  kind: z.literal('greyscale'),
  weights: z
    .union([z.enum(['average', 'luminance']), z.tuple([share, share, share])], {
      error: 'expected average, luminance, or three numbers',
    })
    .refine((weights) => typeof weights === 'string' || Math.max(...weights) > 0, {
      error: 'expected a weight above zero',
    })
    .default('luminance')
    .describe('the weights of red, green and blue: luminance, average, or three numbers'),
});

/** out = Σ weights·channels */
function mix(out: Vector, [a, b, c]: readonly number[], x: Vector): void {
  combine3(out, a, x, b, x.subarray(out.length), c, x.subarray(2 * out.length));
}

/** Each channel of out = its weight times `grey`. */
function spread(out: Vector, weights: readonly number[], grey: Vector): void {
  weights.forEach((weight, channel) => {
    scale(channelOf(out, channel, 3), weight, grey);
  });
}

/** V is the reflection that exchanges the first channel with minus the weights' direction. */
function svdOf(weights: readonly number[], pixels: number): SingularSystem {
  const length = Math.hypot(...weights);
  const v = weights.map((weight, k) => weight / length + Number(k === 0));
  const rows = v.map((a, i) => v.map((b, j) => Number(i === j) - (a * b) / v[0]));
  function reflect(x: Vector, out: Vector): void {
    rows.forEach((row, channel) => {
      mix(channelOf(out, channel, 3), row, x);
    });
  }
  return {
    values: new Float64Array(3 * pixels).fill(length, 0, pixels),
    toBasis: reflect,
    fromBasis: reflect,
    project(y, out): number {
      out.fill(0).set(y.map((value) => -value));
      return 0;
    },
  };
}

/** y = w₁·red + w₂·green + w₃·blue */
export const greyscale: OperatorDefinition<typeof options> = {
  summary: 'A colour picture seen in grey, for colourisation',
  options,
  offers: () => ['adjoint', 'svd'],
  create({ weights: given }, context): Operator {
    const space = givenSpace(context);
    const isSolving = 'observation' in context.given;
    if (space.extent.length !== 2 || space.channels !== (isSolving ? 1 : 3)) {
      throw new InputError(
        isSolving ? 'observation' : 'truth',
        `is ${describeShape(shapeOf(space))}. For greyscale, give ` +
          (isSolving ? 'one channel, (rows, columns).' : 'a colour picture, (rows, columns, 3).'),
      );
    }
    const weights = typeof given === 'string' ? NAMED[given] : given;
    const total = weights.reduce((sum, weight) => sum + weight);
    const greatest = Math.hypot(...weights) ** 2;
    const range = { extent: space.extent, channels: 1 };
    const grey = context.arena.vector(countOf(space.extent));
    return {
      domain: { ...range, channels: 3 },
      range,
      spectrum: { least: 0, greatest },
      forward: (x, out): void => mix(out, weights, x),
      adjoint: (y, out): void => spread(out, weights, y),
      normal(x, out): void {
        mix(grey, weights, x);
        spread(out, weights, grey);
      },
      start: (y, out): void => spread(out, [1 / total, 1 / total, 1 / total], y),
      // (wwᵀ + shift·I)⁻¹ = (I − wwᵀ/(|w|² + shift))/shift
      resolvent: {
        solve(shift, b, out): void {
          mix(grey, weights, b);
          spread(out, weights, grey);
          combine(out, 1 / shift, b, -1 / (shift * (greatest + shift)), out);
        },
        diagonal(shift, out): void {
          weights.forEach((weight, channel) => {
            channelOf(out, channel, 3).fill((1 - weight ** 2 / (greatest + shift)) / shift);
          });
        },
      },
      svd: lazy(() => svdOf(weights, grey.length)),
      estimateNoise: (y): number | undefined => flatPatchNoise(y, range),
    };
  },
};
