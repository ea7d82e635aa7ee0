import { expect, test } from 'vitest';
import { tweedie } from '../../../solvers/diffusion/denoise.ts';
import { betaFor, sharesOf, withProximap } from '../../../solvers/diffusion/proximap.ts';
import { timestepLevels } from '../../../solvers/diffusion/schedule.ts';
import { testArena } from '../../support/arena.ts';
import {
  drawsOf,
  expectNear,
  levelsCalled,
  PAPER,
  SILENCE,
  settingOf,
} from '../../support/diffusion.ts';
import { mean, normalArray } from '../../support/vectors.ts';

const GAUSSIAN = { kind: 'gaussian', std: 0.2 };
const TWO_POINTS = { kind: 'mixture', means: [-1, 1], covariances: [0.01, 0.01] };
const PROBLEM = {
  observation: [0.3],
  operator: { kind: 'matrix', matrix: [[0.5]] },
  noise: { sigma: 0.05 },
  prior: GAUSSIAN,
};

/** The wrapped denoiser of a scalar prior, on each of `inputs`. */
async function sharpened(prior, inputs, level, options = {}, watch = () => {}) {
  const arena = testArena();
  const setting = await settingOf({ ...PROBLEM, prior }, inputs.length, arena);
  watch(setting.denoiser());
  const usual = { iterations: 8, lastNoiseLevel: 0.005, tension: 10, levels: 'all' };
  const estimate = withProximap({ ...usual, ...options }, tweedie(setting), [level, 0], setting);
  const [noisy, out] = [0, 1].map(() => setting.batch.vector(1));
  noisy.set(inputs);
  estimate({ index: 0, level, noisy }, out);
  return [...out.subarray(0, inputs.length)];
}

test('the level falls by its recursion, and β is found for a target', () => {
  expectNear(
    sharesOf(0.5, 8, 10),
    [1, 0.642857, 0.392357, 0.225181, 0.12253, 0.06425, 0.032949, 0.016692, 0.008402],
    1e-6,
  );
  const betas = [0.05, 0.1, 0.2, 0.5].map((level) => betaFor(0.005 / level, 8, 10));
  expectNear(betas, [0.297788, 0.362116, 0.419875, 0.487989], 1e-6);
  expect(betaFor(0.1 / 100, 200, 10)).toBeCloseTo(0.0360858, 7);
});

test('a tension under 1 would stall, and is refused, as is a target out of reach', async () => {
  expect(sharesOf(0.5, 500, 0.75)[500]).toBeCloseTo(0.75, 9);
  const run = (proximap) => drawsOf({ ...PROBLEM, solver: { kind: 'dpir', proximap } }, 1);
  await expect(run({ tension: 1 })).rejects.toThrow(/solver.proximap.tension/);
  await expect(run({ iterations: 2, lastNoiseLevel: 0.003 })).rejects.toThrow(
    /2 cannot bring the level/,
  );
  await run({ iterations: 2, lastNoiseLevel: 0.0033 });
});

test('one call is the denoiser, and under a one-point prior the stated noise is the true one', async () => {
  expectNear(await sharpened(GAUSSIAN, [1], 0.2, { iterations: 1 }), [0.5], 1e-7);
  expectNear(await sharpened(GAUSSIAN, [1], 0.2, { lastNoiseLevel: 0.3 }), [0.5], 1e-7);
  const ratios = [];
  await sharpened({ kind: 'gaussian', mean: 0.25, std: 1e-7 }, [1], 0.5, {}, (denoiser) => {
    const denoise = denoiser.denoise.bind(denoiser);
    denoiser.denoise = (x, level, out) => {
      ratios.push((x[0] - 0.25) / level);
      denoise(x, level, out);
    };
  });
  expectNear(ratios, Array(8).fill(1.5), 1e-4);
});

test('it returns the last denoised value', async () => {
  expectNear(await sharpened(GAUSSIAN, [1], 0.2), [0.681016], 1e-6);
  expectNear(await sharpened(TWO_POINTS, [0.1], 0.5), [0.794368], 1e-5);
  expectNear(await sharpened(TWO_POINTS, [0.1], 0.5, { iterations: 1 }), [0.356451], 1e-6);
});

test.each([
  [GAUSSIAN, 1, 0.1, { 1: 0.642857, 10: 0.350649, 1000: 0.286428 }],
  [TWO_POINTS, 0.1, 0.25, { 1000: 0.96452 }],
])('the iteration of Pesme et al. nears the true prox, on %o', async (prior, u, tau, known) => {
  const setting = await settingOf({ ...PROBLEM, prior }, 1, testArena());
  const [x, denoised] = [0, 1].map(() => setting.batch.vector(1).fill(u));
  const path = Array.from({ length: 1000 }, (_, k) => {
    setting.denoiser().denoise(x, Math.sqrt(tau / (k + 1)), denoised);
    return x.fill((u + (k + 1) * denoised[0]) / (k + 2))[0];
  });
  expectNear(
    Object.keys(known).map((k) => path[k - 1]),
    Object.values(known),
    1e-5,
  );
});

test('it errs more than the mean does, and seldom lands between modes', async () => {
  const count = 40_000;
  const truths = normalArray(count).map((z, j) => (j % 2 ? 1 : -1) + 0.1 * z);
  const inputs = normalArray(count, 2).map((z, j) => truths[j] + 0.5 * z);
  for (const [iterations, error, between] of [
    [1, 0.079, 0.059],
    [8, 0.092, 0.006],
  ]) {
    const found = await sharpened(TWO_POINTS, inputs, 0.5, { iterations });
    expectNear([mean(found.map((x, j) => (x - truths[j]) ** 2))], [error], 0.01);
    const share = mean(found.map((x) => Number(Math.abs(x) < 0.7)));
    expectNear([share], [between], 5e-4 + 4 * Math.sqrt(between / count));
  }
});

const FORMS = [false, { lastNoiseLevel: 0.005 }, { lastNoiseLevel: 0.005, levels: 'all' }];
const DPIR = { kind: 'dpir', firstNoiseLevel: 0.2, lastNoiseLevel: 0.05 };
const DIFFPIR = {
  kind: 'diffpir',
  priorWeight: 7,
  freshness: 0,
  levels: Array.from({ length: 20 }, (_, k) => timestepLevels()[Math.round(999 * (1 - k / 19))]),
  ...PAPER,
};

test.each([
  [DPIR, [0.535997, 0.55074, 0.563279]],
  [DIFFPIR, [0.380288, 0.38061, 0.44698]],
  [{ ...DIFFPIR, origin: 'denoised' }, [0.6603, 0.660859, 0.665633]],
])('host %# gives its known values, plain, fast and in full', async (host, known) => {
  // The paper stops at the last denoised value, and DiffPIR here corrects that too.
  const shift = (7 * 0.05 ** 2) / DIFFPIR.levels[19] ** 2;
  const ending = (m) => (host === DPIR ? m : m + (0.5 * (0.3 - 0.5 * m)) / (0.25 + shift));
  for (const [k, proximap] of FORMS.entries()) {
    const job = { ...PROBLEM, solver: { ...host, proximap } };
    expectNear((await drawsOf(job, 1, { random: SILENCE }))[0], [ending(known[k])], 2e-6);
    expect(await levelsCalled(job)).toHaveLength([20, 27, 160][k]);
  }
});

test('DAPS makes 1,200 calls either way, and ProxiMAP sets its levels', async () => {
  const daps = { kind: 'daps', firstNoiseLevel: 100, lastNoiseLevel: 0.1, iterations: 1 };
  const called = await levelsCalled({ ...PROBLEM, solver: { ...daps, proximap: true } });
  expect(called).toHaveLength(1200);
  expect(called[6] / 100).toBeCloseTo(1 - 0.0360858 * (1 - 1 / 3.5), 7);
  const plain = await levelsCalled({ ...PROBLEM, solver: { ...daps, flowSteps: 6 } });
  // At the last level, the flow has nowhere to go but 0.
  expect(plain).toHaveLength(1200 - 5);
});
