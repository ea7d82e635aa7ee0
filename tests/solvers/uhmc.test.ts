import { describe, expect, test } from 'vitest';
import { heatAudit } from '../../solvers/langevin/heat.ts';
import { testArena } from '../support/arena.ts';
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

test('leaps that blow up on a steep slope are taken back, unless the step is fixed', async () => {
  // The chains start at a draw of the prior, far up the wall of (x² − 1)².
  const job = {
    observation: filled([64], 1),
    operator: { kind: 'square' },
    noise: { sigma: 0.1 },
    prior: { kind: 'gaussian', mean: 0, std: 3 },
  };
  const result = await solve({ ...job, solver: { chains: 1, burnIn: 100 } });
  const grid = Array.from({ length: 2000 }, (_, j) => j / 1000);
  const density = grid.map((x) => Math.exp(-((x * x - 1) ** 2) / 0.02 - (x * x) / 18));
  const moment = (power) => mean(grid.map((x, j) => density[j] * x ** power)) / mean(density);
  expectAverage(result.maps.mean.data.map(Math.abs), moment(1));
  const std = Math.sqrt(moment(2) - moment(1) ** 2);
  expectAverage(result.maps.std.data, std, 0.03 * std);
  const { step, shrinkage } = result.summary.solver;
  const fixed = solve({ ...job, solver: { chains: 1, step: step / shrinkage } });
  await expect(fixed).rejects.toThrow(/diverged/);
});

// Under U = x²/2, from x = 2 at rest. A speed of √3 is what the fall to x = 1 pays for.
test.each([
  { x: 1, speed: Math.sqrt(3), isMade: false },
  { x: 1, speed: 3.4, isMade: false },
  { x: 1, speed: 3.6, isMade: true },
  { x: 2, speed: 1, isMade: true },
  { x: 3, speed: 1, isMade: true },
])('heat counts as made where the fall pays for under a quarter: %o', ({ x, speed, isMade }) => {
  const arena = testArena();
  const [start, rest, end, v] = [2, 0, x, speed].map((value) => arena.copyOf([value]));
  const audit = heatAudit(1, arena);
  audit.open(start, rest, start);
  expect(audit.close(end, v, end)).toBe(isMade);
});

describe('counts that the model cannot fit, and that press unknowns against zero', () => {
  // In each pair, a gives 1,000 photons, and a + b only 800.
  const size = 512;
  const row = (i) => Array.from({ length: size }, (_, j) => Number(j === i || j === i - (i % 2)));
  const job = {
    observation: Array.from({ length: size }, (_, i) => (i % 2 ? 800 : 1000)),
    operator: { kind: 'matrix', matrix: Array.from({ length: size }, (_, i) => row(i)) },
    noise: { kind: 'poisson', gain: 1 },
    prior: { kind: 'gaussian', mean: 750, std: 100 },
  };

  const points = Array.from({ length: 240 * 300 }, (_, j) => [
    770 + (j % 240),
    (Math.floor(j / 240) + 0.5) / 2,
  ]);
  const logDensity = ([a, b]) =>
    1000 * Math.log(a) +
    800 * Math.log(a + b) -
    2 * a -
    b -
    ((a - 750) ** 2 + (b - 750) ** 2) / 2e4;
  const weights = points.map((point) => Math.exp(logDensity(point) - logDensity([885, 0])));
  const moment = (power) => mean(points.map(([, b], j) => weights[j] * b ** power)) / mean(weights);
  const std = Math.sqrt(moment(2) - moment(1) ** 2);
  const pressed = ({ data }) => data.filter((_, i) => i % 2 === 1);

  test('shorten the leaps until the chain is cool', async () => {
    const { maps, summary } = await solve({ ...job, solver: { chains: 1, samples: 300 } });
    expect(summary.solver.shrinkage).toBeLessThan(0.7);
    // Among so few unknowns, chance hides a tenth of excess in the temperature.
    expectAverage(pressed(maps.mean), moment(1), 0.15 * std);
    expectAverage(pressed(maps.std), std, 0.1 * std);
  });

  test('heat a chain whose step is fixed, which gives a warning', async () => {
    const { maps, summary } = await solve({
      ...job,
      solver: { chains: 1, samples: 100, step: 20 },
    });
    expect(mean(pressed(maps.std))).toBeGreaterThan(1.25 * std);
    expect(summary.warnings).toContainEqual(expect.stringMatching(/^Leaps of 20.0 heat the chain/));
  });
});
