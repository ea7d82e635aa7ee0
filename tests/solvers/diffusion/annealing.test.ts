// Scope Crafts and Villa (2025), Ahmed and Makin (2025), and the chain inside DAPS.
import { expect, test } from 'vitest';
import { powerGrid } from '../../../solvers/diffusion/schedule.ts';
import {
  correlatedProblem,
  drawsOf,
  exactLaw,
  expectMoments,
  expectNear,
  levelsCalled,
  PAPER,
  SILENCE,
  TWO_MODES,
  unitProblem,
} from '../../support/diffusion.ts';

const BIPSDA = { kind: 'annealing', firstNoiseLevel: 10, lastNoiseLevel: 0.01 };
const summaryOf = ({ mean, variance }) => [mean[0], ...variance];

test('the levels are even in the seventh root', async () => {
  const levels = await levelsCalled({ ...unitProblem(1), solver: BIPSDA });
  expectNear(
    [levels.length, levels[1], levels[100], levels[199]],
    [200, 9.7814, 0.7063, 0.01],
    5e-5,
  );
  expectNear(powerGrid(10, 0.01, 5), [10, 3.0302, 0.7177, 0.1168, 0.01], 5e-5);
  expectNear(
    powerGrid(100, 0.01, 10),
    [100, 55.234, 28.874, 14.126, 6.3704, 2.5933, 0.92461, 0.27572, 0.06379, 0.01],
    5e-4,
  );
});

test('one step of the flow is Tweedie’s estimate', async () => {
  const job = (solver) => ({
    ...TWO_MODES,
    noise: { sigma: 0.2 },
    solver: { ...BIPSDA, ...solver },
  });
  const flow = await drawsOf(job({ denoise: 'ode', flowSteps: 1 }), 8);
  expect(flow).toEqual(await drawsOf(job({}), 8));
  expect(flow).not.toEqual(await drawsOf(job({ denoise: 'ode' }), 8));
});

test.each([
  ['map', 'tweedie', [0.5099, 0.2423, 0.4901]],
  ['map', 'tweedie-covariance', [0.5, 0.2448, 0.4901]],
  ['map', 'ode', [0.6144, 0.2956, 0.7552]],
  ['rto', 'tweedie', [0.5099, 0.5002, 1.0212]],
  ['rto', 'tweedie-covariance', [0.5, 0.5, 1]],
  ['rto', 'ode', [0.6144, 0.6087, 1.5717]],
])('%s with %s has its known law on a Gaussian', async (correct, denoise, law) => {
  const found = await exactLaw({ ...unitProblem(1), solver: { ...BIPSDA, correct, denoise } });
  expectNear(summaryOf(found), law, 2e-4);
});

test.each([
  ['tweedie', 0.151, [0.5488, 0.6869]],
  ['tweedie-covariance', 0.1507, [0.5485, 0.6862]],
  ['ode', 0.1719, [0.7624, 0.9947]],
])('langevin with %s has its known law on a Gaussian', async (denoise, mean, variances) => {
  const solver = { ...BIPSDA, correct: 'langevin', denoise, step: 5e-5 };
  const job = { ...unitProblem(1), solver };
  const [centre] = await drawsOf(job, 1, { random: SILENCE });
  expectNear(centre, [mean, 0], 2e-4);
  expectMoments(await drawsOf(job, 1024), [mean, 0], variances);
});

test.each([{ correct: 'rto' }, { correct: 'langevin', metropolis: true, iterations: 30 }])(
  'with the exact covariance, %o draws a correlated posterior at a single level',
  async (correction) => {
    const solver = {
      kind: 'annealing',
      denoise: 'tweedie-covariance',
      levels: [1e3],
      ...correction,
    };
    const draws = await drawsOf({ ...correlatedProblem(0.1), solver }, 20_000);
    expectMoments(draws, [0.680769, 0.284615], [0.0096154, 0.0961538]);
  },
);

test('the chain inside DAPS settles at the biased law of its step', async () => {
  // p = A²/sigma² + 1/σ², and the flow's end is the prior's one point.
  const [p, step] = [0.25 / 0.05 ** 2 + 1 / 0.2 ** 2, 4e-3];
  const { mean, variance } = await exactLaw({
    observation: [0.3],
    operator: { kind: 'matrix', matrix: [[0.5]] },
    noise: { sigma: 0.05 },
    prior: { kind: 'gaussian', mean: 0.4, std: 1e-4 },
    solver: { kind: 'daps', levels: [0.2], step, iterations: 60 },
  });
  expectNear([mean[0], variance[0]], [(60 + 10) / p, 1 / (p * (1 - (step * p) / 2))], 1e-5);
});

test('DAPS is annealing, with a step that tapers and a weight on the data', async () => {
  const shared = { levels: [2, 1], step: 0.01, iterations: 1 };
  const run = (sigma, solver) =>
    drawsOf({ ...unitProblem(sigma), solver: { ...shared, ...solver } }, 1, { random: SILENCE });
  const [plain] = await run(0.5, { kind: 'annealing', denoise: 'ode', correct: 'langevin' });
  expectNear((await run(1, { kind: 'daps', taper: 1, dataWeight: 4 }))[0], [...plain], 1e-7);
  const [first, second] = [0.01, 0.01 * (1 - 0.99 / 2)];
  const [tapered] = await run(1, { kind: 'daps', flowSteps: 1 });
  expectNear(tapered, [first / 2 + second * (1 - first / 2), 0], 1e-7);
});

test('an automatic step holds where the operator is far steeper than the data suggest', async () => {
  // The step suits |x| ≤ 1.2, and the chain starts at 10, where x⁴ is 200 times as curved.
  const draws = await drawsOf(
    {
      observation: [1],
      operator: { kind: 'square' },
      noise: { sigma: 0.05 },
      prior: { kind: 'gaussian', mean: 10, std: 1e-4 },
      solver: { kind: 'daps', levels: [100], iterations: 200 },
    },
    4,
    { random: SILENCE },
  );
  expectNear(draws[0].map(Math.abs), [1], 1e-3);
});

const REPS = { kind: 'reps', ...PAPER };

test('RePS makes 1,000 calls, in legs that start lower and lower', async () => {
  const levels = await levelsCalled({ ...unitProblem(0.5), solver: REPS });
  expect(levels).toHaveLength(1000);
  expectNear(
    [0, 9, 10, 20, 990].map((k) => levels[k]),
    [100, 0.01, 10, 9.60686, 0.10559],
    1e-5,
  );
});

test.each([
  [1, 0.02],
  [10, 0.196978],
  [2000, 0.571429],
])('%i of Adam’s steps reach %f', async (iterations, reached) => {
  const solver = { ...REPS, legs: 1, levels: 1, correct: 'adam', damping: 0.75, iterations };
  const [x] = await drawsOf({ ...unitProblem(0.5), solver }, 1, { random: SILENCE });
  expectNear(x, [reached, 0], 2e-6);
});

test.each([
  [100, 10, [0.8, 0.17505], [0.80457, 0.17262], [0.99909, 0.00032], 0.86273],
  [1000, 1, [0.8, 0.09729], [0.80194, 0.09641], [0.98999, 0.00329], 0.49618],
  [1, 1000, [0.79643, 0.19878], [0.87501, 0.15641], [0.96948, 0.00253], 0.99482],
])('RePS in %i legs of %i has its known laws', async (legs, levels, ...laws) => {
  const weights = [{ variance: 'gaussian' }, {}, { damping: 1 }];
  for (const [k, weight] of weights.entries()) {
    const law = await exactLaw({
      ...unitProblem(0.5),
      solver: { ...REPS, legs, levels, ...weight },
    });
    expectNear(summaryOf(law), [...laws[k], laws[3]], 2e-4);
  }
});

test('the conditioned SDE, given the true variance, tends to the posterior', async () => {
  const solver = { ...REPS, legs: 1, levels: 1000, path: 'sde', variance: 'gaussian' };
  expectNear(summaryOf(await exactLaw({ ...unitProblem(0.5), solver })), [0.8, 0.2, 1], 0.01);
});

test('RePS with one level in each leg is annealing by the mode, and so is DiffPIR', async () => {
  const job = { ...unitProblem(0.5), solver: { ...REPS, legs: 30, levels: 1 } };
  const levels = await levelsCalled(job);
  const draws = await drawsOf(job, 8);
  for (const solver of [
    { kind: 'annealing', correct: 'map' },
    { kind: 'diffpir', freshness: 1 },
  ]) {
    expect(await drawsOf({ ...job, solver: { ...solver, levels, ...PAPER } }, 8)).toEqual(draws);
  }
});
