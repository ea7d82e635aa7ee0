import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { operatorFault } from '../../../models/operators/check.ts';
import { Arena } from '../../../numerics/arena.ts';
import { shapeOf, sizeOf } from '../../../numerics/space.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { scale } from '../../../numerics/vector.ts';
import { testArena } from '../../support/arena.ts';
import { applied, measured, operatorOf } from '../../support/operators.ts';
import { check } from '../../support/property.ts';
import { largestGap, normalArray, normalVector } from '../../support/vectors.ts';

const side = fc.integer({ min: 4, max: 23 });
const shapes = fc.oneof(fc.tuple(side), fc.tuple(side, side), fc.tuple(side, side, fc.constant(3)));
const random = (shape, seed, size = 1) => ({
  shape,
  data: normalArray(countOf(shape), seed).map((value) => size * value),
});
const compose = (...operators) => ({ kind: 'compose', operators });
const blur = { kind: 'blur', kernel: [1, 3, 2], boundary: 'reflect' };
const holes = (seed) => ({ kind: 'mask', random: { missing: 0.3, seed } });

const families = {
  square: () => ({ kind: 'square' }),
  attenuation: () => ({ kind: 'attenuation', intensity: 33 }),
  clip: () => ({ kind: 'clip', contrast: 2, range: [-1, 1.5] }),
  phase: (_, seed) => ({ kind: 'phase', oversampling: [1, 1.5, 2][seed % 3] }),
  'X-ray': (shape, seed) =>
    compose(
      { kind: 'matrix', matrix: random([7, countOf(shape)], seed, 0.02) },
      { kind: 'attenuation', intensity: 1000 },
    ),
  'mask, then response': (_, seed) => compose(blur, holes(seed), { kind: 'attenuation' }),
  'response, then blur': () => compose({ kind: 'square' }, blur),
  intensities: () => compose({ kind: 'phase' }, { kind: 'square' }),
};

describe.each(Object.keys(families))('%s', (family) => {
  test('the VJP agrees with finite differences, and one that is 10% off does not', () =>
    check(
      fc.property(fc.noBias(shapes), fc.noBias(fc.nat(999)), (shape, seed) =>
        Arena.scoped((arena) => {
          const operator = operatorOf(families[family](shape, seed), shape, arena, 'picture');
          expect(operatorFault(operator)).toBeUndefined();
          const vjp = (x, cotangent, out) => {
            operator.vjp(x, cotangent, out);
            scale(out, 1.1, out);
          };
          expect(operatorFault({ ...operator, vjp })).toMatch(/^vjp is not the derivative/);
        }),
      ),
      12,
    ));

  test.each([[[6, 7]], [[6, 7, 3]]])('on %j, the VJP may reuse the forward pass', (shape) => {
    const arena = testArena();
    const operator = operatorOf(families[family](shape, 1), shape, arena, 'picture');
    const [x, other, cotangent, afresh, reused] = [
      'domain',
      'domain',
      'range',
      'domain',
      'domain',
    ].map((space, seed) => arena.copyOf(normalArray(sizeOf(operator[space]), seed)));
    applied(operator, 'forward', other, arena);
    operator.vjp(x, cotangent, afresh);
    applied(operator, 'forward', other, arena);
    applied(operator, 'forward', x, arena);
    operator.vjp(x, cotangent, reused, true);
    expect(reused.slice()).toEqual(afresh.slice());
  });
});

test.each([
  [{ kind: 'square' }, [4, 0.25, 0.01, 9]],
  [{ kind: 'clip', contrast: 2, range: [-1, 1] }, [-1, -1, 0.2, 1]],
  [{ kind: 'clip', contrast: 2, pivot: 0 }, [0, 0, 0.2, 1]],
  [{ kind: 'clip', contrast: 0.5 }, [0, 0, 0.3, 1]],
  [{ kind: 'attenuation', intensity: 2 }, [-2, -0.5, 0.1, 3].map((u) => 2 / Math.E ** u)],
])('%o has its formula, and its start gives the same readings', (options, expected) => {
  const arena = testArena();
  const operator = operatorOf(options, [4], arena);
  const y = applied(operator, 'forward', arena.copyOf([-2, -0.5, 0.1, 3]), arena);
  expect(largestGap(y, expected)).toBeLessThan(1e-5);
  const again = applied(operator, 'forward', applied(operator, 'start', y, arena), arena);
  expect(largestGap(again, expected)).toBeLessThan(1e-5);
});

test('phase gives the magnitudes of the centred, padded, orthonormal DFT', () => {
  const arena = testArena();
  const operator = operatorOf({ kind: 'phase', oversampling: 1.5 }, [3, 4], arena, 'picture');
  expect(shapeOf(operator.range)).toEqual([5, 6]);
  const x = normalVector(arena, 12);
  const expected = Array.from({ length: 30 }, (_, k) => {
    const angle = (j) =>
      2 * Math.PI * (((Math.floor(k / 6) - 2) * (j >> 2)) / 5 + (((k % 6) - 3) * (j % 4)) / 6);
    const sum = (wave) => x.reduce((total, value, j) => total + value * wave(angle(j)), 0);
    return Math.hypot(sum(Math.cos), sum(Math.sin)) / Math.sqrt(30);
  });
  expect(largestGap(applied(operator, 'forward', x, arena), expected)).toBeLessThan(1e-5);
});

test('phase finds its noise level, and starts at the picture or its half turn', () => {
  const arena = testArena();
  const picture = { shape: [21, 24], data: normalArray(504).map((value) => Math.max(0, value)) };
  const operator = operatorOf({ kind: 'phase' }, picture.shape, arena, 'picture');
  const sigma = operator.estimateNoise(measured(operator, picture, 0.1, arena));
  expect(Math.abs(sigma / 0.1 - 1)).toBeLessThan(4 / Math.sqrt(sizeOf(operator.range)));
  const clean = measured(operator, picture, 0, arena);
  expect(operator.estimateNoise(clean)).toBeUndefined();
  const start = applied(operator, 'start', clean, arena);
  const gaps = [picture.data, picture.data.toReversed()].map((x) => largestGap(start, x));
  expect(Math.min(...gaps)).toBeLessThan(0.05);
});
