// The kernels for small models must agree with the model's own parts, called draw by draw.
import { expect, test } from 'vitest';
import { BatchedModel } from '../../models/batched/model.ts';
import { Matrices } from '../../numerics/batch/matrices.ts';
import { testArena } from '../support/arena.ts';
import { expectNear } from '../support/diffusion.ts';
import { modelOf } from '../support/jobs.ts';
import { normalArray, normalVector } from '../support/vectors.ts';

const COUNT = 6;
const MATRIX = {
  kind: 'matrix',
  matrix: { shape: [5, 3], data: normalArray(15).map((z) => z / 2) },
};
const MIXTURE = {
  kind: 'mixture',
  weights: [3, 1],
  means: [
    [1, 0, -1],
    [-1, 0.5, 0],
  ],
  covariances: [
    [
      [1, 0.5, 0.2],
      [0.5, 2, -0.3],
      [0.2, -0.3, 0.5],
    ],
    [
      [0.3, 0, 0],
      [0, 0.6, 0.1],
      [0, 0.1, 1],
    ],
  ],
};

async function batchedOf(job) {
  const arena = testArena();
  const whole = {
    observation: [3, 0, 7, 1, 2],
    operator: MATRIX,
    noise: { sigma: 2 },
    prior: MIXTURE,
  };
  const { spec, model } = await modelOf({ ...whole, solver: { kind: 'annealing' }, ...job }, arena);
  const batched = new BatchedModel(model, COUNT, arena, spec);
  return { model, arena, batched, x: normalVector(arena, batched.batch.lanes * model.size) };
}

test.each([
  MIXTURE,
  { ...MIXTURE, covariances: [0.5, 2] },
  { kind: 'gaussian', mean: 1, std: [0.5, 1, 2] },
])('prior %#: the mean is D, and the covariance σ² times its slope', async (prior) => {
  const { model, arena, batched, x } = await batchedOf({ prior });
  const { batch } = batched;
  const [mean, covariance] = [batch.vector(3), new Matrices(batch, 3)];
  const denoised = (point, level) => {
    const out = arena.vector(3);
    model.prior.denoiser.denoise(arena.copyOf(point), level, out);
    return [...out];
  };
  for (const level of [0.05, 0.7, 3]) {
    batched.denoiser().moments(x, level, mean, covariance);
    for (let j = 0; j < COUNT; j++) {
      const point = [...batch.draw(x, j)];
      expectNear(batch.draw(mean, j), denoised(point, level), 1e-5);
      const slopes = [0, 1, 2].flatMap((i) => {
        const [up, down] = [0.005, -0.005].map((h) => denoised(point.with(i, point[i] + h), level));
        return up.map((value, k) => (value - down[k]) / 0.01);
      });
      expectNear(
        batch.draw(covariance.values, j).map((c) => c / level ** 2),
        slopes,
        3e-4,
      );
    }
  }
});

const after = (...rest) => ({ kind: 'compose', operators: [MATRIX, ...rest] });
const ATTENUATION = { kind: 'attenuation', intensity: 3.7 };
const POISSON = { kind: 'poisson', gain: 0.5, background: 0.2 };
const MASK = { kind: 'mask', mask: [1, 1, 0, 1, 1] };

test.each([
  {},
  { noise: { sigma: [1, 2, 3, 1, 2] } },
  { operator: after({ kind: 'square' }) },
  { operator: after(ATTENUATION), noise: POISSON },
  { operator: after(MASK, ATTENUATION), noise: POISSON },
  {
    operator: after({ kind: 'square' }, ATTENUATION, { kind: 'clip', contrast: 2, range: [0, 6] }),
  },
  { operator: after({ kind: 'square' }, MASK) },
  { operator: after(ATTENUATION), noise: { kind: 'binomial', trials: 9, gain: 10 } },
])('data term %#: gradients, energies and curvatures are the model’s', async (job) => {
  const { model, arena, batched, x } = await batchedOf(job);
  const { batch } = batched;
  const { operator, likelihood } = model;
  const [gradient, energies, curvature] = [
    batch.vector(3),
    batch.numbers(),
    new Matrices(batch, 3),
  ];
  batched.data().gradient(x, gradient, energies);
  batched.data().curvature(x, curvature);
  const [clean, slopes, bends] = [0, 1, 2].map(() => arena.vector(5));
  const row = (point, cotangent) => {
    const out = arena.vector(3);
    const pull = operator.vjp ?? ((_, y, result) => operator.adjoint(y, result));
    pull(point, arena.copyOf(cotangent), out);
    return [...out];
  };
  const gaps = [];
  for (let j = 0; j < COUNT; j++) {
    const point = batch.draw(x, j);
    operator.forward(point, clean);
    likelihood.entries.slope(clean, slopes);
    likelihood.entries.curvature(clean, bends);
    expectNear(batch.draw(gradient, j), row(point, slopes), 1e-3);
    const rows = [0, 1, 2, 3, 4].map((i) => row(point, [0, 0, 0, 0, 0].with(i, 1)));
    const wanted = Array.from({ length: 9 }, (_, pair) =>
      rows.reduce((sum, r, i) => sum + bends[i] * r[Math.floor(pair / 3)] * r[pair % 3], 0),
    );
    expectNear(batch.draw(curvature.values, j), wanted, 1e-3);
    gaps.push(energies[j] - likelihood.energy(point));
  }
  expect(Math.max(...gaps) - Math.min(...gaps)).toBeLessThan(1e-3);
});
