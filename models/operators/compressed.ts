import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { complexTransform } from '../../numerics/fourier/complex.ts';
import { lazy } from '../../numerics/lazy.ts';
import { describeExcess } from '../../numerics/limits.ts';
import { RandomStream } from '../../numerics/random.ts';
import { randomSubset } from '../../numerics/random-subset.ts';
import { type Space, shapeOf, sizeOf, spaceOf } from '../../numerics/space.ts';
import { describeShape, sameShape } from '../../numerics/tensor.ts';
import { combine, copy, multiply, scale } from '../../numerics/vector.ts';
import type { Operator, OperatorContext, OperatorDefinition } from './operator.ts';
import { projectionResolvent } from './projection-resolvent.ts';

const options = z.strictObject({
  kind: z.literal('compressed'),
  shape: z
    .array(z.int().positive())
    .min(1)
    .max(3)
    .describe('the shape of the unknown, such as [256, 256]'),
  share: z
    .number()
    .gt(0)
    .max(1)
    .default(0.25)
    .describe('the number of measurements, as a share of the unknown’s values'),
  seed: z.int().min(0).default(0).describe('fixes the random signs and frequencies'),
});

function spacesOf({ shape, share }: z.output<typeof options>, { given }: OperatorContext): Space[] {
  const excess = describeExcess(shape);
  if (excess) {
    throw new InputError('operator.shape', `the unknown ${excess}`);
  }
  const domain = spaceOf(shape);
  const count = Math.max(1, Math.round(share * sizeOf(domain)));
  if ('picture' in given && !sameShape(shape, shapeOf(given.picture))) {
    const found = describeShape(shapeOf(given.picture));
    throw new InputError('operator.shape', `the picture is ${found}. Give that shape.`);
  }
  if ('observation' in given && !sameShape([count], shapeOf(given.observation))) {
    throw new InputError(
      'operator.share',
      `makes a list of ${count} measurements, and the observation is ` +
        `${describeShape(shapeOf(given.observation))}. Give the share and shape that it was made with.`,
    );
  }
  return [domain, spaceOf([count])];
}

/**
 * y = SHDx, a structurally random matrix (Do et al. 2012): D flips signs at random, H is the
 * orthonormal Hartley transform, and S keeps a random few of its values. So AAᵀ = I.
 */
export const compressed: OperatorDefinition<typeof options> = {
  summary: 'Random orthonormal projections, for compressed sensing',
  options,
  offers: () => ['adjoint', 'svd'],
  create(parsed, context): Operator {
    const { arena } = context;
    const { seed } = parsed;
    const [domain, range] = spacesOf(parsed, context);
    const size = sizeOf(domain);
    const extent = domain.channels > 1 ? [domain.channels, ...domain.extent] : domain.extent;
    const kept = randomSubset(size, sizeOf(range), { seed, purpose: 'frequencies' });
    const [signs, isKept, work, imaginary] = [0, 1, 2, 3].map(() => arena.vector(size));
    new RandomStream({ seed, purpose: 'signs', shard: 0 }, arena).normals(signs);
    signs.set(signs.map((value) => (value < 0 ? -1 : 1)));
    const transform = complexTransform(extent, arena);

    /** In place. It is its own inverse. */
    function hartley(values: Vector): void {
      transform(values, imaginary.fill(0));
      combine(values, size ** -0.5, values, -(size ** -0.5), imaginary);
    }
    function toBasis(x: Vector, out: Vector): void {
      multiply(out, x, signs);
      hartley(out);
    }
    function fromBasis(coordinates: Vector, out: Vector): void {
      copy(out, coordinates);
      hartley(out);
      multiply(out, out, signs);
    }
    function place(y: ArrayLike<number>, out: Vector | Float64Array): void {
      out.fill(0);
      for (let k = 0; k < kept.length; k++) {
        out[kept[k]] = y[k];
      }
    }
    function adjoint(y: Vector, out: Vector): void {
      place(y, work);
      fromBasis(work, out);
    }
    function normal(x: Vector, out: Vector): void {
      toBasis(x, work);
      multiply(work, work, isKept);
      fromBasis(work, out);
    }
    /** Σ cas²(k·j)/n over the kept k, where cas² t = 1 + sin 2t. */
    function diagonal(out: Vector): void {
      copy(work, isKept);
      transform(work, imaginary.fill(0));
      for (let j = 0; j < size; j++) {
        let [doubled, stride] = [0, 1];
        for (const length of extent.toReversed()) {
          doubled += ((2 * Math.floor(j / stride)) % length) * stride;
          stride *= length;
        }
        out[j] = (kept.length - imaginary[doubled]) / size;
      }
    }

    place(new Uint8Array(kept.length).fill(1), isKept);
    return {
      domain,
      range,
      spectrum: { least: Number(kept.length === size), greatest: 1 },
      forward(x, out): void {
        toBasis(x, work);
        for (let k = 0; k < kept.length; k++) {
          out[k] = work[kept[k]];
        }
      },
      adjoint,
      normal,
      // Aᵀy would be a faint copy in heavy noise, so the level that fits best is put in first.
      start(y, out): void {
        toBasis(out.fill(1), work);
        const flat = Float64Array.from(kept, (k) => work[k]);
        const inner = (v: ArrayLike<number>): number =>
          flat.reduce((sum, a, k) => sum + a * v[k], 0);
        const level = inner(y) / inner(flat) || 0;
        scale(work, level, work);
        kept.forEach((index, k) => {
          work[index] = y[k];
        });
        fromBasis(work, out);
      },
      resolvent: projectionResolvent(normal, diagonal),
      svd: lazy(() => ({
        values: Float64Array.from(isKept),
        toBasis,
        fromBasis,
        project(y: Vector, out: Float64Array): number {
          place(y, out);
          return 0;
        },
      })),
      estimateNoise: (): undefined => undefined,
    };
  },
};
