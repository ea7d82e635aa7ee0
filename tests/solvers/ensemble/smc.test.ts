import { expect, test } from 'vitest';
import { P1, P2, repeat, solveInProcess } from '../../support/ensembles.ts';
import { expectAverage, rootMeanSquare } from '../../support/jobs.ts';
import { mean } from '../../support/vectors.ts';

const logNormal = (x, variance) => -((x * x) / variance + Math.log(2 * Math.PI * variance)) / 2;

function expectNear(value, answer, error) {
  expect(Math.abs(value - answer), `${value} ± ${error} against ${answer}`).toBeLessThan(4 * error);
}

/** The weighted mean of `f` over the first island's particles. */
function average({ particles, weights }, f) {
  const size = particles.length / weights.length;
  return weights.reduce((sum, w, j) => sum + w * f(particles.slice(j * size, (j + 1) * size)), 0);
}

test('tds has the evidence of the Gaussian problem to a few parts in a thousand', async () => {
  const run = await solveInProcess({
    ...P1,
    solver: { kind: 'tds', particles: 4096, levels: 100 },
  });
  expectNear(run.logEvidence, -1.5466, 0.003);
  expect(run.logEvidenceError).toBeCloseTo(0.003, 3);
  const error = Math.sqrt(5 / 9 / run.diagnostics.ess);
  expectNear(run.mean[0], 4 / 9, error);
  expectNear(run.std[1] ** 2, 5 / 9, Math.sqrt((2 * 5) / 9) * error);
  expectNear(run.upper[0], 4 / 9 + 1.645 * Math.sqrt(5 / 9), 2.2 * error);
  expect(run.diagnostics.essTrace).toHaveLength(101);
});

// Each tolerance is the spread of one run.
test.each([
  [{ kind: 'tds', levels: 100 }, 0.03, [0.02, 0.07]],
  [{ kind: 'mcgdiff', levels: 100 }, 0.04, [0.02, 0.06]],
  [{ kind: 'tempered-smc' }, 0.017, [0.007, 0.03]],
])('%o weighs two modes and finds their evidence', async (solver, spread, errors) => {
  const run = await solveInProcess({ ...P2, solver: { ...solver, particles: 4096 } });
  expectNear(run.logEvidence, -2.4398, run.logEvidenceError);
  expect(run.logEvidenceError / spread).toBeGreaterThan(0.6);
  expect(run.logEvidenceError / spread).toBeLessThan(1.6);
  expectNear(run.mean[0], 0.6656, errors[0]);
  expectNear(run.mean[1], 1.3281, errors[1]);
  expectNear(run.std[0] ** 2, 0.2894, 0.01);
  expectNear(run.std[1] ** 2, 3.2362, 2.5 * errors[1]);
  const responsibility = ([a, b]) => 1 / (1 + Math.exp(-4 * (a + b)));
  expectNear(average(run, responsibility), 0.832, errors[1] / 4);
  expect(run).toMatchObject({ solver: { guarantee: 'exact' }, draws: 4096, warnings: [] });
  if (solver.kind === 'tempered-smc') {
    expect([2, 3]).toContain(run.diagnostics.temperatures.length);
    expect(run.diagnostics.essTrace[0] / 2048).toBeCloseTo(1, 2);
  }
});

test('tempered-smc weighs three modes in ten dimensions', async () => {
  const weights = [0.5, 0.3, 0.2];
  const variances = [1, 0.5, 2];
  const means = [-2, 1.5, 0].map((level, k) =>
    Array.from({ length: 10 }, (_, i) =>
      i < 5 ? 0.3 * Math.cos(i + 2 * k) : level + (k === 2 ? 3 * (-1) ** i : 0),
    ),
  );
  const y = [0.9, -0.6, 0.4, 1.1, -0.8];
  const run = await solveInProcess({
    observation: y,
    operator: { kind: 'matrix', matrix: y.map((_, i) => means[0].map((_, k) => Number(i === k))) },
    noise: { sigma: 0.3 },
    prior: { kind: 'mixture', weights, means, covariances: variances },
    solver: { kind: 'tempered-smc', particles: 2048 },
  });
  const evidences = weights.map(
    (weight, k) =>
      weight *
      Math.exp(y.reduce((sum, v, i) => sum + logNormal(v - means[k][i], variances[k] + 0.09), 0)),
  );
  const total = evidences[0] + evidences[1] + evidences[2];
  expectNear(run.logEvidence, Math.log(total), run.logEvidenceError);
  expect(run.logEvidenceError).toBeLessThan(0.1);
  const responsibilities = (x) => {
    const heights = weights.map(
      (weight, k) =>
        weight *
        Math.exp(x.reduce((sum, v, i) => sum + logNormal(v - means[k][i], variances[k]), 0)),
    );
    return heights.map((height) => height / (heights[0] + heights[1] + heights[2]));
  };
  for (const [k, evidence] of evidences.entries()) {
    const share = evidence / total;
    const error = Math.sqrt((share * (1 - share)) / run.diagnostics.effectiveAncestors);
    expectNear(
      average(run, (x) => responsibilities(x)[k]),
      share,
      error,
    );
    expect(error).toBeLessThan(0.04);
  }
});

test.each([
  { kind: 'tempered-smc', particles: 256 },
  { kind: 'tds', particles: 256, levels: 30 },
  { kind: 'mcgdiff', particles: 256, levels: 30 },
  { kind: 'tempered-smc', particles: 32, islands: 8, iterations: 5 },
])('the error bar of %o is the spread of repeated runs', async (solver) => {
  const runs = await repeat(32, { ...P2, solver: { ...solver, shards: 1 } });
  const values = runs.map(({ logEvidence }) => logEvidence);
  const spread = rootMeanSquare(values.map((value) => value - mean(values)));
  const claimed = rootMeanSquare(runs.flatMap(({ logEvidenceError }) => logEvidenceError ?? []));
  // The logarithm of a spread of 32 has a standard error of 1/√62.
  expectNear(Math.log(claimed / spread), 0, 0.127);
  if (solver.islands) {
    expectAverage(values, -2.4398);
    expectAverage(
      runs.map((run) => run.mean[1]),
      1.3281,
    );
  }
});

const PICTURE = [
  [0.7, 0.1, -0.3, 0.4],
  [1.2, 0.5, 0.2, -0.6],
  [0.1, 0.9, 0.3, 0.2],
];

// With a prior of mean 0.3 and variance 0.25, the posterior is found by conditioning on one value at a time.
function exactGaussian(matrix, y, noise) {
  let centre = matrix[0].map(() => 0.3);
  let covariance = centre.map((_, i) => centre.map((_, k) => (i === k ? 0.25 : 0)));
  let logEvidence = 0;
  const inner = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
  for (const [row, a] of matrix.entries()) {
    const gain = covariance.map((line) => inner(line, a));
    const [surprise, variance] = [y[row] - inner(a, centre), inner(a, gain) + noise];
    logEvidence += logNormal(surprise, variance);
    centre = centre.map((value, i) => value + (gain[i] * surprise) / variance);
    covariance = covariance.map((line, i) =>
      line.map((value, k) => value - (gain[i] * gain[k]) / variance),
    );
  }
  return { centre, covariance, logEvidence };
}

const FAINT = PICTURE.map((row) => row.map((value) => 0.3 + value / 2));
const pixels = [...Array(12).keys()];
const rowOf = (taps) => pixels.map((pixel) => taps[pixel] ?? 0);
const seen = [0, 3, 5, 6, 10];
const tall = [
  [1, 2],
  [2, 4],
  [-0.5, -1],
];
const CASES = {
  identity: [{ kind: 'identity' }, PICTURE, pixels.map((i) => rowOf({ [i]: 1 })), PICTURE.flat()],
  mask: [
    {
      kind: 'mask',
      mask: PICTURE.map((row, r) => row.map((_, c) => Number(seen.includes(4 * r + c)))),
    },
    PICTURE,
    seen.map((i) => rowOf({ [i]: 1 })),
    seen.map((i) => PICTURE.flat()[i]),
  ],
  // It shifts, and it removes the highest frequency.
  blur: [
    {
      kind: 'blur',
      kernel: [
        [0, 0, 0],
        [0, 0.3, 0.3],
        [0, 0.2, 0.2],
      ],
      boundary: 'periodic',
    },
    FAINT,
    pixels.map((i) => {
      const left = i - (i % 4) + ((i + 3) % 4);
      return rowOf({ [i]: 0.3, [left]: 0.3, [(i + 8) % 12]: 0.2, [(left + 8) % 12]: 0.2 });
    }),
    FAINT.flat(),
  ],
  matrix: [{ kind: 'matrix', matrix: tall }, [1, 1.5, 0], tall, [1, 1.5, 0]],
};

test.each([
  ['mcgdiff', 'identity'],
  ['mcgdiff', 'mask'],
  ['mcgdiff', 'blur'],
  ['mcgdiff', 'matrix'],
  ['tds', 'mask'],
])('%s has the Gaussian posterior and evidence under %s', async (kind, name) => {
  const [operator, observation, matrix, y] = CASES[name];
  const run = await solveInProcess({
    observation,
    operator,
    noise: { sigma: 0.2 },
    prior: { kind: 'gaussian', mean: 0.3, std: 0.5 },
    solver: { kind, particles: 2048, levels: 40 },
  });
  const { centre, covariance, logEvidence } = exactGaussian(matrix, y, 0.04);
  expectNear(run.logEvidence, logEvidence, run.logEvidenceError);
  const count = run.diagnostics.effectiveAncestors;
  expect(count).toBeGreaterThan(40);
  for (const [i, value] of centre.entries()) {
    expectNear(run.mean[i], value, Math.sqrt(covariance[i][i] / count));
    expectNear(run.std[i] ** 2 / covariance[i][i], 1, Math.sqrt(2 / count));
  }
});
