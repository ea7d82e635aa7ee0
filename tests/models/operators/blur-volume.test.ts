import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Arena } from '../../../numerics/arena.ts';
import { sizeOf } from '../../../numerics/space.ts';
import { combine, dot, scale } from '../../../numerics/vector.ts';
import { convolveVolume } from '../../oracles/volume.ts';
import { testArena } from '../../support/arena.ts';
import { applied, measured, operatorOf } from '../../support/operators.ts';
import { check } from '../../support/property.ts';
import { largestGap, normalArray, normalVector } from '../../support/vectors.ts';

const axis = fc
  .integer({ min: 4, max: 9 })
  .chain((side) => fc.tuple(fc.constant(side), fc.integer({ min: 1, max: Math.min(side, 6) })));

/** A volume, and a lopsided kernel of either sign. One that is a product takes another path. */
const problems = fc
  .tuple(axis, axis, axis, fc.boolean(), fc.boolean())
  .map(([z, y, x, isProduct, isSigned]) => {
    const [shape, lengths] = [0, 1].map((k) => [z[k], y[k], x[k]]);
    const area = y[1] * x[1];
    const values = normalArray(z[1] * (area + 1), 5).map((v) => (isSigned ? v : Math.abs(v)));
    const data = values
      .slice(0, z[1] * area)
      .map((v, i) => (isProduct ? values[i % area] * values.at(-1 - Math.floor(i / area)) : v));
    const total = data.reduce((sum, v) => sum + Math.abs(v), 0);
    return { shape, kernel: { shape: lengths, data: data.map((v) => v / total) } };
  });

function forAll(boundary, verify, extra = {}) {
  check(
    fc.property(problems, ({ shape, kernel }) =>
      Arena.scoped((arena) => {
        const options = { kind: 'blur', kernel, boundary, normalize: false, ...extra };
        verify(operatorOf(options, shape, arena), arena, shape, kernel);
      }),
    ),
    20,
  );
}

function expectAdjoint(operator, arena) {
  const x = normalVector(arena, sizeOf(operator.domain), 1);
  const y = normalVector(arena, sizeOf(operator.range), 2);
  const image = applied(operator, 'forward', x, arena);
  expect(dot(image, y)).toBeCloseTo(dot(x, applied(operator, 'adjoint', y, arena)), 3);
  const twice = applied(operator, 'adjoint', image, arena);
  expect(largestGap(applied(operator, 'normal', x, arena), twice)).toBeLessThan(1e-5);
  let gain = 0;
  for (let step = 0; step < 20; step++) {
    scale(x, dot(x, x) ** -0.5, x);
    operator.normal(x, twice);
    gain = dot(x, twice);
    x.set(twice);
  }
  expect(gain).toBeLessThan(1.0001 * operator.spectrum.greatest);
}

describe.each(['periodic', 'reflect', 'extend'])('%s', (boundary) => {
  test('is the convolution, centred at length // 2', () => {
    forAll(boundary, (operator, arena, shape, kernel) => {
      const data = normalArray(sizeOf(operator.range));
      const found = measured(operator, { shape, data }, 0, arena);
      expect(largestGap(found, convolveVolume(kernel, shape, boundary, data))).toBeLessThan(1e-5);
      if (operator.window) {
        const whole = arena.vector(sizeOf(operator.domain));
        operator.window.extend(found, whole);
        const back = arena.vector(found.length);
        operator.window.crop(whole, back);
        expect(back).toEqual(found);
      }
    });
  });

  test('has its adjoint, its normal and a bound on its norm', () =>
    forAll(boundary, expectAdjoint));
});

test('a thin margin keeps the adjoint', () => forAll('extend', expectAdjoint, { margin: 1 }));

test('a periodic blur solves its shifted normal equations, and knows their diagonal', () => {
  forAll('periodic', (operator, arena) => {
    const size = sizeOf(operator.domain);
    const [b, x, diagonal] = [normalVector(arena, size), arena.vector(size), arena.vector(size)];
    operator.resolvent.solve(0.1, b, x);
    const back = applied(operator, 'normal', x, arena);
    combine(back, 1, back, 0.1, x);
    expect(largestGap(back, b)).toBeLessThan(1e-4);
    operator.resolvent.diagonal(0.1, diagonal);
    operator.resolvent.solve(0.1, b.fill(0).fill(1, 5, 6), x);
    expect(diagonal[5]).toBeCloseTo(x[5], 4);
  });
});

test('a periodic blur has its singular system', () => {
  forAll('periodic', (operator, arena) => {
    const { values, toBasis, project } = operator.svd();
    const [x, coordinates] = [normalVector(arena, values.length), arena.vector(values.length)];
    const projected = new Float64Array(values.length);
    toBasis(x, coordinates);
    project(applied(operator, 'forward', x, arena), projected);
    expect(
      largestGap(
        projected,
        values.map((value, i) => value * coordinates[i]),
      ),
    ).toBeLessThan(1e-4);
  });
});

test('a named kernel has a width for each axis, and a flat one blurs each plane alone', () => {
  const arena = testArena();
  const shape = [21, 11, 13];
  const point = arena.vector(21 * 11 * 13);
  const centre = point.length >> 1;
  point[centre] = 1;
  const fallOf = (kernel) => {
    const operator = operatorOf({ kind: 'blur', kernel, boundary: 'reflect' }, shape, arena);
    const y = applied(operator, 'forward', point, arena);
    return [143, 13, 1].map((stride) => y[centre + stride] / y[centre]);
  };
  const expected = [2, 0.5, 1].map((sigma) => Math.exp(-0.5 / sigma ** 2));
  expect(largestGap(fallOf({ kind: 'gaussian', sigma: [2, 0.5, 1] }), expected)).toBeLessThan(1e-5);
  expect(largestGap(fallOf({ shape: [3, 3], data: Array(9).fill(1) }), [0, 1, 1])).toBeLessThan(
    1e-5,
  );
  expect(largestGap(fallOf({ shape: [3, 3, 3], data: Array(27).fill(1) }), [1, 1, 1])).toBeLessThan(
    1e-5,
  );
});

test('a kernel as large as the stack leaves a margin of eight voxels', () => {
  const kernel = { shape: [32, 32, 32], data: normalArray(32 ** 3).map(Math.abs) };
  expect(operatorOf({ kind: 'blur', kernel }, kernel.shape, testArena()).domain.extent).toEqual([
    48, 48, 48,
  ]);
});

test('the noise level is found in a blurred volume', () => {
  const arena = testArena();
  const shape = [15, 48, 50];
  const data = normalArray(15 * 48 * 50).map((v) => 100 * v);
  const operator = operatorOf(
    { kind: 'blur', kernel: { kind: 'gaussian', sigma: 1.5 } },
    shape,
    arena,
  );
  expect(operator.estimateNoise(measured(operator, { shape, data }, 2, arena))).toBeCloseTo(2, 1);
});

test.each([
  [
    { kernel: { kind: 'box', size: 7 } },
    [5, 8, 8],
    /^operator.kernel: .* 7×7×7, larger than the 5×8×8/,
  ],
  [
    { kernel: { kind: 'gaussian', sigma: [1, 1] } },
    [9, 9, 9],
    /^operator.kernel.sigma: has 2 values.*3 axes/,
  ],
  [{ kernel: { kind: 'box', size: 3 }, margin: 4 }, [9, 9], /^operator.margin: is for a volume/],
])('%j on %j is refused', (options, shape, message) => {
  expect(() => operatorOf({ kind: 'blur', ...options }, shape, testArena())).toThrow(message);
});
