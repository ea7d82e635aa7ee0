// ProxDiffPIR, and the corrections for likelihoods that are not Gaussian.
import { expect, test } from 'vitest';
import { simulate } from '../../../index.ts';
import { admmProx } from '../../../solvers/diffusion/corrections/counts.ts';
import { byProx, quasiNewton } from '../../../solvers/diffusion/corrections/optimise.ts';
import { timestepLevels } from '../../../solvers/diffusion/schedule.ts';
import { testArena } from '../../support/arena.ts';
import {
  drawsOf,
  exactLaw,
  expectMoments,
  expectNear,
  levelsCalled,
  momentsOf,
  PAPER,
  settingOf,
  unitProblem,
} from '../../support/diffusion.ts';
import { filled } from '../../support/jobs.ts';
import { normalArray } from '../../support/vectors.ts';

const PROX = { kind: 'prox-diffpir', levels: 99, ...PAPER };

test('the timesteps are those of the authors’ code', async () => {
  const levels = timestepLevels();
  expectNear([levels[999] / 157.41, levels[499] / 3.4241, levels[0] / 0.01], [1, 1, 1], 6e-5);
  expect(1 / (1 + levels[999] ** 2)).toBeCloseTo(4.0358e-5, 9);
  const called = await levelsCalled({ ...unitProblem(1), solver: PROX });
  const times = called.map((level) => levels.indexOf(level));
  expect([...times.slice(0, 4), ...times.slice(-3)]).toEqual([999, 899, 857, 825, 15, 10, 5]);
});

/** One level, under a prior that is the point 0.5. Both operators are 1, but are solved apart. */
async function proxOf(noise, y, pull) {
  const found = [];
  for (const operator of [{ kind: 'identity' }, { kind: 'matrix', matrix: [[1]] }]) {
    const prior = { kind: 'gaussian', mean: 0.5, std: 1e-5 };
    const solver = { ...PROX, levels: [1], priorWeight: pull };
    found.push((await drawsOf({ observation: [y], operator, noise, prior, solver }, 1))[0][0]);
  }
  return found;
}

const POISSON = { kind: 'poisson', gain: 0.2 };
const BINOMIAL = { kind: 'binomial', gain: 0.4, trials: 10 };
const GEOMETRIC = { kind: 'geometric', gain: 40 };

test.each([
  [POISSON, 0.6, [0.568729, 0.553054, 0.6]],
  [{ ...POISSON, background: 0.005 }, 0.6, [0.565239, 0.550305, 0.595]],
  [BINOMIAL, 6, [0.378583, 0.389203, 0.366516]],
  [GEOMETRIC, 50, [0.604321, 0.566118, 0.808108]],
  [POISSON, 0, [0, 0, 0]],
])('the correction under %o, given %f', async (noise, y, known) => {
  for (const [k, pull] of [4, 8, 1e-7].entries()) {
    expectNear(await proxOf(noise, y, pull), [known[k], known[k]], 1e-4);
  }
});

test('counts with no likeliest rate still have a prox', async () => {
  expectNear(await proxOf(POISSON, 0, 20), [0.25, 0.25], 1e-5);
  for (const [noise, y, slope] of [
    [BINOMIAL, 10, (u) => -25 / Math.expm1(2.5 * u)],
    [GEOMETRIC, 1, (u) => -0.025 / Math.expm1(0.025 * u)],
  ]) {
    const roots = await proxOf(noise, y, 4);
    expectNear(
      roots.map((u) => slope(u) + 4 * (u - 0.5)),
      [0, 0],
      1e-3,
    );
  }
});

test.each([
  [POISSON, 0.5],
  [BINOMIAL, 10 * (1 - Math.exp(-1.25))],
  [GEOMETRIC, 1 / (1 - Math.exp(-0.0125))],
])('a grey picture under %o averages %f', async (noise, wanted) => {
  const { data } = await simulate({ truth: filled([100, 100], 0.5), noise });
  const { mean, std } = momentsOf(Array.from(data, (y) => [y]));
  expectNear(mean, [wanted], (4 * std[0]) / 100);
});

test.each(['periodic', 'extend'])(
  'ADMM and L-BFGS agree under a lopsided %s blur',
  async (boundary) => {
    const kernel = [
      [5, 2, 0],
      [1, 3, 0],
      [0, 0, 1],
    ];
    const operator = { kind: 'blur', kernel, boundary };
    const noise = { ...POISSON, background: 0.02 };
    const observation = await simulate({ truth: filled([9, 7], 0.3), operator, noise });
    const arena = testArena();
    const job = { observation, operator, noise, prior: { kind: 'gaussian', std: 1 } };
    const setting = await settingOf(job, 2, arena);
    const { model, batch, scales } = setting;
    const mean = arena.copyOf(normalArray(2 * model.size).map((z) => 0.3 + 0.3 * z));
    const [first, second] = [
      byProx(admmProx(model, 500, arena), setting),
      quasiNewton(setting, scales, 500),
    ].map((minimise) => {
      const out = batch.vector(model.size);
      minimise({ mean, variance: 1 / 8 }, out);
      return [...out];
    });
    expect(Math.min(...first)).toBe(0);
    expectNear(first, second, 1e-3);
  },
);

test.each([
  [0, [0.8764, 0.1516, 0.975]],
  [0.5, [0.8155, 0.155, 0.8277]],
  [1, [0.8068, 0.0917, 0.4803]],
])('at a freshness of %f the whole loop has its known law', async (freshness, law) => {
  const { mean, variance } = await exactLaw({
    ...unitProblem(0.5),
    solver: { ...PROX, freshness },
  });
  // The authors stop at the level 0.01, and this goes on to 0.
  expectNear([mean[0], ...variance], law, 7e-4);
});

/** The posterior of one positive value under N(3, 1), given four counts, by quadrature. */
function posteriorOf(energy) {
  const grid = Array.from({ length: 4000 }, (_, k) => (k + 0.5) / 400);
  const weights = grid.map((x) => Math.exp(-energy(x) - (x - 3) ** 2 / 2));
  const moment = (power) => grid.reduce((sum, x, k) => sum + weights[k] * x ** power, 0);
  return [[moment(1) / moment(0)], [moment(2) / moment(0) - (moment(1) / moment(0)) ** 2]];
}

const ONE_LEVEL = { kind: 'annealing', denoise: 'tweedie-covariance', levels: [1e3] };

test.each([true, false])('MALA is exact beside the wall at zero; kernels: %s', async (withSpec) => {
  const job = {
    observation: [0, 0, 1, 0],
    operator: { kind: 'matrix', matrix: [[1], [1], [1], [1]] },
    noise: { kind: 'poisson', gain: 1, background: 0.5 },
    prior: { kind: 'gaussian', mean: 3, std: 1 },
    solver: { ...ONE_LEVEL, correct: 'langevin', metropolis: true, step: 0.2, iterations: 100 },
  };
  const [mean, variance] = posteriorOf((x) => 4 * x - Math.log(x + 0.5));
  const found = momentsOf(await drawsOf(job, 4000, { withSpec }));
  expectNear(found.mean, mean, 4 * Math.sqrt(variance[0] / 4000));
  // The law is nearly exponential, so its variance has twice a Gaussian's error.
  expectNear(found.variance, variance, 8 * variance[0] * Math.sqrt(2 / 4000));
});

test.each([true, false])(
  'RTO nears the posterior of many counts; kernels: %s',
  async (withSpec) => {
    const operators = [
      { kind: 'matrix', matrix: [[0.1], [0.1]] },
      { kind: 'attenuation', intensity: 150 },
    ];
    const job = {
      observation: [100, 110],
      operator: { kind: 'compose', operators },
      noise: { kind: 'poisson', gain: 1 },
      prior: { kind: 'gaussian', mean: 3, std: 1 },
      solver: ONE_LEVEL,
    };
    const known = posteriorOf((x) => 300 * Math.exp(-0.1 * x) + 21 * x - 280);
    expectMoments(await drawsOf(job, 4000, { withSpec }), ...known);
  },
);
