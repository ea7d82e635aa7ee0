import { expect, test } from 'vitest';
import { keepDraw, keptDrawsOf, planDraws, roomForDraws } from '../../posterior/kept-draws.ts';
import { resampleDraws } from '../../posterior/weighted.ts';

test.each([0, 1, 2, 3, 8])(
  '%i kept draws are whole, in order and spread along any chain',
  (keep) => {
    const room = roomForDraws(keep, 2);
    for (let length = 1; length <= 300; length++) {
      keepDraw(room, Float32Array.of(length, -length), length);
      const kept = keptDrawsOf(room, 2, length);
      expect(kept).toHaveLength(Math.min(keep, length));
      const even = length / kept.length;
      const gaps = kept.map(([number], k) => number - (kept[k - 1]?.[0] ?? 0));
      expect(gaps.filter((gap) => gap <= even / 2 || gap >= 2 * even)).toEqual([]);
      expect(kept.every(([number, negative]) => number === -negative)).toBe(true);
    }
  },
);

test.each([
  ['auto', 4, 256 ** 2, { chains: 4, each: 2 }],
  ['auto', 64, 256 ** 2, { chains: 8, each: 1 }],
  ['auto', 4, 4096 ** 2, { chains: 1, each: 1 }],
  [10, 4, 4096 ** 2, { chains: 4, each: 2 }],
  [0, 4, 1, { chains: 0, each: 0 }],
])('%s draws of %i chains of %i values are shared equally', (wanted, chains, size, plan) => {
  expect(planDraws(wanted, chains, size)).toEqual(plan);
});

test('resampling takes each draw as often as its weight says, on average', () => {
  const weights = Float64Array.of(0, 0.6, 0.05, 0.35, 0);
  const counts = [0, 0, 0, 0, 0];
  for (let k = 0; k < 100; k++) {
    for (const [index] of resampleDraws(
      Float32Array.of(0, 1, 2, 3, 4),
      weights,
      3,
      (k + 0.5) / 100,
    )) {
      counts[index]++;
    }
  }
  expect(counts).toEqual([0, 180, 15, 105, 0]);
});
