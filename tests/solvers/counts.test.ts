// Samplers under noise that is not white, against posteriors that quadrature gives.
import { describe, expect, test } from 'vitest';
import { simulate } from '../../index.ts';
import { solverOf } from '../../schedulers/job/spec.ts';
import { chanceOf, posteriorOf } from '../oracles/counts.ts';
import { testArena } from '../support/arena.ts';
import { solveInProcess as solveEnsemble } from '../support/ensembles.ts';
import { solveInProcess } from '../support/estimation.ts';
import { expectAverage, modelOf } from '../support/jobs.ts';
import { noiseFrom } from '../support/noise.ts';
import { mean, streamOf } from '../support/vectors.ts';

const SOLVERS = [
  { kind: 'uhmc', burnIn: 30, samples: 200 },
  { kind: 'skrock', burnIn: 30, samples: 150 },
  { kind: 'myula', burnIn: 1000, samples: 3000 },
  { kind: 'mala', burnIn: 1500, samples: 5000 },
  { kind: 'pnp-ula', burnIn: 500, samples: 3000 },
  { kind: 'red-ula', burnIn: 500, samples: 3000 },
];
/** What the steps may cost: a share of a standard deviation in the mean, and of the variance. */
const BIAS = { mala: [0, 0], uhmc: [0.04, 0.06], skrock: [0.04, 0.06], other: [0.07, 0.1] };

/** Each pixel's mean and mean square over one chain, and the least value that it drew. */
async function momentsOf(job, change = (model) => model) {
  const arena = testArena();
  const { spec, model } = await modelOf(job, arena);
  const sampler = solverOf(spec).create(spec.solver, { model: change(model, arena), arena });
  const { burnIn, samples } = spec.solver;
  const [first, second] = [0, 1].map(() => new Float64Array(model.size));
  let least = Infinity;
  const record = (x) => {
    for (let i = 0; i < x.length; i++) {
      first[i] += x[i] / samples;
      second[i] += (x[i] * x[i]) / samples;
      least = Math.min(least, x[i]);
    }
  };
  const random = streamOf(arena);
  const state = sampler.init(random);
  for (let index = 0; index < burnIn + samples; index++) {
    random.seek(index + 1);
    sampler.step(state, random, index);
    if (index >= burnIn) {
      sampler.draw(state, random, record);
    }
  }
  return { first, second, least };
}

/** Pixel i is a copy of answer i modulo their number, so the copies give the Monte Carlo error. */
function expectPosteriors({ first, second }, answers, kind) {
  const [ofMean, ofVariance] = BIAS[kind] ?? BIAS.other;
  for (const [k, { mean: centre, variance }] of answers.entries()) {
    const copies = [...first.keys()].filter((i) => i % answers.length === k);
    const shifts = copies.map((i) => (first[i] - centre) / Math.sqrt(variance));
    const ratios = copies.map((i) => (second[i] - 2 * centre * first[i] + centre ** 2) / variance);
    expectAverage(shifts, 0, ofMean);
    expect(expectAverage(ratios, 1, ofVariance)).toBeLessThan(0.1);
  }
}

const repeated = (values, copies = 96) => Array(copies).fill(values).flat();

describe.each(SOLVERS)('$kind', (solver) => {
  test.each(
    [
      [{ kind: 'poisson', gain: 1 }, [0, 1, 3, 7], { mean: 0, std: 300 }, 40],
      [{ kind: 'poisson', gain: 2, background: 0.01 }, [0, 2, 4], { mean: 0, std: 0.2 }, 2],
      [{ kind: 'binomial', trials: 10 }, [0, 1, 6, 10], { mean: 1, std: 1 }, 7],
      [{ kind: 'geometric', gain: 40 }, [1, 20, 300], { mean: 0.5, std: 0.3 }, 3],
      [{ kind: 'poisson-gaussian', gain: 1, sigma: 0.5 }, [-0.5, 0.6, 8], { mean: 1, std: 5 }, 30],
    ].slice(0, solver.kind === 'red-ula' ? 1 : undefined),
  )('finds the posterior under %j', async (noise, readings, prior, top) => {
    const observation = repeated(readings);
    const job = { observation, noise, prior: { kind: 'gaussian', ...prior }, solver };
    const moments = await momentsOf(job);
    expect(moments.least).toBeGreaterThanOrEqual(0);
    const answers = readings.map((y) => posteriorOf(noise, y, prior, top));
    expectPosteriors(moments, answers, solver.kind);
  });

  test('is not held back by a few pixels that are far surer than the rest', async () => {
    const levels = [1e-3, 1, 2, 3];
    const job = {
      observation: repeated([-2, -2, -2, -2]),
      noise: { sigma: repeated(levels) },
      prior: { kind: 'gaussian', mean: 0, std: 4 },
      solver,
    };
    const answers = levels.map((sigma) => {
      const variance = 1 / (sigma ** -2 + 1 / 16);
      return { mean: (-2 * variance) / sigma ** 2, variance };
    });
    const moments = await momentsOf(job);
    expectPosteriors(moments, answers, solver.kind);
  });

  test('takes an operator that is not linear', async () => {
    const bend = (x) => x + Math.tanh(x);
    const noise = { kind: 'gaussian', sigma: 3 };
    const job = {
      observation: repeated([2], 96),
      noise,
      prior: { kind: 'gaussian', mean: 0, std: 1 },
      solver,
    };
    const moments = await momentsOf(job, (model, arena) => {
      const operator = {
        ...model.operator,
        spectrum: { least: 0, greatest: 4 },
        adjoint: undefined,
        normal: undefined,
        forward(x, out) {
          for (let i = 0; i < x.length; i++) out[i] = bend(x[i]);
        },
        vjp(x, cotangent, out) {
          for (let i = 0; i < x.length; i++) out[i] = cotangent[i] * (2 - Math.tanh(x[i]) ** 2);
        },
      };
      const likelihood = noiseFrom(noise).likelihood({ ...model, operator }, arena);
      return { ...model, operator, likelihood };
    });
    const grid = Array.from({ length: 1200 }, (_, j) => j / 100 - 6);
    const weights = grid.map((x) => chanceOf(noise, 2, bend(x)) * Math.exp((-x * x) / 2));
    const moment = (power) => mean(grid.map((x, j) => weights[j] * x ** power)) / mean(weights);
    expectPosteriors(
      moments,
      [{ mean: moment(1), variance: moment(2) - moment(1) ** 2 }],
      solver.kind,
    );
  });
});

test.each(SOLVERS.slice(0, 4))(
  '$kind separates two sources whose light is mixed',
  async (solver) => {
    const [mixing, counts, pairs] = [
      [
        [0.8, 0.3],
        [0.1, 0.6],
      ],
      [1, 5],
      32,
    ];
    const noise = { kind: 'poisson', gain: 1 };
    const matrix = Array.from({ length: 2 * pairs }, (_, i) =>
      Array.from({ length: 2 * pairs }, (_, j) => (i >> 1 === j >> 1 ? mixing[i % 2][j % 2] : 0)),
    );
    const moments = await momentsOf({
      observation: repeated(counts, pairs),
      operator: { kind: 'matrix', matrix },
      noise,
      prior: { kind: 'gaussian', mean: 0, std: 10 },
      solver,
    });
    const points = Array.from({ length: 150 * 150 }, (_, j) =>
      [(j % 150) + 0.5, Math.floor(j / 150) + 0.5].map((v) => v / 5),
    );
    const weights = points.map(([a, b]) =>
      mixing.reduce(
        (weight, row, i) => weight * chanceOf(noise, counts[i], row[0] * a + row[1] * b),
        Math.exp(-(a * a + b * b) / 200),
      ),
    );
    const moment = (k, power) =>
      mean(points.map((x, j) => weights[j] * x[k] ** power)) / mean(weights);
    const answers = [0, 1].map((k) => ({
      mean: moment(k, 1),
      variance: moment(k, 2) - moment(k, 1) ** 2,
    }));
    expectPosteriors(moments, answers, solver.kind);
  },
);

// Rates drawn from θ·exp(−θx) give geometric counts, whose likeliest θ is 1 over their mean.
test.each([0.3, 4])(
  'SAPG finds the weight of sparse rates of mean %d, and their mode',
  async (level) => {
    const random = streamOf(testArena());
    const truth = Array.from({ length: 2000 }, () => -level * Math.log(random.uniform()));
    const noise = { kind: 'poisson', gain: 1 };
    const observation = await simulate({ truth, noise });
    const found = await solveInProcess({
      observation,
      noise,
      prior: { kind: 'l1' },
      solver: { kind: 'soul', estimator: 'map' },
    });
    const { weight } = found.parameters;
    // Smoothing the prior and MYULA's step each widen the rates by a few percent.
    expect(Math.abs(weight * mean(observation.data) - 1)).toBeLessThan(0.1);
    for (const [i, count] of observation.data.entries()) {
      expect(Math.abs(found.mean[i] * (1 + weight) - count)).toBeLessThanOrEqual(2e-3 * count);
    }
  },
);

test('SAPG finds the weight where the counts are in other units than the picture', async () => {
  const random = streamOf(testArena());
  const truth = Array.from({ length: 1000 }, () => -1e-4 * Math.log(random.uniform()));
  const noise = { kind: 'binomial', trials: 200, gain: 1e-3 };
  const job = { observation: await simulate({ truth, noise }), noise, prior: { kind: 'l1' } };
  const { parameters } = await solveInProcess({ ...job, solver: { kind: 'soul' } });
  expect(Math.abs(parameters.weight * mean(truth) - 1)).toBeLessThan(0.1);
});

test('tempered SMC finds the posterior and the evidence of counts', async () => {
  const [noise, counts, prior] = [{ kind: 'poisson', gain: 1 }, [0, 4], { mean: 1, std: 2 }];
  const run = await solveEnsemble({
    observation: counts,
    noise,
    prior: { kind: 'gaussian', ...prior },
    solver: { kind: 'tempered-smc', particles: 2048 },
  });
  const answers = counts.map((y) => posteriorOf(noise, y, prior, 14));
  const evidence = Math.log(answers[0].evidence * answers[1].evidence);
  expect(run.logEvidenceError).toBeLessThan(0.06);
  expect(Math.abs(run.logEvidence - evidence)).toBeLessThan(4 * run.logEvidenceError);
  // Four standard errors, for 1,500 independent draws of laws no heavier than the exponential.
  for (const [i, { mean: centre, variance }] of answers.entries()) {
    expect(Math.abs(run.mean[i] - centre)).toBeLessThan(4 * Math.sqrt(variance / 1500));
    expect(Math.abs(run.std[i] ** 2 / variance - 1)).toBeLessThan(4 * Math.sqrt(8 / 1500));
  }
});
