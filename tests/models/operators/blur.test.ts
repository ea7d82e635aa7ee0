import { afterEach, expect, test } from 'vitest';
import { Arena } from '../../../numerics/arena.ts';
import { sizeOf } from '../../../numerics/space.ts';
import { dot, scale } from '../../../numerics/vector.ts';
import { plainConvolution } from '../../oracles/convolution.ts';
import { applied, operatorOf } from '../../support/operators.ts';
import { largestGap, normalArray, normalVector } from '../../support/vectors.ts';

const arena = new Arena();
afterEach(() => arena.release());

const blurOf = (kernel, shape, rest = {}) =>
  operatorOf({ kind: 'blur', kernel, ...rest }, shape, arena);
const tensorOf = (rows) => ({ shape: [rows.length, rows[0].length], data: rows.flat() });
const randomKernel = (rows, columns) =>
  Array.from({ length: rows }, (_, i) => [...normalArray(columns, i + 1).map(Math.abs)]);
const boundaries = ['periodic', 'reflect', 'extend'];

/** The picture of a point at the centre of a square. */
function pointSpread(kernel, side) {
  const point = arena.vector(side * side);
  point[point.length >> 1] = 1;
  return applied(blurOf(kernel, [side, side], { boundary: 'periodic' }), 'forward', point, arena);
}

test.each(boundaries)(
  '%s convolves each channel, centred at (rows // 2, columns // 2)',
  (boundary) => {
    const plane = { rows: 37, columns: 50 };
    const offCentre = [
      [0, 1, 2, 0, 0, 0],
      [0, 0, 0, 0, 0, 0],
      [0, 0, 0, 0, 0, 0],
    ];
    for (const kernel of [randomKernel(4, 6), randomKernel(16, 13), offCentre]) {
      const operator = blurOf(tensorOf(kernel), [37, 50, 3], { boundary });
      const x = normalVector(arena, 3 * 1850);
      const whole = operator.window ? arena.vector(sizeOf(operator.domain)) : x;
      operator.window?.extend(x, whole);
      const sum = kernel.flat().reduce((a, b) => a + b);
      const beyond = boundary === 'periodic' ? 'wrap' : 'mirror';
      const expected = plainConvolution(kernel, plane, beyond, x.subarray(3700)).map(
        (v) => v / sum,
      );
      const y = applied(operator, 'forward', whole, arena);
      expect(largestGap(y.subarray(3700), expected)).toBeLessThan(2e-6);
      if (operator.window) {
        operator.window.crop(whole, y);
        expect(y).toEqual(x);
      }
    }
  },
);

test('by default the unknown is larger by the reach of the kernel', () => {
  expect(blurOf(tensorOf(randomKernel(4, 7)), [20, 30]).domain.extent).toEqual([23, 36]);
  expect(blurOf({ shape: [5], data: [0, 1, 2, 1, 0] }, [20, 30]).domain.extent).toEqual([20, 32]);
  expect(blurOf({ kind: 'box', size: 5 }, [40]).domain.extent).toEqual([44]);
});

test('named kernels have their stated shapes', () => {
  const gaussian = pointSpread({ kind: 'gaussian', sigma: 1.5 }, 15);
  expect(gaussian.reduce((sum, w, i) => sum + w * ((i % 15) - 7) ** 2, 0)).toBeCloseTo(2.25, 2);
  expect(largestGap(pointSpread({ kind: 'box', size: 3 }, 3), Array(9).fill(1 / 9))).toBeLessThan(
    1e-7,
  );
  const streak = (length, angle) =>
    [...pointSpread({ kind: 'motion', length, angle }, 3)].map((w) => Math.round(3 * w));
  expect(streak(3, 0)).toEqual([0, 0, 0, 1, 1, 1, 0, 0, 0]);
  expect(streak(3, 90)).toEqual([0, 1, 0, 0, 1, 0, 0, 1, 0]);
  const rising = pointSpread({ kind: 'motion', length: 3, angle: 45 }, 3);
  expect([rising[0], rising[2], rising[6], rising[8]].map((w) => Math.round(6 * w))).toEqual([
    0, 1, 1, 0,
  ]);
});

test.each(boundaries)(
  '%s starts level up to the edges, in the units of the unknown',
  (boundary) => {
    const kernel = randomKernel(5, 4);
    const operator = blurOf(tensorOf(kernel), [12, 17], { boundary, normalize: false });
    const level = arena.vector(sizeOf(operator.domain)).fill(3);
    const start = applied(operator, 'start', applied(operator, 'forward', level, arena), arena);
    expect(largestGap(start, level)).toBeLessThan(1e-5);
  },
);

test.each(boundaries)('the %s norm bound is tight', (boundary) => {
  const lopsided = [
    [9, 1, 0],
    [1, 1, 0],
    [0, 0, 1],
  ];
  const sharpen = [
    [0, -1, 0],
    [-1, 5, -1],
    [0, -1, 0],
  ];
  for (const kernel of [lopsided, sharpen, randomKernel(4, 6)]) {
    const operator = blurOf(tensorOf(kernel), [40, 40], { boundary });
    const [x, next] = [1, 2].map((seed) => normalVector(arena, sizeOf(operator.domain), seed));
    for (let step = 0; step < 300; step++) {
      operator.normal(x, next);
      scale(x, 1 / Math.sqrt(dot(next, next)), next);
    }
    const excess = operator.spectrum.greatest / dot(x, next);
    expect(excess).toBeGreaterThan(1 - 1e-5);
    expect(excess).toBeLessThan(1.1);
  }
});

test('a grey kernel saved as colour is accepted', () => {
  const kernel = { shape: [1, 2, 3], data: [1, 1, 1, 3, 3, 3] };
  expect([...pointSpread(kernel, 3).subarray(3, 6)]).toEqual([0.25, 0.75, 0]);
});

test.each([
  [
    tensorOf(randomKernel(9, 9)),
    'operator.kernel: kernel.npy is 9×9, larger than the 8×8 observation. Crop it.',
  ],
  [{ kind: 'gaussian', sigma: 1e7 }, /operator.kernel: .*larger than the 8×8/],
  [{ kind: 'motion', length: 1e9 }, /operator.kernel: .*Shorten/],
  [tensorOf([[1, -1]]), /operator.kernel: .*sums to zero.*normalize/],
  [tensorOf([[0, 0]]), /operator.kernel: .*zero everywhere/],
  [tensorOf([[1, Number.NaN]]), /operator.kernel: .*NaN/],
  [{ shape: [2, 1, 1], data: [1, 2] }, /operator.kernel: .*2×1×1/],
  [{ kind: 'gaussian', sigma: -1 }, /sigma/],
  [{ kind: 'box' }, /size: /],
  [{ kind: 'box', size: 3, width: 3 }, /width/],
  [{ kind: 'disc' }, /gaussian, box or motion/],
])('bad kernel %# is refused', (kernel, message) => {
  expect(() => blurOf(kernel, [8, 8])).toThrow(message);
});

test.each([5, 50, 64])('the periodic 5×5 box has AᵀA as two convolutions, %d wide', (columns) => {
  const plane = { rows: 21, columns };
  const box = Array(5).fill(Array(5).fill(1 / 25));
  const operator = blurOf({ kind: 'box', size: 5 }, [21, columns], { boundary: 'periodic' });
  const x = normalVector(arena, 21 * columns);
  const expected = plainConvolution(box, plane, 'wrap', plainConvolution(box, plane, 'wrap', x));
  expect(largestGap(applied(operator, 'normal', x, arena), expected)).toBeLessThan(3e-7);
});
