import fc from 'fast-check';
import { expect, test } from 'vitest';
import { conv, upsample } from '../../../../models/networks/builder/layers.ts';
import { spansOf } from '../../../../models/networks/denoiser/tiling.ts';
import { combine, dot } from '../../../../numerics/vector.ts';
import { testArena } from '../../../support/arena.ts';
import { averagePool } from '../../../support/layers.ts';
import {
  denoised,
  denoiserOf,
  modelFrom,
  PICTURES,
  pulledBack,
  saved,
} from '../../../support/networks.ts';
import { check } from '../../../support/property.ts';
import { largestGap, normalVector } from '../../../support/vectors.ts';

test('the kept parts of the spans cover an axis once, in order', () => {
  const between = (min, max) => fc.noBias(fc.integer({ min, max }));
  const sizes = [between(1, 300), between(1, 20), between(1, 90), between(0, 40), fc.boolean()];
  check(
    fc.property(...sizes, (length, multiple, tile, overlap, isFixed) => {
      const spans = spansOf(length, multiple, isFixed ? tile : undefined, { tile, overlap });
      const kept = spans.flatMap(({ sources, from, to }) => [...sources.subarray(from, to)]);
      expect(kept).toEqual([...Array(length).keys()]);
      for (const { sources } of spans) {
        expect(isFixed ? sources.length - tile : sources.length % multiple).toBe(0);
      }
    }),
    500,
  );
});

/** A small U-Net, which sees 8 pixels each way and needs multiples of 4. */
function unet(shape) {
  const model = modelFrom(shape, (x) => {
    const fine = conv(x, 'head', { channels: 4 }).apply('Tanh');
    const coarse = conv(averagePool(fine, 4), 'middle', { channels: 4, size: 1 });
    return conv(fine.add(upsample(coarse, 4)), 'tail', { channels: 1 });
  });
  return { model: saved(model), multiple: 4, noiseLevel: 0.1 };
}

test.each([
  ['small tiles', PICTURES, { tile: 32, overlap: 8 }],
  ['a graph of fixed size and batch', [5, 1, 32, 36], {}],
])('%s give the whole picture’s result and VJP', async (_name, shape, keys) => {
  const arena = testArena();
  const whole = await denoiserOf(unet(PICTURES), [71, 90], arena);
  const tiled = await denoiserOf({ ...unet(shape), ...keys }, [71, 90], arena);
  const [x, cotangent] = [1, 2].map((seed) => normalVector(arena, 2 * 71 * 90, seed));
  const answer = pulledBack(whole, x, 0.1, cotangent, arena);
  expect(largestGap(denoised(tiled, x, 0.1, arena), answer.value)).toBeLessThan(1e-5);
  const { gradient } = pulledBack(tiled, x, 0.1, cotangent, arena);
  expect(largestGap(gradient, answer.gradient)).toBeLessThan(1e-5);
});

test('the VJP of a padded colour picture matches finite differences', async () => {
  const arena = testArena();
  const denoiser = await denoiserOf(unet(PICTURES), [9, 6, 3], arena);
  const level = denoiser.nearest(0);
  const [x, cotangent, direction, moved] = [1, 2, 3, 4].map((n) => normalVector(arena, 162, n));
  const along = (step) => {
    combine(moved, 1, x, step, direction);
    return dot(denoised(denoiser, moved, level, arena), cotangent);
  };
  const { gradient } = pulledBack(denoiser, x, level, cotangent, arena);
  expect((along(0.01) - along(-0.01)) / 0.02).toBeCloseTo(dot(gradient, direction), 2);
});

test("a user's own VJP graph is used, and one that does not fit is refused", async () => {
  const arena = testArena();
  const model = saved(modelFrom(PICTURES, (x) => x.mul(0.5)));
  const own = saved(modelFrom(PICTURES, (_x, graph) => graph.input('seed', PICTURES).mul(3)));
  const x = normalVector(arena, 25);
  const denoiser = await denoiserOf({ model, vjp: own, noiseLevel: 1 }, [5, 5], arena);
  const { gradient } = pulledBack(denoiser, x, 1, x, arena);
  expect(
    largestGap(
      gradient,
      x.map((v) => 3 * v),
    ),
  ).toBeLessThan(1e-6);
  const wrong = await denoiserOf({ model, vjp: model, noiseLevel: 1 }, [5, 5], arena);
  expect(() => pulledBack(wrong, x, 1, x, arena)).toThrow(/^prior.vjp: does not fit/);
});
