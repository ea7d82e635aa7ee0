import { z } from 'zod';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { reversed, type Stencil } from '../../numerics/convolution/stencil.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { describeExcess } from '../../numerics/limits.ts';
import { type Plane, planeOf, type Space, shapeOf, sizeOf } from '../../numerics/space.ts';
import { describeShape } from '../../numerics/tensor.ts';
import { kernelOption, stencilOf } from './blur/kernel.ts';
import { reviewKernel } from './blur/review.ts';
import { blurOf, blurOptions } from './blur.ts';
import { CoarseGram } from './downsample/coarse-gram.ts';
import { selection } from './downsample/selection.ts';
import type { Operator, OperatorContext, OperatorDefinition } from './operator.ts';

const FILTERS = ['decimate', 'average', 'bicubic'] as const;

const options = z.strictObject({
  kind: z.literal('downsample'),
  factor: z.int().min(2).max(32).describe('how many pixels become one, along each axis'),
  kernel: z
    .union([z.enum(FILTERS), kernelOption], {
      error: 'expected decimate, average, bicubic, or a kernel as for blur',
    })
    .default('average')
    .describe(
      'the filter before pixels are dropped: decimate (none), average, bicubic, or any kernel of blur',
    ),
  boundary: blurOptions.shape.boundary,
});

/** Keys (1981), with a = −1/2. */
function cubic(distance: number): number {
  const d = Math.abs(distance);
  return d < 1 ? (1.5 * d - 2.5) * d * d + 1 : ((2.5 - 0.5 * d) * d - 4) * d + 2;
}

function namedStencil(name: (typeof FILTERS)[number], factor: number, fine: Plane): Stencil {
  const size = { decimate: 1, average: factor, bicubic: 4 * factor - (factor % 2) }[name];
  const taps = Array.from({ length: size }, (_, i) =>
    name === 'bicubic' ? cubic((i - (size - 1) / 2) / factor) / factor : 1 / size,
  );
  const [down, across] = [fine.rows, fine.columns].map((length) => (length === 1 ? [1] : taps));
  if (down.length > fine.rows || across.length > fine.columns) {
    throw new InputError('operator.kernel', `${name} is wider than the picture. Use average.`);
  }
  return reversed({
    rows: down.length,
    columns: across.length,
    weights: Float64Array.from(down.flatMap((a) => across.map((b) => a * b))),
    top: Math.floor(down.length / 2),
    left: Math.floor(across.length / 2),
  });
}

function spacesOf(factor: number, { given }: OperatorContext): { fine: Space; coarse: Space } {
  const resized = (space: Space, ratio: (length: number) => number): Space => ({
    ...space,
    extent: space.extent.map((n, axis) =>
      n === 1 && axis < space.extent.length - 1 ? 1 : ratio(n),
    ),
  });
  if ('observation' in given) {
    const fine = resized(given.observation, (length) => length * factor);
    const excess = describeExcess(shapeOf(fine));
    if (excess) {
      throw new InputError('operator.factor', `the result ${excess}`);
    }
    return { fine, coarse: given.observation };
  }
  const coarse = resized(given.picture, (length) => length / factor);
  if (!coarse.extent.every(Number.isInteger)) {
    throw new InputError(
      'operator.factor',
      `the picture is ${describeShape(given.picture.extent)}. Crop it to multiples of ${factor}.`,
    );
  }
  return { fine: given.picture, coarse };
}

/** The largest row sum of |A||A|ᵀ, which no eigenvalue of AAᵀ exceeds. */
function rowSumBound(absoluteBlur: (arena: Arena) => Operator, select: Operator): number {
  return Arena.scoped((arena) => {
    const blur = absoluteBlur(arena);
    const [x, blurred, y] = [blur.domain, blur.range, select.range].map((space) =>
      arena.vector(sizeOf(space)),
    );
    select.adjoint(y.fill(1), blurred);
    blur.adjoint(blurred, x);
    blur.forward(x, blurred);
    select.forward(blurred, y);
    return 1.0001 * y.reduce((a, b) => Math.max(a, b));
  });
}

/**
 * y = S(k ∗ x), where S keeps every `factor`th pixel. `average` and `bicubic` are centred on the
 * block that a coarse pixel covers, as in image editors; other kernels, on its first pixel.
 */
export const downsample: OperatorDefinition<typeof options> = {
  summary: 'A filter and then fewer pixels, for super-resolution',
  options,
  review: reviewKernel,
  create({ factor, kernel, boundary: given }, context): Operator {
    const { arena } = context;
    const { fine, coarse } = spacesOf(factor, context);
    const picture = planeOf(fine, 'operator.kind');
    const stencil =
      typeof kernel === 'string'
        ? namedStencil(kernel, factor, picture)
        : stencilOf(kernel, true, picture, 'picture');
    // These two never look past the edge, and a periodic boundary has the fast solve.
    const boundary = kernel === 'decimate' || kernel === 'average' ? 'periodic' : given;
    const offset = kernel === 'average' || kernel === 'bicubic' ? Math.floor((factor - 1) / 2) : 0;
    const blur = blurOf(stencil, boundary, fine, arena);
    const select = selection(fine, coarse, factor, offset, arena);
    const [blurred, kept] = [0, 1].map(() => arena.vector(sizeOf(fine)));

    const products = {
      domain: blur.domain,
      range: coarse,
      forward(x: Vector, out: Vector): void {
        blur.forward(x, blurred);
        select.forward(blurred, out);
      },
      adjoint(y: Vector, out: Vector): void {
        select.adjoint(y, blurred);
        blur.adjoint(blurred, out);
      },
    };
    const gram = boundary === 'periodic' ? new CoarseGram(products, factor, arena) : undefined;
    const absolute = { ...stencil, weights: stencil.weights.map(Math.abs) };
    const spectrum = lazy(() => ({
      least: 0,
      greatest:
        gram?.greatest ??
        rowSumBound((scratch) => blurOf(absolute, boundary, fine, scratch), select),
    }));
    return {
      ...products,
      get spectrum(): Operator['spectrum'] {
        return spectrum();
      },
      normal(x, out): void {
        blur.forward(x, blurred);
        select.normal(blurred, kept);
        blur.adjoint(kept, out);
      },
      start(y, out): void {
        select.start(y, blurred);
        blur.start(blurred, out);
      },
      resolvent: gram,
      window: blur.window,
      stages: [blur, select],
      estimateNoise: select.estimateNoise,
    };
  },
};
