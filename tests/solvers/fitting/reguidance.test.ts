import { expect, test } from 'vitest';
import { geometricGrid, timestepLevels } from '../../../solvers/diffusion/schedule.ts';
import {
  correlatedProblem,
  drawsOf,
  exactLaw,
  expectNear,
  momentsOf,
  PAPER,
  unitProblem,
} from '../../support/diffusion.ts';
import { startedDrawer, thinned } from '../../support/fitting.ts';
import { filled } from '../../support/jobs.ts';

const CANDIDATE = [1.5, -2, 0.7, -3.4];

/** Each of four coordinates is ½N(3, 1) + ½N(−3, 1). The first two are observed as 3. */
function cube(sigma, options) {
  const means = Array.from({ length: 16 }, (_, k) =>
    [0, 1, 2, 3].map((i) => ((k >> i) & 1 ? 3 : -3)),
  );
  return {
    observation: [3, 3],
    operator: {
      kind: 'matrix',
      matrix: [
        [1, 0, 0, 0],
        [0, 1, 0, 0],
      ],
    },
    noise: { sigma },
    prior: { kind: 'mixture', means, covariances: means.map(() => 1) },
    solver: {
      kind: 'reguidance',
      candidate: CANDIDATE,
      ...PAPER,
      inversionIterations: 5,
      ...options,
    },
  };
}

/** Fine steps from the paper's time T to nearly 0. */
function flowTo(time, count) {
  return geometricGrid(Math.sqrt(Math.expm1(2 * time)), 1e-3, count);
}

test('inversion is the quantile map', async () => {
  const levels = flowTo(10, 4000);
  const { advance } = await startedDrawer(cube(1, { levels, inversionIterations: 1 }));
  const latent = advance(levels.length).map((x) => x / levels[0]);
  expectNear(latent, [0.083824, -0.200173, 0.013306, -0.945158], 3e-3);
});

test.each([
  [50, 0.151],
  [100, 0.0769],
  [1000, 0.0078],
])('a round trip of %d steps misses by %f, and by nothing with ReNoise', async (count, error) => {
  const levels = thinned(timestepLevels(), count);
  const [plain] = await drawsOf(cube(1, { levels, guidance: 0, inversionIterations: 0 }), 1);
  const worst = Math.max(...plain.map((x, i) => Math.abs(x - CANDIDATE[i])));
  expect(worst / error).toBeCloseTo(1, 1);
  const [renoised] = await drawsOf(cube(1, { levels, guidance: 0 }), 1);
  expectNear(renoised, CANDIDATE, 1e-4);
});

test.each([0.2, 0.1, 0.05])(
  'at sigma %f it projects the candidate onto the data',
  async (sigma) => {
    const levels = thinned(timestepLevels(), 1000);
    const [x] = await drawsOf(cube(sigma, { levels, guidanceRule: 'constant' }), 1);
    // Two thousand steps in float32 leave about 1e-4.
    expectNear(x, [3, 3, 0.7, -3.4], 5e-4);
  },
);

test('capped steps project too, where plain ones are far too stiff', async () => {
  const [capped] = await drawsOf(cube(1e-4, { levels: 100 }), 1);
  expectNear(capped, [3, 3, 0.7, -3.4], 1e-2);
  const [plain] = await drawsOf(cube(1e-4, { levels: 100, guidanceRule: 'constant' }), 1);
  expect(Math.abs(plain[0] - 3) < 1).toBe(false);
});

test('the SDE forgets: an unseen coordinate is drawn again from the prior', async () => {
  const count = 512;
  const draws = await drawsOf(
    cube(0.2, { levels: 300, path: 'sde', inversionIterations: 0 }),
    count,
  );
  const { mean, variance } = momentsOf(draws);
  expectNear(mean.slice(2), [0, 0], 4 * Math.sqrt(10 / count));
  // The variance of x² is 4·9 + 2.
  expectNear(variance.slice(2), [10, 10], 4 * Math.sqrt(38 / count));
});

/** The distance from the mode (3, 0), after starting 1 away from it along the measurement's line. */
async function obliqueDistance(jacobian) {
  const half = Math.SQRT1_2;
  const means = [
    [3, 0],
    [-3, 0],
  ];
  const options = {
    candidate: [3 - half, half],
    levels: flowTo(12, 20_000),
    guidanceRule: 'constant',
  };
  const job = {
    observation: [3 * half],
    operator: { kind: 'matrix', matrix: [[half, half]] },
    noise: { sigma: 0.1 },
    prior: { kind: 'mixture', means, covariances: [1, 1] },
    solver: { kind: 'reguidance', ...PAPER, ...options, jacobian, inversionIterations: 1 },
  };
  const [[a, b]] = await drawsOf(job, 1);
  expectNear([a + b], [3], 1e-3);
  return Math.hypot(a - 3, b);
}

test('the modified flow contracts towards the mode, and the full Jacobian leaves it', async () => {
  expectNear([await obliqueDistance(false)], [0.48], 0.005);
  expectNear([await obliqueDistance(true)], [9.305], 0.1);
});

test('on a unit Gaussian it has the bias of DPS', async () => {
  const solver = {
    kind: 'reguidance',
    ...PAPER,
    levels: flowTo(10, 4000),
    guidanceRule: 'constant',
    inversionIterations: 2,
  };
  for (const x of [0, 2]) {
    const job = { ...unitProblem(1), solver: { ...solver, candidate: [x, 1] } };
    expectNear((await drawsOf(job, 1))[0], [0.72475 + 0.60653 * x, 1], 3e-3);
  }
  const random = {
    ...solver,
    levels: flowTo(5, 600),
    path: 'sde',
    inversionIterations: 0,
    candidate: [0, 0],
  };
  const { mean, variance } = await exactLaw({ ...unitProblem(1), solver: random });
  expectNear([mean[0], variance[0]], [0.6321, 0.4323], 0.01);
});

test('an inverse-norm step is ζ times the gradient of the unsquared residual', async () => {
  const solver = { kind: 'reguidance', ...PAPER, candidate: [0, 0], levels: [1] };
  const job = {
    ...unitProblem(0.1),
    solver: { ...solver, guidanceRule: 'inverse-norm', guidance: 0.3 },
  };
  // At σ = 1 the paper's Jacobian is √½.
  expectNear((await drawsOf(job, 1))[0], [0.3 * Math.SQRT1_2, 0], 1e-6);
});

test('a nested solver gives what its draw would give from a file', async () => {
  const host = { kind: 'diffpir', levels: 20 };
  const problem = correlatedProblem(0.1);
  const [drawn] = await drawsOf({ ...problem, solver: host }, 1);
  const refine = async (candidate) =>
    (await drawsOf({ ...problem, solver: { kind: 'reguidance', candidate } }, 1))[0];
  const nested = await refine(host);
  expect(nested).toEqual(await refine([...drawn]));
  expect(nested).not.toEqual(drawn);
});

test('a candidate in other units is refused', async () => {
  const job = {
    observation: filled([16, 16], 0.5),
    noise: { sigma: 0.1 },
    prior: { kind: 'denoiser', trial: false },
    solver: { kind: 'reguidance', candidate: filled([16, 16], 128) },
  };
  await expect(drawsOf(job, 1)).rejects.toThrow(/solver\.candidate: .*same units/);
});

test.each([
  [[1, 2, 3], {}, /solver\.candidate: .* is 3, and the result will be 2/],
  [true, {}, /solver\.candidate: expected a file name, or a solver/],
  [{ file: 'a.npy', slise: '0' }, {}, /solver\.candidate\.slise: unknown key/],
  [{ kind: 'skrock' }, {}, /solver\.candidate\.kind: "skrock" is unknown/],
  [{ kind: 'daps', levls: 3 }, {}, /solver\.candidate\.levls: .*Did you mean levels/],
  [{ kind: 'daps', samples: 3 }, {}, /solver\.candidate\.samples: unknown key/],
  [
    { kind: 'daps', firstNoiseLevel: 1, lastNoiseLevel: 2 },
    {},
    /solver\.candidate\.lastNoiseLevel: is above/,
  ],
  [{ kind: 'pnp-hvae' }, {}, /solver\.candidate\.kind: pnp-hvae needs another kind of prior/],
  [{ kind: 'pdse', blind: true }, {}, /solver\.candidate\.blind/],
  [{ kind: 'dds' }, { operator: { kind: 'square' } }, /dds needs a linear operator/],
  [{ kind: 'dds' }, { noise: { kind: 'poisson' } }, /dds needs gaussian noise/],
])('the candidate %j with %j is refused', async (candidate, parts, message) => {
  const job = { ...unitProblem(0.1), ...parts, solver: { kind: 'reguidance', candidate } };
  await expect(drawsOf(job, 1)).rejects.toThrow(message);
});
