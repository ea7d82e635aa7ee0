import { expect, test } from 'vitest';
import { expectAverage, filled, meanSquares, solve } from '../support/jobs.ts';
import { mean } from '../support/vectors.ts';

test.each([
  { sigma: 10, reading: 4 },
  { sigma: 0.3, reading: 0.2 },
])('leaps over the kink of l1 keep the variance within 4%, at %o', async ({ sigma, reading }) => {
  const [weight, smoothing] = [1, 0.01];
  const huber = (x) => {
    const inside = Math.min(Math.abs(x), weight * smoothing);
    return inside ** 2 / (2 * smoothing) + weight * (Math.abs(x) - inside);
  };
  const grid = Array.from({ length: 40001 }, (_, j) => j / 1000 - 20);
  const density = grid.map((x) => Math.exp(-((x - reading) ** 2) / (2 * sigma ** 2) - huber(x)));
  const moment = (power) => mean(grid.map((x, j) => density[j] * x ** power)) / mean(density);
  const centre = moment(1);
  const variance = moment(2) - centre ** 2;
  const result = await solve({
    observation: filled([1024], reading),
    noise: { sigma },
    prior: { kind: 'l1', weight, smoothing },
    solver: { kind: 'uhmc', chains: 2 },
  });
  expectAverage(result.maps.mean.data, centre, 0.005 * Math.sqrt(variance));
  const squares = meanSquares(result, () => centre);
  expect(expectAverage(squares, variance, 0.04 * variance) / variance).toBeLessThan(0.01);
});

test('a mode whose period fits the mean trajectory still mixes', async () => {
  // Each leap turns the mode by a twelfth of a circle.
  const { maps, summary } = await solve({
    observation: filled([256], 0),
    noise: { sigma: 1 },
    prior: { kind: 'tv', weight: 1e-6 },
    solver: { kind: 'uhmc', step: 2 * Math.sin(Math.PI / 12), leaps: 12, persistence: 0 },
  });
  expect(summary.diagnostics.converged).toBe(true);
  const spread = Math.sqrt(mean(maps.std.data.map((std) => (std - 1) ** 2)));
  expect(spread).toBeLessThan(0.05);
});

test('a step beyond the stable limit diverges, and says what to change', async () => {
  const job = {
    observation: filled([8], 1),
    noise: { sigma: 1 },
    prior: { kind: 'gaussian', std: 9 },
  };
  await expect(solve({ ...job, solver: { kind: 'uhmc', step: 2.5 } })).rejects.toThrow(
    /diverged at step \d+\. Lower solver\.step/,
  );
});
