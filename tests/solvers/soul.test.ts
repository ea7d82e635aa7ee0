import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run, simulate } from '../../index.ts';
import { Arena } from '../../numerics/arena.ts';
import { dot } from '../../numerics/vector.ts';
import { estimationOptions } from '../../solvers/estimation/options.ts';
import { createSapg } from '../../solvers/estimation/sapg.ts';
import { Soul } from '../../solvers/estimation/soul.ts';
import { solveInProcess } from '../support/estimation.ts';
import { expectAverage, filled, modelOf, scratchFolder } from '../support/jobs.ts';
import { largestGap, mean, normalArray, streamOf } from '../support/vectors.ts';

const solver = { kind: 'soul' };
const SEEDS = [1, 2, 3, 4, 5, 6];

/** `pick` of the result, for several seeds. */
async function replicates(job, pick) {
  const results = [];
  for (const seed of SEEDS) {
    results.push(pick(await solveInProcess({ solver, ...job, seed })));
  }
  return results;
}

describe('the location of a Gaussian prior', () => {
  const y = normalArray(50, 2).map((v) => 3 + 2 * v);
  const job = (estimation) => ({
    observation: [...y],
    noise: { sigma: 1 },
    prior: { kind: 'gaussian', mean: 'auto', std: 2 },
    solver,
    estimation: {
      warmUp: 0,
      iterations: 1000,
      step: 0.5,
      parameters: { mean: { start: -5 } },
      ...estimation,
    },
  });
  const estimates = (estimation) => replicates(job(estimation), (r) => r.parameters.mean);

  test.each([
    { step: 0.2 },
    { step: 1.4 },
    { averaging: 'weighted', averageFrom: 100 },
    { iterations: 200, batchGrowth: 0.5, stepDecay: 0.3, learningRateDecay: 0.9 },
  ])('is the mean of y, with %o', async (estimation) => {
    expect(expectAverage(await estimates(estimation), mean(y))).toBeLessThan(0.015);
  });

  test('shrinks to Σy/(d + κ(τ² + σ²)) under a ridge, and by λ(τ² + σ²)/d under a lasso', async () => {
    const ridge = await estimates({ parameters: { mean: { ridge: 4 } } });
    expect(expectAverage(ridge, (50 * mean(y)) / (50 + 4 * 5))).toBeLessThan(0.015);
    const lasso = await estimates({ parameters: { mean: { lasso: 10 } } });
    expect(expectAverage(lasso, mean(y) - 1)).toBeLessThan(0.015);
  });

  test('settles on the nearer bound, and says so', async () => {
    const { parameters, warnings } = await solveInProcess(
      job({ parameters: { mean: { bounds: [-1, 1.5], start: -1 } } }),
    );
    expect(parameters.mean).toBeCloseTo(1.5, 10);
    expect(warnings.join()).toMatch(/prior.mean ran into its bound/);
  });

  test('is averaged from the given start, plainly or by the rates', async () => {
    for (const averaging of ['plain', 'weighted']) {
      const result = await solveInProcess(job({ iterations: 30, averageFrom: 2, averaging }));
      const kept = result.parameterTrace.rows.slice(3);
      const weights = kept.map(([n]) => (averaging === 'plain' ? 1 : (n + 1) ** -0.8));
      const expected = mean(kept.map(([, value], k) => value * weights[k])) / mean(weights);
      expect(result.parameters.mean).toBeCloseTo(expected, 4);
    }
  });

  test('scatters less with more chains, or longer batches', async () => {
    async function scatter(more) {
      const { parameterTrace } = await solveInProcess(
        job({ learningRate: 1, learningRateDecay: 0, step: 0.8, ...more }),
      );
      return mean(parameterTrace.rows.slice(10).map(([, value]) => (value - mean(y)) ** 2));
    }
    // At a rate of 1 an iterate is the mean of its draws, and this step makes those independent.
    // A variance from 240 iterates is good to 9%, and so a ratio to 13%.
    const single = await scatter({});
    expect(Math.abs(Math.log(single / (await scatter({ chains: 8 })) / 8))).toBeLessThan(0.5);
    expect(Math.abs(Math.log(single / (await scatter({ batch: 8 })) / 8))).toBeLessThan(0.5);
  });
});

test.each([
  [0.1, 0.472365],
  [0.01, 0.497193],
])('at a step of %d, a precision of 0.5 is biased to %d', async (step, limit) => {
  const job = {
    observation: filled([2000], Math.sqrt(3)),
    noise: { sigma: 1 },
    prior: { kind: 'gaussian' },
    estimation: { warmUp: 0, iterations: 1000, averageFrom: 300, batch: 0.1 / step, step },
  };
  const estimates = await replicates(job, ({ parameters }) => parameters.std ** -2);
  // Small enough to tell either limit from the other.
  expect(expectAverage(estimates, limit)).toBeLessThan(0.003);
});

test('with θ frozen, a mode of precision p has the variance 1/(p(1 − γp/2))', async () => {
  const arena = new Arena();
  const job = {
    observation: filled([40000], 0),
    noise: { sigma: 1 },
    prior: { kind: 'gaussian', std: 1 },
  };
  const { model } = await modelOf(job, arena);
  const options = estimationOptions.parse({ warmUp: 0, step: 0.4 });
  const sapg = createSapg(options, { weights: [1] }, model, arena);
  const soul = new Soul(sapg, options);
  const chain = sapg.startChain();
  const nothing = new Float32Array();
  for (let update = 0; update < 20; update++) {
    soul.advance(chain, streamOf(arena), nothing);
    soul.update(nothing, 1);
  }
  const ratio = (dot(chain.position, chain.position) / 40000) * 2 * 0.6;
  expect(Math.abs(ratio - 1)).toBeLessThan(4 * Math.sqrt(2 / 40000));
  arena.release();
});

describe('the noise level', () => {
  const data = normalArray(4000, 3).map((v) => 2 * v);
  const mask = data.map((_, i) => i % 4);
  const estimation = {
    noiseRule: 'marginal',
    warmUp: 5,
    iterations: 800,
    step: 0.5,
    parameters: { sigma: { start: 1 } },
  };
  const job = {
    observation: [...data],
    operator: { kind: 'mask', mask: [...mask] },
    prior: { kind: 'gaussian', std: 1 },
    estimation,
  };
  const power = mean(data.filter((_, i) => mask[i]).map((v) => v * v));

  test('reaches σ² = mean(y²) − τ² over the observed values, free of the step’s bias', async () => {
    const estimates = await replicates(job, ({ parameters }) => parameters.sigma ** 2);
    expect(expectAverage(estimates, power - 1)).toBeLessThan(0.005);
  });

  test('leaves out the coupling of a split model', async () => {
    const split = { kind: 'ls-myula', coupling: 0.5, chains: 1, burnIn: 0, samples: 1 };
    const estimates = await replicates({ ...job, solver: split }, (r) => r.parameters.sigma ** 2);
    expect(expectAverage(estimates, power - 1.5)).toBeLessThan(0.01);
  });
});

describe('logistic regression', () => {
  test('the prior’s mean comes out as the average of the coefficients’ posterior means', async () => {
    const job = {
      operator: { kind: 'matrix', matrix: { shape: [100, 4], data: normalArray(400, 5) } },
      noise: { kind: 'logistic' },
      prior: { kind: 'gaussian', mean: 'auto', std: 1 },
    };
    const observation = await simulate({ ...job, truth: [1, 0.5, 2, 0] });
    const sampler = { kind: 'mala', chains: 1, burnIn: 200, samples: 2000 };
    const gaps = await replicates(
      {
        ...job,
        observation,
        solver: sampler,
        estimation: { warmUp: 10, iterations: 2000, step: 0.005 },
      },
      (result) => result.parameters.mean - mean(result.mean),
    );
    expect(expectAverage(gaps, 0)).toBeLessThan(0.02);
  });

  test('fixed and random effects maximise the marginal likelihood, found by quadrature', async () => {
    const [groups, each] = [20, 10];
    const rows = groups * each;
    const v = normalArray(rows, 6);
    const matrix = Array.from(v, (_, i) =>
      Array.from({ length: groups }, (_, g) => +(i % groups === g)),
    );
    const job = { operator: { kind: 'matrix', matrix }, prior: { kind: 'gaussian' } };
    const noise = { kind: 'logistic', covariates: [...v] };
    const truth = [...normalArray(groups, 7).map((u) => 1.5 * u)];
    const observation = await simulate({ ...job, truth, noise: { ...noise, coefficients: [1] } });
    const lasso = 5;
    function objective(beta, std) {
      let total = -lasso * Math.abs(beta);
      for (let g = 0; g < groups; g++) {
        let integral = 0;
        for (let u = -5; u <= 5; u += 0.25) {
          let density = Math.exp((-u * u) / 2);
          for (let i = g; i < rows; i += groups) {
            density /= 1 + Math.exp((1 - 2 * observation.data[i]) * (beta * v[i] + std * u));
          }
          integral += density;
        }
        total += Math.log(integral);
      }
      return total;
    }
    let [beta, std] = [1, 1];
    for (let step = 0, h = 1e-4; step < 60; step++) {
      beta += (0.02 * (objective(beta + h, std) - objective(beta - h, std))) / (2 * h);
      std += (0.05 * (objective(beta, std + h) - objective(beta, std - h))) / (2 * h);
    }
    const estimation = {
      chains: 4,
      warmUp: 0,
      iterations: 2000,
      averageFrom: 400,
      step: 0.04,
      learningRate: 3,
      parameters: { coefficients: { lasso } },
    };
    const found = await replicates({ ...job, noise, observation, estimation }, (r) => r.parameters);
    // The step inflates an effect's posterior variance by γp/2, about 4%, and so the std by under 1%.
    expect(
      expectAverage(
        found.map((p) => p.std),
        std,
        0.01 * std,
      ),
    ).toBeLessThan(0.03);
    expect(
      expectAverage(
        found.map((p) => p.coefficients[0]),
        beta,
        0.003,
      ),
    ).toBeLessThan(0.005);
  });
});

describe('the estimate of x', () => {
  const y = normalArray(40, 8).map((v) => 3 * v);
  const job = { observation: [...y], noise: { sigma: 2 }, solver: { ...solver, estimator: 'map' } };
  const gaussian = { kind: 'gaussian', std: 1 };

  test('is the mode: a soft threshold under ℓ1, and a shrinkage under a Gaussian', async () => {
    const gains = y.map((_, i) => 0.2 + i / 20);
    const matrix = Array.from(gains, (gain, i) =>
      Array.from(gains, (_, j) => (i === j ? gain : 0)),
    );
    const operator = { kind: 'matrix', matrix };
    const sparse = await solveInProcess({ ...job, operator, prior: { kind: 'l1', weight: 0.25 } });
    const soft = y.map(
      (v, i) => (Math.sign(v) * Math.max(0, Math.abs(gains[i] * v) - 1)) / gains[i] ** 2,
    );
    expect(largestGap(sparse.mean, soft)).toBeLessThan(2e-3);
    expect(sparse.warnings).toEqual([]);
    const smooth = await solveInProcess({ ...job, prior: gaussian });
    expect(
      largestGap(
        smooth.mean,
        y.map((v) => v / 5),
      ),
    ).toBeLessThan(1e-5);
  });

  test('is the posterior mean by default', async () => {
    const estimation = { chains: 2, warmUp: 0, iterations: 1000, step: 0.8 };
    const result = await solveInProcess({ ...job, prior: gaussian, solver, estimation });
    // A thousand independent draws, of variance 1.6 at this step.
    expect(
      largestGap(
        result.mean,
        y.map((v) => v / 5),
      ),
    ).toBeLessThan(4 * Math.sqrt(1.6 / 1000));
  });
});

test('the table example runs, keeps a bounded trace, and its job.yaml is the same job', async () => {
  const out = scratchFolder();
  const set = ['estimation={warmUp: 10, iterations: 990}'];
  const { summary, maps } = await run('examples/soul/logistic.yaml', { out, set }).result;
  expect(summary.solver.guarantee).toBe('point');
  expect(Object.keys(maps)).toEqual(['mean']);
  // 200 cases fix the mean of five coefficients to about 0.15.
  expect(Math.abs(summary.parameters.mean - 1)).toBeLessThan(0.3);
  const [header, ...rows] = readFileSync(join(out, 'estimation.csv'), 'utf8').trim().split('\n');
  expect(header).toBe('update,mean');
  expect(rows.map((row) => Number.parseInt(row, 10))).toEqual(
    Array.from({ length: 251 }, (_, k) => 4 * k),
  );
  expect((await run(join(out, 'job.yaml'), { out }).result).summary).toEqual(summary);
});

test.each([
  [{ parameters: { mean: {} } }, /estimation.parameters.mean: this job estimates weight/],
  [{ parameters: { weight: { start: 0 } } }, /estimation.parameters.weight.start: .* is positive/],
  [{ iterations: 10, averageFrom: 10 }, /estimation.averageFrom: leaves nothing/],
  [{ warmUp: 0, step: 100 }, /diverged at step \d+. Lower estimation.step/],
])('%j is refused', async (estimation, message) => {
  const job = { observation: [1, 5, 2], noise: { sigma: 1 }, solver, estimation };
  await expect(solveInProcess(job)).rejects.toThrow(message);
});
