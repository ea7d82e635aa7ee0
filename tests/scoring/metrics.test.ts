import { expect, test } from 'vitest';
import { answerOf, scorer } from '../../scoring/metrics.ts';
import { spreadOf } from '../../scoring/spread.ts';
import { mean, normalArray } from '../support/vectors.ts';

const scales = { bandwidth: 7, momentScale: 2 };
/** Draws whose ten unknowns all have these values. */
const drawsAt = (...values) => Float32Array.from(values.flatMap((v) => Array(10).fill(v)));

test('the errors and the CMD of two small sets are those worked out by hand', () => {
  // Means 1 and 0. Central moments of orders 2 to 5: 3, 6, 21, 60 and 1, 0, 1, 0.
  const scores = scorer(drawsAt(-1, 1), scales)(answerOf(drawsAt(0, 0, 0, 4), 0.9));
  const root = Math.sqrt(10);
  expect(scores.meanError).toBeCloseTo(root, 6);
  // A job's variance divides by n − 1.
  expect(scores.varianceError).toBeCloseTo(3 * root, 5);
  expect(scores.varianceRatio).toBeCloseTo(4, 5);
  expect(scores.cmd).toBeCloseTo(root * (1 / 2 + 2 / 4 + 6 / 8 + 20 / 16 + 60 / 32), 6);
  expect(scores.coverage).toBe(0.5);
});

test.each([
  [1, 2, 1],
  [16, 33, 1],
  [37, 50, 0.3],
  [21, 48, 30],
])('the MMD of %i draws and %i, spread by %d, is the sum over all pairs', (n, m, spread) => {
  const x = normalArray(10 * n, 1).map((v) => spread * (v + 0.3));
  const r = normalArray(10 * m, 2).map((v) => spread * v);
  function meanKernel(a, b) {
    const values = [];
    for (let p = 0; p < a.length; p += 10) {
      for (let q = 0; q < b.length; q += 10) {
        const square = a.subarray(p, p + 10).reduce((s, v, i) => s + (v - b[q + i]) ** 2, 0);
        values.push(5 * mean([-2, -1, 0, 1, 2].map((j) => Math.exp(-square / (2 ** j * 7)))));
      }
    }
    return mean(values);
  }
  const { mmd } = scorer(r, scales)({ mean: new Float32Array(10), draws: x });
  expect(mmd).toBeCloseTo(meanKernel(x, x) + meanKernel(r, r) - 2 * meanKernel(x, r), 5);
});

test('a sampler with half the variance has that ratio, and covers 75.5% in place of 90%', () => {
  const narrow = normalArray(50_000, 1).map((v) => v * Math.SQRT1_2);
  const { draws: _, ...maps } = answerOf(narrow, 0.9);
  const { varianceRatio, coverage } = scorer(normalArray(50_000, 2), scales)(maps);
  // Four standard errors. 2Φ(1.645/√2) − 1 = 0.7552.
  expect(Math.abs(varianceRatio - 0.5)).toBeLessThan(0.018);
  expect(Math.abs(coverage - 0.7552)).toBeLessThan(0.011);
});

test('a point estimate has a mean error, and nothing else', () => {
  const { meanError, ...rest } = scorer(drawsAt(-1, 1), scales)({ mean: drawsAt(2) });
  expect(meanError).toBeCloseTo(Math.sqrt(40), 6);
  expect(new Set(Object.values(rest))).toEqual(new Set([null]));
});

test('trials are summed up by their average, its error and interpolated percentiles', () => {
  expect(spreadOf([10, 0, 2])).toEqual({
    average: 4,
    standardError: expect.closeTo(Math.sqrt(28 / 3), 12),
    p10: expect.closeTo(0.4, 12),
    p90: expect.closeTo(8.4, 12),
  });
  expect(spreadOf([3])).toEqual({ average: 3, standardError: null, p10: 3, p90: 3 });
});
