// A linear denoiser makes every chain Gaussian. With D(z) = z/2 and the identity, each pixel is an
// independent copy of one mode, so the spread over pixels measures the Monte Carlo error.
import { inverse, Matrix, solve as solveDense } from 'ml-matrix';
import { expect, test } from 'vitest';
import { solverOf } from '../../schedulers/job/spec.ts';
import { SteadiedDenoiser } from '../../solvers/denoising/steadied.ts';
import { testArena } from '../support/arena.ts';
import { expectAverage, filled, meanSquares, modelOf, solve } from '../support/jobs.ts';
import { BINOMIAL, denoised, filterFile, modelFrom, PICTURES, saved } from '../support/networks.ts';
import { applied } from '../support/operators.ts';
import { largestGap, normalArray, streamOf } from '../support/vectors.ts';

/** a = σ² = 1, y = 2 and w = 1/2. D is the filter about mid-grey, which the ranges put at 0. */
const mode = (solver) => ({
  observation: filled([32, 32], 2),
  range: [-8, 8],
  noise: { sigma: 1 },
  prior: {
    kind: 'denoiser',
    model: saved(modelFrom(PICTURES, (x) => x.mul(0.5))),
    range: [-8, 8],
    noiseLevel: Math.SQRT1_2,
    trial: false,
  },
  solver: { chains: 1, burnIn: 100, samples: 2000, ...solver },
});
const lwsgs = { kind: 'red-lwsgs', weight: 2, coupling: 0.25, step: 0.12375 };

async function samplerOf(job, arena) {
  const { spec, model } = await modelOf(job, arena);
  return { model, sampler: solverOf(spec).create(spec.solver, { model, arena }) };
}

test.each([
  [lwsgs, 1.111111, 0.679342],
  [{ kind: 'red-ula', weight: 2, step: 0.1 }, 1, 0.555556],
  [{ kind: 'pnp-ula', step: 0.1 }, 1, 0.555556],
  // The preconditioned step has no bias.
  [{ kind: 'red-ula', weight: 2 }, 1, 0.5],
  [{ kind: 'pnp-ula', priorWeight: 3 }, 0.5, 0.25],
  // Far below the bounds their pull, of precision β/2 = 1, is linear.
  [{ kind: 'pnp-ula', bounds: [10, 11] }, 4, 1 / 3],
])('%o has the mean and variance of its closed form', async (solver, answer, variance) => {
  const result = await solve(mode(solver));
  expectAverage(result.maps.mean.data, answer);
  const squares = meanSquares(result, () => answer);
  expect(expectAverage(squares, variance, variance / 2000) / variance).toBeLessThan(0.003);
});

test('the preconditioned step keeps the variances where conjugate gradients solve it', async () => {
  const arena = testArena();
  const job = { ...mode({ kind: 'pnp-ula', samples: 4000 }), observation: filled([8, 8], 0) };
  job.operator = { kind: 'blur', kernel: { kind: 'box', size: 3 }, boundary: 'reflect' };
  job.noise = { sigma: 0.1 };
  const { operator } = (await modelOf(job, arena)).model;
  const unit = (i) => arena.vector(64).fill(1, i, i + 1);
  const gram = Array.from({ length: 64 }, (_, i) => [
    ...applied(operator, 'normal', unit(i), arena),
  ]);
  const variances = inverse(new Matrix(gram).mul(100).add(Matrix.eye(64))).diag();
  const ratios = meanSquares(await solve(job), () => 0).map((value, i) => value / variances[i]);
  expectAverage(ratios, 1, 0.01);
});

test("RED-LwSGS's z has its closed form, and two chains that share noise close by 1 − γp", async () => {
  const arena = testArena();
  const { sampler } = await samplerOf(mode(lwsgs), arena);
  const random = streamOf(arena);
  const [one, other] = [0, 1].map(() => sampler.init(random));
  const sums = [0, 1].map(() => new Float64Array(1024));
  for (let step = 0; step < 1100; step++) {
    const gap = one.position.map((value, i) => value - other.position[i]);
    for (const state of step < 5 ? [one, other] : [one]) {
      random.seek(step + 1);
      sampler.step(state, random, step);
    }
    if (step < 5) {
      const expected = gap.map((value, i) => other.position[i] + 0.77725 * value);
      expect(largestGap(one.position, expected)).toBeLessThan(1e-5);
    }
    for (let i = 0; step >= 100 && i < 1024; i++) {
      sums[0][i] += one.position[i] / 1000;
      sums[1][i] += (one.position[i] - 0.888889) ** 2 / 1000;
    }
  }
  expectAverage(sums[0], 0.888889);
  expectAverage(sums[1], 0.748972);
});

test('the level falls geometrically over the burn-in, and then stands', async () => {
  const arena = testArena();
  const solver = { kind: 'red-lwsgs', burnIn: 3, firstNoiseLevel: 8, noiseLevel: 2 };
  const { model, sampler } = await samplerOf(
    { ...mode(solver), prior: { kind: 'gaussian', std: 1 } },
    arena,
  );
  const levels = [];
  model.prior.denoiser.denoise = (_x, level) => levels.push(level);
  const state = sampler.init(streamOf(arena));
  for (let step = 0; step < 5; step++) {
    sampler.step(state, streamOf(arena), step);
  }
  expect(levels).toEqual([8, 4, 2, 2, 2]);
});

test.each([
  [[5, 5], { equivariant: false }, [1, 0, 0, 0]],
  [[5, 7], {}, [0.5, 0.5, 0, 0]],
  [[5, 5], {}, [0.25, 0.25, 0.25, 0.25]],
])(
  'flips spread a shift by one pixel over its mirror images (%j, %o)',
  async (shape, keys, shares) => {
    const arena = testArena();
    const job = { ...mode({}), observation: filled(shape, 2) };
    job.prior.model = filterFile([0, 0, 0, 1, 0, 0, 0, 0, 0]);
    const { model } = await modelOf(job, arena);
    const options = { equivariant: true, clip: true, ...keys };
    const steadied = new SteadiedDenoiser(model.prior.denoiser, options, model, arena);
    const [centre, random] = [model.size >> 1, streamOf(arena)];
    const spike = arena.vector(model.size).fill(100, centre, centre + 1);
    const results = Array.from({ length: 400 }, () => {
      steadied.turn(random);
      return denoised(steadied, spike, Math.SQRT1_2, arena);
    });
    [1, -1, shape[1], -shape[1]].forEach((offset, i) => {
      // The spike is clipped to white, which is 8.
      expectAverage(
        results.map((result) => result[centre + offset] / 8),
        shares[i],
        1e-6,
      );
    });
  },
);

test("with a Gaussian prior's own denoiser, PnP-ULA samples that prior widened by ν²", async () => {
  const job = { ...mode({ kind: 'pnp-ula', noiseLevel: 1 }), prior: { kind: 'gaussian', std: 1 } };
  const result = await solve(job);
  expectAverage(result.maps.mean.data, 4 / 3);
  expectAverage(
    meanSquares(result, () => 4 / 3),
    2 / 3,
  );
});

test.each([
  ['double', 'periodic', 0.5],
  ['double', 'reflect', 0.5],
  ['single', 'periodic', 0],
])('the %s split, with a %s blur, has the mean of a dense solve', async (split, boundary, tie) => {
  const arena = testArena();
  const [weight, coupling, size] = [2, 0.5, 256];
  const y = normalArray(64).map((value) => 3 * value);
  const job = mode({ ...lwsgs, split, weight, coupling, dataCoupling: 0.5, samples: 6000 });
  job.observation = { shape: [8, 8], data: y };
  job.operator = { kind: 'downsample', factor: 2, kernel: { kind: 'box', size: 3 }, boundary };
  job.prior.model = filterFile(
    BINOMIAL.map((w) => 0.9 * w),
    [1, 1, 16, 16],
    true,
  );
  const { model } = await modelOf(job, arena);
  const matrixOf = (apply) =>
    new Matrix(
      Array.from({ length: size }, (_, i) => [...apply(arena.vector(size).fill(1, i, i + 1))]),
    ).transpose();
  const A = matrixOf((unit) => applied(model.operator, 'forward', unit, arena));
  const W = matrixOf((unit) => denoised(model.prior.denoiser, unit, Math.SQRT1_2, arena));
  const covariance = inverse(Matrix.eye(size).sub(W).mul(weight)).add(
    Matrix.eye(size).mul(coupling),
  );
  const gram = A.mmul(covariance)
    .mmul(A.transpose())
    .add(Matrix.eye(64).mul(1 + tie));
  const answer = covariance
    .mmul(A.transpose())
    .mmul(solveDense(gram, Matrix.columnVector([...y])))
    .to1DArray();

  const { maps } = await solve(job);
  const scores = answer.map(
    (value, i) => (maps.mean.data[i] - value) ** 2 / (maps.std.data[i] ** 2 / maps.ess.data[i]),
  );
  // Squared standard scores average 1. Leaving ρ₁² out of the answer gives more than 10.
  expect(scores.reduce((a, b) => a + b) / size).toBeLessThan(2);
});

test.each([
  [{ solver: { kind: 'myula' } }, /myula needs the prior's gradient.*pnp-ula, red-ula, red-lwsgs/],
  [{ prior: { kind: 'tv' } }, /pnp-ula needs the prior's denoiser/],
  [{ solver: { kind: 'pnp-ula', noiseLevel: 5 } }, /^solver.noiseLevel: .*serves only 0.707/],
  [{ solver: { kind: 'red-lwsgs', split: 'double' } }, /^solver.split: .*downsample/],
  [{ prior: { kind: 'denoiser', model: 'absent.onnx' } }, /^prior.model: .*does not exist/],
  [{ range: [0, 0.01] }, /^range: is \[0, 0.01\], and the picture runs from about 2 to 2/],
  [{ observation: filled([32], 2) }, /^prior.kind: a denoiser works on pictures/],
])('%o is refused', async (change, words) => {
  await expect(solve({ ...mode({ kind: 'pnp-ula' }), ...change })).rejects.toThrow(words);
});
