// CGRS, DDS, DDNM and NRLG, and the solve that they share.
import { Matrix, pseudoInverse, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { leastSquares } from '../../../solvers/diffusion/corrections/least-squares.ts';
import { testArena } from '../../support/arena.ts';
import {
  correlatedProblem,
  drawsOf,
  exactLaw,
  expectNear,
  NOISELESS,
  PAPER,
  SILENCE,
  settingOf,
  TWO_MODES,
  unitProblem,
} from '../../support/diffusion.ts';
import { mean, normalArray } from '../../support/vectors.ts';

const CGRS = { kind: 'cgrs', ...PAPER };
const NRLG = { kind: 'nrlg', freshness: 1, ...PAPER };
const summaryOf = ({ mean, std }) => [...mean, ...std];
const shareAbove = (draws) => mean(draws.map((x) => Number(x[1] > 0)));

async function solved(job, start, variance, most, mayBeDirect) {
  const arena = testArena();
  const setting = await settingOf({ ...job, prior: { kind: 'gaussian', std: 1 } }, 3, arena);
  const out = setting.batch.vector(start.length);
  leastSquares(setting, most, mayBeDirect)(setting.batch.repeat(start), variance, out);
  return setting.batch.draw(out, 2).slice();
}

test.each([6, 40])('three iterations add A⁺(y − Ad) to d, for a 3×%i matrix', async (columns) => {
  const matrix = { shape: [3, columns], data: normalArray(3 * columns) };
  const [d, y] = [normalArray(columns, 2), [1, -2, 0.5]];
  const A = Matrix.from1DArray(3, columns, matrix.data);
  const residual = Matrix.columnVector(y).sub(A.mmul(Matrix.columnVector(d)));
  const wanted = pseudoInverse(A).mmul(residual).add(Matrix.columnVector(d)).to1DArray();
  const job = { observation: y, operator: { kind: 'matrix', matrix }, noise: { sigma: 1 } };
  expectNear(await solved(job, d, Infinity, 3, false), wanted, 1e-5);
  // Long after the residual has vanished, and by the direct solve.
  expectNear(await solved(job, d, Infinity, 50, false), wanted, 1e-5);
  expectNear(await solved(job, d, Infinity, 50, true), wanted, 1e-5);
});

test.each([12, 45])(
  'on %i pixels, direct and iterative solves equal the dual form',
  async (size) => {
    const kernel = [0.5, 0.3, 0.2];
    const A = Matrix.zeros(size, size);
    for (let i = 0; i < size; i++) {
      for (const [k, weight] of kernel.entries()) {
        A.set(i, (i + 1 - k + size) % size, weight);
      }
    }
    const [d, y] = [normalArray(size, 2), normalArray(size, 3)];
    const residual = Matrix.columnVector(y).sub(A.mmul(Matrix.columnVector(d)));
    const system = A.mmul(A.transpose()).add(Matrix.eye(size, size, 0.1 ** 2 / 0.5));
    const wanted = A.transpose().mmul(solve(system, residual)).add(Matrix.columnVector(d));
    const operator = { kind: 'blur', kernel, boundary: 'periodic' };
    const job = { observation: [...y], operator, noise: { sigma: 0.1 } };
    for (const mayBeDirect of [true, false]) {
      expectNear(await solved(job, d, 0.5, 100, mayBeDirect), wanted.to1DArray(), 2e-4);
    }
  },
);

test.each([
  [1000, 0.4936],
  [100, 0.4704],
])('in %i steps, CGRS leaves an unmeasured coordinate %f of its variance', async (levels, left) => {
  const { variance } = await exactLaw({ ...unitProblem(1), solver: { ...CGRS, levels } });
  expectNear([variance[1]], [left], 1e-4);
});

test.each([
  [0.1, { damping: 0, iterations: 5 }, [0.7, 0.2866, 0, 0.2133]],
  [0.1, {}, [0.6801, 0.2718, 0.0668, 0.2204]],
  [NOISELESS, { start: 'least-squares', tail: 10 }, [0.7, 0.0273, 0, 0.0888]],
  [NOISELESS, { start: 'least-squares', tail: 50 }, [0.7, 0.2849, 0, 0.2133]],
  [NOISELESS, { start: 'least-squares', tail: 100 }, [0.7, 0.2866, 0, 0.2133]],
])('at a noise of %f, CGRS with %o has its known law', async (sigma, options, law) => {
  const found = await exactLaw({ ...correlatedProblem(sigma), solver: { ...CGRS, ...options } });
  expectNear(summaryOf(found), law, 1e-4);
});

test.each([
  [CGRS, 0.8],
  [{ ...CGRS, levels: 100 }, 0.68],
  [NRLG, 0.68],
])('%o gives the nearer of two modes %f, where the truth is 0.728', async (solver, share) => {
  const draws = await drawsOf({ ...TWO_MODES, solver }, 8192);
  expectNear([shareAbove(draws)], [share], 0.005 + 4 * Math.sqrt((share * (1 - share)) / 8192));
});

test('with fresh noise and exact data, CGRS, DDS, DDNM and NRLG take one path', async () => {
  const run = (solver) =>
    drawsOf({ ...TWO_MODES, solver: { levels: 100, ...PAPER, ...solver } }, 16);
  const wanted = (await run(CGRS)).flatMap((x) => [...x]);
  for (const kind of ['dds', 'ddnm', 'nrlg']) {
    expectNear(
      (await run({ kind, freshness: 1 })).flatMap((x) => [...x]),
      wanted,
      1e-4,
    );
  }
});

/** A prior that is one point, so that the denoiser gives 0 whatever x is. */
const POINT = { observation: [1], prior: { kind: 'gaussian', std: 1e-6 }, noise: { sigma: 1 } };

test('NRLG moves towards the data, and leaves 1 − μ of the residual', async () => {
  const step = (options, sigma = 1) =>
    drawsOf({ ...POINT, noise: { sigma }, solver: { ...NRLG, levels: [1], ...options } }, 1);
  expectNear((await step({}))[0], [0.5], 1e-6);
  expectNear((await step({ guidance: 1.6 }, NOISELESS))[0], [1.6], 1e-6);
});

/** Two levels of a scalar model from x = 0, by the papers' variance-preserving formulas. */
function byThePaper(renoise) {
  const [a, next] = [0.2, 0.5];
  const estimate = (x, share) => {
    const d = Math.sqrt(share) * x;
    const v = (1 - share) / share;
    const g = (1 - d) / (v + 1) / Math.sqrt(share);
    return { d, g, u: d + (v * (1 - d)) / (v + 1) };
  };
  return estimate(renoise({ a, next, beta: 1 - a / next, ...estimate(0, a) }), next).u;
}

test.each([
  // The noise that is kept is the network's own, which is 0 here.
  [{ kind: 'dds' }, ({ next, u }) => Math.sqrt(next) * u],
  [{ kind: 'ddnm' }, ({ next, u }) => Math.sqrt(next) * u],
  [
    { kind: 'cgrs', renoise: 'ancestral' },
    ({ a, next, beta, u }) => (Math.sqrt(next) * beta * u) / (1 - a),
  ],
  [{ kind: 'nrlg', renoise: 'ancestral' }, ({ beta, g }) => (beta * g) / Math.sqrt(1 - beta)],
])('%o steps as its paper does', async (options, renoise) => {
  const solver = { ...options, ...PAPER, levels: [2, 1] };
  const [x] = await drawsOf({ ...unitProblem(1), solver }, 1, { random: SILENCE });
  expectNear([x[0]], [byThePaper(renoise)], 1e-6);
});

test('with the Jacobian, the correction is pulled back through the denoiser', async () => {
  const solver = { ...NRLG, levels: [0.5], jacobian: true };
  const job = { ...correlatedProblem(0.5), solver };
  const [x] = await drawsOf(job, 1, { random: SILENCE });
  const Q = new Matrix(job.prior.covariances[0]);
  const J = solve(Q.clone().add(Matrix.eye(2, 2, 0.25)), Q);
  const d = Matrix.eye(2)
    .sub(J)
    .mmul(Matrix.columnVector([0.2, -0.1]))
    .to1DArray();
  expectNear(
    x,
    [0, 1].map((i) => d[i] + (J.get(i, 0) * (0.7 - d[0])) / 2),
    1e-6,
  );
});

test.each([
  [0.1, {}, [0.678, 0.2271, 0.0594, 0.2267]],
  [0.1, { freshness: 0.8 }, [0.6772, 0.2054, 0.0712, 0.2832]],
  [0.1, { freshness: 0 }, [0.6748, 0.0707, 0.0857, 0.4012]],
  [0.1, { residual: 'noisy' }, [0.6545, 0.1749, 0.0618, 0.2377]],
  [0.1, { renoise: 'none' }, [0.678021, 0.227086, 0, 0]],
  [NOISELESS, {}, [0.7, 0.2389, 0, 0.2207]],
])('at a noise of %f, NRLG with %o has its known law', async (sigma, options, law) => {
  const found = await exactLaw({ ...correlatedProblem(sigma), solver: { ...NRLG, ...options } });
  expectNear(summaryOf(found), law, 1e-4);
});

test('ID-NRLG ends at one point from every start', async () => {
  for (const x of await drawsOf({ ...TWO_MODES, solver: { ...NRLG, renoise: 'none' } }, 16)) {
    expectNear(x, [0.1, 0.4705], 1e-4);
  }
});

test('on a smooth field at 5%, ID beats DD, and more guidance helps both', async () => {
  // White measurements see no basis, so the field is taken in its own: its Fourier coefficients.
  const [size, rows, fields] = [1024, 51, 8];
  const frequency = (k) => Math.min(k, 32 - k);
  const spectrum = new Float32Array(size).map(
    (_, i) => (1 + frequency(i >> 5) ** 2 + frequency(i & 31) ** 2) ** -1.5,
  );
  const std = spectrum.map((power) => Math.sqrt((0.25 * power) / mean(spectrum)));
  const data = normalArray(rows * size);
  const row = (i) => data.subarray(i * size, (i + 1) * size);
  const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j <= i; j++) {
      const [along, other] = [dot(row(i), row(j)), row(j)];
      row(i).set(row(i).map((v, k) => (j < i ? v - along * other[k] : v / Math.sqrt(along))));
    }
  }
  const errors = [0, 0, 0, 0, 0];
  for (let field = 0; field < fields; field++) {
    const truth = normalArray(size, 10 + field).map((z, i) => z * std[i]);
    const job = {
      observation: Array.from({ length: rows }, (_, i) => dot(row(i), truth)),
      operator: { kind: 'matrix', matrix: { shape: [rows, size], data } },
      noise: { sigma: NOISELESS },
      prior: { kind: 'gaussian', std: { shape: [size], data: std } },
    };
    const settings = [
      ['mixed', 1],
      ['mixed', 2],
      ['none', 1],
      ['none', 2],
      ['none', 3.5],
    ];
    for (const [k, [renoise, guidance]] of settings.entries()) {
      const [x] = await drawsOf({ ...job, solver: { ...NRLG, renoise, guidance } }, 1);
      errors[k] += x.reduce((sum, value, i) => sum + (value - truth[i]) ** 2, 0);
    }
  }
  expect(errors).toEqual(errors.toSorted((a, b) => b - a));
});
