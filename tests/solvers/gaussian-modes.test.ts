// With the identity and a Gaussian prior every pixel is an independent copy of one mode, so the
// spread over pixels measures the Monte Carlo error.

import { expect, test } from 'vitest';
import { Arena } from '../../numerics/arena.ts';
import { combine, combine3 } from '../../numerics/vector.ts';
import { parseJob, solverOf } from '../../schedulers/job/spec.ts';
import { myulaMove } from '../../solvers/langevin/myula.ts';
import { posteriorTarget } from '../../solvers/langevin/target.ts';
import { SplitModel } from '../../solvers/split/split-model.ts';
import { expectAverage, filled, meanSquares, modelOf, solve } from '../support/jobs.ts';
import { largestGap, mean, normalArray, normalVector, streamOf } from '../support/vectors.ts';

/** a = σ² = 1, y = 2 and a prior precision of 1/2: the posterior has precision 3/2 and mean 4/3. */
const mode = (solver, pixels = 1024) => ({
  observation: filled([pixels], 2),
  noise: { sigma: 1 },
  prior: { kind: 'gaussian', std: Math.SQRT2 },
  solver: { chains: 2, burnIn: 200, samples: 1000, ...solver },
});

test.each([
  [{ kind: 'uhmc' }, 4 / 3, 1 / 1.5],
  [{ kind: 'uhmc', step: 1.55, leaps: 6, persistence: 0.3 }, 4 / 3, 1 / 1.5],
  [{ kind: 'uhmc', step: 1, leaps: 1, persistence: 0 }, 4 / 3, 1 / 1.5],
  [{ kind: 'myula', step: 0.4 }, 4 / 3, 1 / (1.5 * (1 - 0.3))],
  [{ kind: 'skrock', stages: 15, step: 1 / 1.5 }, 4 / 3, 0.979003 / 1.5],
  [{ kind: 'skrock', stages: 15, step: 10 / 1.5 }, 4 / 3, 0.916992 / 1.5],
  [{ kind: 'mala', samples: 8000, burnIn: 1000 }, 4 / 3, 1 / 1.5],
  [{ kind: 'mala', samples: 8000, step: 0.1 }, 4 / 3, 1 / 1.5],
  [{ kind: 'ls-myula', coupling: 0.5, step: 0.6 }, 1.428571, 0.919414],
  [{ kind: 'sgs', coupling: 0.5, step: 0.6 }, 1.428571, 1.153846],
  [
    { kind: 'ls-skrock', coupling: 0.5, stages: 15, step: 6 / 7 },
    1.428571,
    1 / 3 + (4 / 9) * 0.857143 * 0.979003,
  ],
])('%o has the mean and variance of its discrete chain', async (solver, answer, variance) => {
  const result = await solve(mode(solver));
  expectAverage(result.maps.mean.data, answer);
  // Rao-Blackwellised variances hold a constant part, which the n/(n − 1) correction also touches.
  const error = expectAverage(
    meanSquares(result, () => answer),
    variance,
    variance / 2000,
  );
  expect(error / variance).toBeLessThan(0.003);
  const widths = result.maps.upper.data.map((upper, i) => upper - result.maps.lower.data[i]);
  expect(mean(widths) / (2 * 1.644854 * Math.sqrt(variance))).toBeCloseTo(1, 1.5);
});

test('MYULA has lag-one correlation 1 − h, and sees θ|x|²/2 through its prox as θ/(1 + λθ)', () => {
  Arena.scoped((arena) => {
    const [size, weight, smoothing, step] = [40000, 3, 0.5, 0.25];
    const prox = 1 / (1 + smoothing * weight);
    const gradient = (x, out) => combine(out, 1 / smoothing, x, -prox / smoothing, x);
    const move = myulaMove({ size, gradient }, step, arena);
    const x = arena.vector(size);
    const random = streamOf(arena);
    let before = x.slice();
    for (let i = 0; i < 50; i++) {
      before = x.slice();
      move.apply(x, random);
    }
    const precision = weight / (1 + smoothing * weight);
    const variance = 1 / (precision * (1 - (step * precision) / 2));
    expectAverage(
      x.map((v) => v * v),
      variance,
    );
    expectAverage(
      x.map((v, i) => v * before[i]),
      (1 - step * precision) * variance,
    );
  });
});

test.each([
  ['ls-myula', 1.318681],
  ['sgs', 1.846154],
])('the latent variable of %s has the known moments', async (kind, variance) => {
  const arena = new Arena();
  const { spec, model } = await modelOf(mode({ kind, coupling: 0.5, step: 0.6 }, 40000), arena);
  const sampler = solverOf(spec).create(spec.solver, { model, coupling: 0.5, arena });
  const random = streamOf(arena);
  const state = sampler.init(random);
  for (let i = 0; i < 30; i++) {
    sampler.step(state, random, i);
  }
  expectAverage(state.position, 1.142857);
  expectAverage(
    state.position.map((z) => (z - 1.142857) ** 2),
    variance,
  );
  arena.release();
});

test.each(['periodic', 'extend'])(
  'with a %s blur, the two forms of the latent gradient agree, and tend to the plain one',
  async (boundary) => {
    const arena = new Arena();
    const job = {
      observation: { shape: [9, 12], data: normalArray(108) },
      operator: {
        kind: 'blur',
        kernel: [
          [1, 3],
          [2, 0.5],
        ],
        boundary,
      },
      noise: { sigma: 0.7 },
      prior: { kind: 'tv', weight: 0.8 },
    };
    const { model } = await modelOf(job, arena);
    const { operator, observation, size } = model;
    const z = normalVector(arena, size, 2);
    const gradientOf = (target) => {
      const out = arena.vector(size);
      target.gradient(z, out);
      return out;
    };
    // Aᵀ(σ²I + ρ²AAᵀ)⁻¹(Az − y) + P(z), with the inverse by Richardson's iteration.
    const [residual, solved, product] = [0, 1, 2].map(() => arena.vector(108));
    const expected = arena.vector(size);
    operator.forward(z, residual);
    combine(residual, 1, residual, -1, observation);
    for (let i = 0; i < 60; i++) {
      operator.forward(expected, product);
      combine3(solved, 1 - 0.49, solved, -0.3, product, 1, residual);
      operator.adjoint(solved, expected);
    }
    model.prior.addGradient(z, model.smoothing(), expected);
    expect(
      largestGap(gradientOf(new SplitModel(model, 0.3, arena).target()), expected),
    ).toBeLessThan(2e-3);
    const plain = gradientOf(posteriorTarget(model));
    expect(largestGap(plain, expected)).toBeGreaterThan(0.1);
    expect(largestGap(gradientOf(new SplitModel(model, 1e-5, arena).target()), plain)).toBeLessThan(
      2e-3,
    );
    arena.release();
  },
);

test('MALA gives the weights, mean and variance of a two-component posterior', async () => {
  // Prior ½N(−1.5, 1) + ½N(1.5, 1), y = 0.5, σ = 2: components of variance 0.8 at −1.1 and 1.3.
  const weight = 1 / (1 + Math.exp(-0.3));
  const { maps } = await solve({
    observation: [0.5],
    noise: { sigma: 2 },
    prior: { kind: 'mixture', means: [[-1.5], [1.5]], covariances: [1, 1] },
    solver: { kind: 'mala', burnIn: 1000, samples: 50000 },
  });
  const variance = 0.8 + weight * (1 - weight) * 2.4 ** 2;
  const ess = 20000;
  expect(maps.ess.data[0]).toBeGreaterThan(ess);
  expect(Math.abs(maps.mean.data[0] - (-1.1 + 2.4 * weight))).toBeLessThan(
    4 * Math.sqrt(variance / ess),
  );
  expect(Math.abs(maps.std.data[0] ** 2 / variance - 1)).toBeLessThan(4 * Math.sqrt(2 / ess));
});

test('chains that are stuck in different modes are reported as unconverged', async () => {
  const { summary } = await solve({
    observation: [0],
    noise: { sigma: 100 },
    prior: { kind: 'mixture', means: [[-20], [20]], covariances: [1, 1] },
    solver: { kind: 'skrock', chains: 8 },
  });
  expect(summary.diagnostics.converged).toBe(false);
  expect(summary.diagnostics.traces.at(-1).rhat).toBeGreaterThan(1.3);
  expect(summary.warnings.join()).toMatch(/different modes/);
});

test('a mixture therefore gets an ensemble, unless the job names a solver', () => {
  const prior = { kind: 'mixture', means: [[-20], [20]], covariances: [1, 1] };
  expect(parseJob({ observation: [0], prior }).solver.kind).toBe('tempered-smc');
});
