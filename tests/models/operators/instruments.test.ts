// What holds for every linear instrument, at odd and unequal sizes.
import fc from 'fast-check';
import { EigenvalueDecomposition } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { operatorFault } from '../../../models/operators/check.ts';
import { Arena } from '../../../numerics/arena.ts';
import { sizeOf } from '../../../numerics/space.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { dot, scale } from '../../../numerics/vector.ts';
import { testArena } from '../../support/arena.ts';
import { applied, operatorOf } from '../../support/operators.ts';
import { check } from '../../support/property.ts';
import { largestGap, normalArray, normalVector } from '../../support/vectors.ts';

const random = (shape, seed) => ({ shape, data: normalArray(countOf(shape), seed) });
const flags = (shape, seed) => ({
  shape,
  data: random(shape, seed).data.map((value, i) => value > 0 || i === 0),
});
const pick = (seed, ...choices) => choices[seed % choices.length];

/** Each gives the options and the picture's shape. */
const families = {
  ct(plane, seed) {
    const angles = [...normalArray(1 + (seed % 9), seed).map((value) => 200 * value), 45, 90];
    const bins = 2 + ((seed >> 2) % (2 * plane[1]));
    const pixelSize = pick(seed >> 1, 1, 0.6, 2.5);
    const shape = pick(seed >> 3, plane, [2, plane[0], plane[1] + 3], [...plane, 3]);
    return [{ kind: 'ct', angles, bins, pixelSize, axis: (bins - 1) * 0.37 }, shape];
  },
  'one coil': (plane, seed) => [
    {
      kind: 'mri',
      result: 'parts',
      mask: flags(pick(seed, plane, [plane[1]], [plane[0], 1]), seed),
    },
    plane,
  ],
  'several coils'(plane, seed) {
    const maps = { ...random([3, ...plane, 2], seed), isComplex: true };
    const mask = flags(pick(seed >> 1, plane, [plane[1]], [1]), seed);
    return [{ kind: 'mri', coils: pick(seed, maps, 4), mask }, plane];
  },
  greyscale: (plane, seed) => [
    { kind: 'greyscale', weights: pick(seed, 'average', 'luminance', [0, 2, 1]) },
    [...plane, 3],
  ],
  compressed(plane, seed) {
    const shape = pick(seed, plane, [countOf(plane)], [...plane, 3], [2, ...plane]);
    return [{ kind: 'compressed', shape, share: pick(seed >> 2, 0.3, 0.6, 1), seed }, shape];
  },
  'box and random mask': (plane, seed) => [
    { kind: 'mask', box: { rows: 1, columns: 1 }, random: { missing: 0.3, seed } },
    [...plane, 3],
  ],
  compose(plane, seed) {
    const blur = { kind: 'blur', kernel: [1, 3], boundary: pick(seed, 'extend', 'periodic') };
    const last = pick(
      seed >> 1,
      { kind: 'mask', mask: flags(plane, seed) },
      { kind: 'ct', angles: 3 },
    );
    return [{ kind: 'compose', operators: [blur, { kind: 'greyscale' }, last] }, [...plane, 3]];
  },
};

describe.each(Object.keys(families))('%s', (family) => {
  function forAll(most, runs, property) {
    const side = fc.noBias(fc.integer({ min: 2, max: most }));
    check(
      fc.property(fc.tuple(side, side), fc.noBias(fc.nat(9999)), (plane, seed) =>
        Arena.scoped((arena) => {
          property(operatorOf(...families[family](plane, seed), arena, 'picture'), arena);
        }),
      ),
      runs,
    );
  }

  test('the adjoint is exact, and the norm, the solve and the start hold', () =>
    forAll(37, 20, (operator, arena) => {
      expect(operatorFault(operator)).toBeUndefined();
      const x = normalVector(arena, sizeOf(operator.domain), 1);
      const y = normalVector(arena, sizeOf(operator.range), 2);
      const gap =
        dot(applied(operator, 'forward', x, arena), y) -
        dot(x, applied(operator, 'adjoint', y, arena));
      const size = Math.sqrt(operator.spectrum.greatest * (x.length + y.length));
      expect(Math.abs(gap)).toBeLessThan(3e-6 * size);
      expect(applied(operator, 'start', y, arena).every(Number.isFinite)).toBe(true);
    }));

  test('the spectrum, the diagonal and the SVD are those of the dense matrix', () =>
    forAll(4, 10, (operator, arena) => {
      const size = sizeOf(operator.domain);
      const units = Array.from({ length: size }, (_, i) => arena.vector(size).fill(1, i, i + 1));
      const gram = units.map((unit) => [...applied(operator, 'normal', unit, arena)]);
      const values = new EigenvalueDecomposition(gram, { assumeSymmetric: true }).realEigenvalues;
      const { spectrum, resolvent, svd } = operator;
      expect(spectrum.greatest).toBeGreaterThan(values.at(-1) * (1 - 1e-5));
      expect(spectrum.least).toBeLessThan(values[0] + 1e-5 * spectrum.greatest);
      if (!/several|compose/.test(family)) {
        expect(spectrum.greatest).toBeLessThan(1.15 * values.at(-1));
      }
      expect(resolvent === undefined).toBe(/^(ct|several|compose)/.test(family));
      const [a, b] = [0, 1].map(() => arena.vector(size));
      resolvent?.diagonal(0.3, a);
      for (const [i, unit] of resolvent ? units.entries() : []) {
        resolvent.solve(0.3, unit, b);
        expect(a[i]).toBeCloseTo(b[i], 4);
      }
      if (svd) {
        const x = normalVector(arena, size);
        const projected = new Float64Array(size);
        svd().project(applied(operator, 'forward', x, arena), projected);
        svd().toBasis(x, a);
        expect(
          largestGap(
            projected,
            a.map((value, i) => value * svd().values[i]),
          ),
        ).toBeLessThan(1e-5);
        expect(dot(a, a) / dot(x, x)).toBeCloseTo(1, 5);
        svd().fromBasis(a, b);
        expect(largestGap(b, x)).toBeLessThan(1e-5);
      }
    }));
});

test('the check names the part that is wrong', () => {
  const arena = testArena();
  const options = { kind: 'blur', kernel: [1, 2, 5], boundary: 'periodic' };
  const blur = operatorOf(options, [31, 20], arena);
  const faultWith = (changes) => operatorFault({ ...blur, ...changes });
  const stronger = (method) => (input, out) => {
    blur[method](input, out);
    scale(out, 1.01, out);
  };
  expect(faultWith({})).toBeUndefined();
  expect(faultWith({ adjoint: blur.forward })).toMatch(/^adjoint is not the transpose/);
  expect(faultWith({ adjoint: stronger('adjoint') })).toMatch(/^adjoint is not the transpose/);
  expect(faultWith({ adjoint: () => {} })).toMatch(/^adjoint .* is NaN/);
  expect(faultWith({ normal: stronger('normal') })).toMatch(/^normal is not/);
  expect(faultWith({ spectrum: { least: 0, greatest: 0.8 } })).toMatch(/^spectrum.greatest is 0.8/);
  const solve = (shift, b, out) => blur.resolvent.solve(1.1 * shift, b, out);
  expect(faultWith({ resolvent: { solve } })).toMatch(/^resolvent does not invert/);
});

test('greyscale weighs the channels as Pillow does, and starts at the grey', () => {
  const arena = testArena();
  const operator = operatorOf({ kind: 'greyscale' }, [1, 1], arena);
  const y = applied(operator, 'forward', arena.copyOf([200, 100, 50]), arena);
  expect(y[0]).toBeCloseTo(124.2, 4);
  expect(largestGap(applied(operator, 'start', y, arena), [124.2, 124.2, 124.2])).toBeLessThan(
    1e-4,
  );
  expect(() => operatorOf({ kind: 'greyscale' }, [4, 4, 3], arena)).toThrow(
    /^observation: is 4×4×3/,
  );
});

test('compressed sensing spreads a flat picture, starts at it, and follows its seed', () => {
  const arena = testArena();
  const flat = arena.vector(900).fill(3);
  const [operator, again, other] = [5, 5, 6].map((seed) =>
    operatorOf({ kind: 'compressed', shape: [25, 36], seed }, [225], arena),
  );
  const y = applied(operator, 'forward', flat, arena);
  expect(Math.abs(dot(y, y) / (225 * 9) - 1)).toBeLessThan(4 * Math.sqrt(2 / 225));
  expect(largestGap(applied(operator, 'start', y, arena), flat)).toBeLessThan(1e-4);
  expect(applied(again, 'forward', flat, arena)).toEqual(y);
  expect(applied(other, 'forward', flat, arena)).not.toEqual(y);
  expect(() => operatorOf({ kind: 'compressed', shape: [25, 36] }, [300], arena)).toThrow(
    /^operator.share: makes a list of 225/,
  );
});
