import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tv } from '../../../models/priors/tv.ts';
import { Arena } from '../../../numerics/arena.ts';
import { VolumeVariation } from '../../../numerics/volume-variation.ts';
import { volumeTv, volumeTvProx } from '../../oracles/volume.ts';
import { testArena } from '../../support/arena.ts';
import { gradientOf, inner, priorOf, slopeOf } from '../../support/priors.ts';
import { check } from '../../support/property.ts';
import { largestGap, normalArray, normalVector } from '../../support/vectors.ts';

const three = (arbitrary) => fc.tuple(arbitrary, arbitrary, arbitrary);
const counts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 2, maxLength: 2 });

test('the kernel matches the oracle in every channel, as its iterations change', () => {
  const cases = [
    three(fc.integer({ min: 1, max: 9 })),
    three(fc.constantFrom(1, 0.7, 0.25)),
    counts,
  ];
  check(
    fc.property(...cases, (shape, weights, rounds) =>
      Arena.scoped((arena) => {
        const size = shape[0] * shape[1] * shape[2];
        const variation = new VolumeVariation(shape, weights, arena);
        const x = normalVector(arena, 2 * size);
        const channels = [x.slice(0, size), x.slice(size)];
        const step = 0.498 / variation.connectivity;
        for (const iterations of rounds) {
          const out = arena.vector(2 * size).fill(1);
          // A call that meets NaN must leave none behind.
          variation.addEnvelopeGradient(
            arena.vector(size).fill(Number.NaN),
            1,
            1,
            iterations,
            arena.vector(size),
          );
          variation.addEnvelopeGradient(x, 0.8, 0.5, iterations, out);
          const expected = channels.flatMap((one) => [
            ...volumeTvProx(one, shape, weights, 0.4, iterations, step),
          ]);
          expect(
            largestGap(
              x.map((v, i) => v - 0.5 * (out[i] - 1)),
              expected,
            ),
          ).toBeLessThan(1e-5);
        }
        const values = channels.map((one) => volumeTv(one, shape, weights));
        expect(variation.value(x)).toBeCloseTo(values[0] + values[1], 3);
      }),
    ),
    80,
  );
});

test('the prox of a step between planes moves each side by threshold over depth and pixelSize', () => {
  const arena = testArena();
  const { prior } = priorOf(
    tv,
    { weight: 2, iterations: 1000, pixelSize: [0.2, 0.1, 0.1] },
    [3, 2, 2],
    arena,
  );
  const x = arena.copyOf([...Array(8).fill(0), ...Array(4).fill(9)]);
  const expected = [...Array(8).fill(-0.5), ...Array(4).fill(1)];
  expect(largestGap(gradientOf(prior, x, 1, arena), expected)).toBeLessThan(1e-4);
});

test.each([
  [[5, 7, 6], undefined, [1, 1, 1]],
  [
    [5, 7, 6],
    [300, 100, 150],
    [1 / 3, 1, 2 / 3],
  ],
  [
    [9, 7],
    [1, 2],
    [1, 0.5],
  ],
])(
  'on %j with pixelSize %j, the gradient is the derivative of the energy',
  (shape, pixelSize, weights) => {
    const arena = testArena();
    const { prior, size } = priorOf(tv, { weight: 0.7, iterations: 200, pixelSize }, shape, arena);
    const [x, direction] = [normalVector(arena, size), normalArray(size, 2)];
    const slope = inner(gradientOf(prior, x, 0.2, arena), direction);
    expect(slopeOf(prior, x, direction, 0.2, 0.01, arena)).toBeCloseTo(slope, 1);
    const value = new Float64Array(1);
    prior.terms.measure(x, 0, value);
    expect(value[0]).toBeCloseTo(volumeTv(x, shape, weights), 3);
  },
);

test('a pixelSize needs a value for each axis', () => {
  expect(() => priorOf(tv, { pixelSize: [1, 2] }, [4, 4, 4], testArena())).toThrow(
    /^prior.pixelSize: has 2 values.*3 axes/,
  );
});
