import { inverse, Matrix } from 'ml-matrix';
import { test } from 'vitest';
import {
  correlatedProblem,
  drawsOf,
  exactLaw,
  expectNear,
  levelsCalled,
  momentsOf,
  PAPER,
} from '../../support/diffusion.ts';
import { filled } from '../../support/jobs.ts';
import { normalArray } from '../../support/vectors.ts';

const FLOWER = { kind: 'flower', ...PAPER };
const CASES = {
  A: {
    observation: [1],
    operator: { kind: 'matrix', matrix: [[1.5, 1.5]] },
    noise: { sigma: 0.25 },
  },
  B: {
    observation: [1],
    operator: { kind: 'matrix', matrix: [[1.5, -1.5]] },
    noise: { sigma: 0.75 },
  },
};
const WHITE = { ...CASES.A, prior: { kind: 'gaussian', std: 1 } };

test.each([
  ['flow', [3, 1, 1 / 3]],
  ['flow-root', [1, Math.SQRT2 - 1, 2 / Math.sqrt(3) - 1]],
  ['flow-square', [15, 3, 7 / 9]],
  ['flow-cosine', [3 + 2 * Math.SQRT2, 1, 3 - 2 * Math.SQRT2]],
])('on the %s grid, a white prior gives the posterior exactly', async (spacing, grid) => {
  const called = await levelsCalled({ ...WHITE, solver: { ...FLOWER, levels: 4, spacing } });
  expectNear(called.slice(1), grid, 1e-9);
  for (const levels of [1, 2, 10]) {
    const { mean, covariance } = await exactLaw({
      ...WHITE,
      solver: { ...FLOWER, levels, spacing },
    });
    expectNear([...mean, ...covariance[0]], [0.328767, 0.328767, 0.506849, -0.493151], 1e-5);
  }
});

test.each([
  [1, 0],
  [2, 0.125091],
  [10, 0.202682],
  [100, 0.244245],
])('by the mode, %i levels keep the mean and leave a variance of %f', async (levels, left) => {
  const law = await exactLaw({ ...WHITE, solver: { ...FLOWER, levels, correct: 'map' } });
  expectNear([...law.mean, ...law.variance], [0.328767, 0.328767, left, left], 1e-5);
});

test('a correlated prior follows the recursion of the moments', async () => {
  const job = { ...correlatedProblem(0.1), solver: { ...FLOWER, levels: 20 } };
  const [C, m0] = [new Matrix(job.prior.covariances[0]), Matrix.columnVector([0.2, -0.1])];
  const eye = (value) => Matrix.eye(2, 2, value);
  let [m, V] = [Matrix.zeros(2, 1), eye(1)];
  for (let k = 0; k < 20; k++) {
    const [t, next] = [k / 20, (k + 1) / 20];
    const pull = (t ** 2 + (1 - t) ** 2) / (1 - t) ** 2;
    const spread = inverse(Matrix.diag([100, 0]).add(eye(pull)));
    const G = Matrix.mul(C, t).mmul(inverse(Matrix.mul(C, t * t).add(eye((1 - t) ** 2))));
    const B = spread.mmul(G).mul(pull);
    const destination = G.mmul(Matrix.sub(m, Matrix.mul(m0, t))).add(m0);
    m = spread.mmul(destination.mul(pull).add(Matrix.columnVector([70, 0]))).mul(next);
    V = B.mmul(V)
      .mmul(B.transpose())
      .add(spread)
      .mul(next * next)
      .add(eye((1 - next) ** 2));
  }
  const { mean, covariance } = await exactLaw(job);
  expectNear([...mean, ...covariance.flat()], [...m.to1DArray(), ...V.to1DArray()], 1e-5);
});

const NARROW = { observation: [1], noise: { sigma: 0.25 }, prior: { kind: 'gaussian', std: 0.25 } };

test.each([
  [10, 0.641483, 0.034533, 0.008083],
  [100, 0.533799, 0.031428, 0.013624],
  [1000, 0.507243, 0.031258, 0.015185],
])('a prior narrower than the spread biases %i levels', async (levels, centre, whole, half) => {
  for (const [correct, left] of Object.entries({ rto: whole, map: half })) {
    const { mean, variance } = await exactLaw({
      ...NARROW,
      solver: { ...FLOWER, levels, correct },
    });
    expectNear([...mean, ...variance], [centre, left], 1e-5);
  }
});

test('the automatic spread removes that bias', async () => {
  const { mean, variance } = await exactLaw({ ...NARROW, solver: { kind: 'flower', levels: 10 } });
  expectNear([...mean, ...variance], [0.5, 0.03125], 1e-5);
});

test.each([
  ['A', 'rto', [0.2716, 0.2716], [0.1071, 0.4295]],
  ['A', 'map', [0.273, 0.272], [0.074, 0.368]],
  ['B', 'rto', [0.1083, -0.2729], [0.2575, 0.3002]],
  ['B', 'map', [0.128, -0.286], [0.185, 0.221]],
])('the paper’s toy %s, by %s', async (name, correct, centre, spreads) => {
  const means = [
    [-0.25, -0.25],
    [-0.25, 0.25],
    [0.25, -0.25],
  ];
  const prior = { kind: 'mixture', means, covariances: [0.0625, 0.0625, 0.0625] };
  const solver = { ...FLOWER, levels: 1000, correct };
  const draws = await drawsOf({ ...CASES[name], prior, solver }, 10_000);
  const sign = name === 'A' ? 1 : -1;
  const turned = draws.map(([a, b]) => [(a + sign * b) / Math.SQRT2, (a - sign * b) / Math.SQRT2]);
  expectNear(momentsOf(draws).mean, centre, 0.013);
  expectNear(
    momentsOf(turned).std.map((std, i) => std / spreads[i]),
    [1, 1],
    0.03,
  );
});

test('one correction has the covariance P⁻¹, for a matrix that is not square', async () => {
  const matrix = { shape: [2, 3], data: normalArray(6) };
  const H = Matrix.from1DArray(2, 3, matrix.data);
  const job = { ...WHITE, observation: [1, 2], operator: { kind: 'matrix', matrix } };
  const { covariance } = await exactLaw({ ...job, solver: { ...FLOWER, levels: 1 } });
  const wanted = inverse(H.transpose().mmul(H).mul(16).add(Matrix.eye(3)));
  expectNear(covariance.flat(), wanted.to1DArray(), 1e-5);
});

test.each([6, 48])('on %i pixels, equal levels for each give the white draws', async (size) => {
  const job = {
    ...WHITE,
    observation: [...normalArray(size)],
    operator: { kind: 'blur', kernel: [0.5, 0.3, 0.2], boundary: 'periodic' },
    solver: { ...FLOWER, levels: 10 },
  };
  const wanted = (await drawsOf(job, 4)).flatMap((x) => [...x]);
  const found = await drawsOf({ ...job, noise: { sigma: filled([size], 0.25) } }, 4);
  expectNear(
    found.flatMap((x) => [...x]),
    wanted,
    2e-3,
  );
});
