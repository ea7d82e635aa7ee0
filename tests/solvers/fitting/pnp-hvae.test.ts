import { expect, test } from 'vitest';
import { guaranteeOf } from '../../../solvers/family.ts';
import { pnpHvae } from '../../../solvers/fitting/pnp-hvae.ts';
import { testArena } from '../../support/arena.ts';
import { expectMoments, expectNear } from '../../support/diffusion.ts';
import { modelOf } from '../../support/jobs.ts';
import { streamOf } from '../../support/vectors.ts';

/** z₀ ~ N(0, 1), z₁ ~ N(z₀, ¼) and x ~ N(z₁, ¼) in each coordinate, with its exact encoder. */
function twoLevels(size) {
  return {
    levels: 2,
    decoderStd: 0.5,
    noiseSize: 2 * size,
    reconstruct(x, [coarse, fine], out, noise) {
      for (let i = 0; i < x.length; i++) {
        const [first, second] = [3 + coarse, 8 + 4 * fine];
        const top = (2 * x[i]) / first + (noise?.[2 * i] ?? 0) / Math.sqrt(first);
        const pull = 4 * (top + x[i]) + 4 * fine * top;
        out[i] = pull / second + (noise?.[2 * i + 1] ?? 0) / Math.sqrt(second);
      }
    },
  };
}

const SCALAR = { observation: [1], noise: { sigma: 0.5 } };

async function solved(options, { problem = SCALAR, hierarchy, count = 1 } = {}) {
  const arena = testArena();
  const { model } = await modelOf({ ...problem, prior: { kind: 'gaussian', std: 1 } }, arena);
  model.prior.hierarchy = hierarchy ?? twoLevels(model.size);
  const given = pnpHvae.options.parse({ kind: 'pnp-hvae', tolerance: 1e-7, ...options });
  const drawer = pnpHvae.create(given, { model, count, arena });
  const random = streamOf(arena);
  drawer.start(random);
  const path = Array.from({ length: drawer.steps }, (_, index) => {
    drawer.step(random, index);
    return drawer.state.position.slice();
  });
  return { path, x: path.at(-1), drawer };
}

test.each([
  [1, 0.833333, 0.857143, 0.714286, 0.416667],
  [0.8, 0.732563, 0.788994, 0.577988, 0.366282],
  [0.6, 0.572503, 0.700527, 0.401054, 0.286252],
  [0.5, 7 / 15, 0.652174, 0.304348, 0.233333],
])(
  'at τ = %f, the first decoding, the fixed point and the rate are right',
  async (temperature, first, fixed, decoded, rate) => {
    const { path, x } = await solved({ temperature });
    expectNear(x, [fixed], 1e-6);
    expectNear([(path[1][0] - x[0]) / (path[0][0] - x[0])], [rate], 1e-4);
    expectNear((await solved({ temperature, result: 'decoded' })).x, [decoded], 1e-6);
    expectNear((await solved({ temperature, result: 'decoded', iterations: 1 })).x, [first], 1e-6);
  },
);

test('at τ = 1 it finds the posterior mean through any matrix', async () => {
  const problem = { ...SCALAR, operator: { kind: 'matrix', matrix: [[1, 2]] } };
  const gain = 1.5 / (5 * 1.5 + 0.25);
  expectNear((await solved({ temperature: 1 }, { problem })).x, [gain, 2 * gain], 1e-5);
});

test('with one level it finds the tempered posterior’s mean, and its objective never rises', async () => {
  // x = (1, 2)·z + N(0, ¼), seen in its first coordinate.
  const latentOf = ([a, b], lambda) => (4 * (a + 2 * b)) / (21 + lambda);
  const reconstruct = (x, [lambda], out) => out.set([1, 2].map((w) => w * latentOf(x, lambda)));
  const hierarchy = { levels: 1, decoderStd: 0.5, noiseSize: 0, reconstruct };
  const problem = { ...SCALAR, operator: { kind: 'matrix', matrix: [[1, 0]] } };
  const { x, path } = await solved({ temperature: 0.5 }, { problem, hierarchy });
  expectNear(x, [2 / 3, 2 / 3], 1e-5);
  const objective = path.map(([a, b]) => {
    const z = latentOf([a, b], 3);
    return (a - 1) ** 2 + (a - z) ** 2 + (b - 2 * z) ** 2 + z ** 2;
  });
  expect(objective.every((value, k) => k === 0 || value <= objective[k - 1] + 1e-9)).toBe(true);
  await expect(solved({ estimator: 'mean' }, { problem, hierarchy })).rejects.toThrow(
    /solver\.estimator/,
  );
});

test('as τ falls to 0, the decoding is the prior’s mean', async () => {
  expectNear((await solved({ temperature: 0.001, result: 'decoded' })).x, [0], 1e-5);
});

test('under counts, the fixed point balances the data against the decoding', async () => {
  const problem = { observation: [4], noise: { kind: 'poisson' } };
  const [x] = (await solved({ temperature: 1 }, { problem })).x;
  expectNear([1 - 4 / x], [((5 / 6) * x - x) / 0.25], 1e-4);
});

test.each([
  ['auto', 0.857143, 0.214286],
  [0.6, 0.700527, 0.184993],
])('sampling at τ = %s has mean %f and variance %f', async (temperature, mean, variance) => {
  const options = { estimator: 'mean', temperature, iterations: 15 };
  const { x } = await solved(options, { count: 40_000 });
  expectMoments(
    Array.from(x, (value) => [value]),
    [mean],
    [variance],
  );
});

test('temperatures run from the coarsest level, as a list or a ramp', async () => {
  // With λ = (3, 0), u = (x/3 + x)/2, so x = (1 + u)/2 = 3/4.
  expectNear((await solved({ temperature: [0.5, 1] })).x, [0.75], 1e-6);
  expectNear((await solved({ temperature: { coarsest: 0.5, finest: 1 } })).x, [0.75], 1e-6);
  await expect(solved({ temperature: [1, 1, 1] })).rejects.toThrow(/has 3 values, and the model 2/);
  await expect(solved({ temperature: 1.1 })).rejects.toThrow();
});

test('it says when it stopped, and warns if it had not settled', async () => {
  const settled = (await solved({ temperature: 1, tolerance: 0.01 })).drawer.conclude();
  // The steps are (1/12)·(5/12)ᵏ, and the fifth is the first below 0.005.
  expect(settled).toMatchObject({ settings: { iterations: 5 }, warnings: [] });
  expect((await solved({ iterations: 2 })).drawer.conclude().warnings[0]).toMatch(/still moved/);
});

test.each([
  [{}, 'point'],
  [{ estimator: 'mean' }, 'approximate'],
  [{ estimator: 'mean', temperature: [1, 1] }, 'approximate'],
  [{ estimator: 'mean', temperature: { coarsest: 1, finest: 0.9 } }, 'heuristic'],
  [{ estimator: 'mean', iterations: 20 }, 'heuristic'],
  [{ estimator: 'mean', result: 'decoded' }, 'heuristic'],
])('with %j it is labelled %s', (options, label) => {
  expect(guaranteeOf(pnpHvae, pnpHvae.options.parse({ kind: 'pnp-hvae', ...options }))).toBe(label);
});
