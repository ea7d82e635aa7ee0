import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { sizeOf } from '../../numerics/space.ts';
import { copy, scale } from '../../numerics/vector.ts';
import { flatPatchNoise } from './noise-level/flat-patches.ts';
import { givenSpace, type Operator, type OperatorDefinition } from './operator.ts';
import { pixelSvd } from './pixel-svd.ts';

const options = z.strictObject({ kind: z.literal('identity') });

function pass(x: Vector, out: Vector): void {
  copy(out, x);
}

/** y = x: denoising. */
export const identity: OperatorDefinition<typeof options> = {
  summary: 'The picture itself, for denoising',
  options,
  offers: () => ['adjoint', 'svd'],
  create(_options, context): Operator {
    const space = givenSpace(context);
    return {
      domain: space,
      range: space,
      spectrum: { least: 1, greatest: 1 },
      isEntrywise: true,
      forward: pass,
      adjoint: pass,
      normal: pass,
      start: pass,
      resolvent: {
        solve: (shift, b, out): void => scale(out, 1 / (1 + shift), b),
        diagonal(shift, out): void {
          out.fill(1 / (1 + shift));
        },
      },
      svd: () => pixelSvd(new Float64Array(sizeOf(space)).fill(1)),
      estimateNoise: (y): number | undefined => flatPatchNoise(y, space),
    };
  },
};
