import { describe, expect, test } from 'vitest';
import { Setting } from '../../../solvers/diffusion/loop.ts';
import { CleanEstimate } from '../../../solvers/guided/estimate.ts';
import { gluingOf } from '../../../solvers/guided/psld.ts';
import { testArena } from '../../support/arena.ts';
import {
  drawsOf,
  exactLaw,
  expectMoments,
  expectNear,
  PAPER,
  SILENCE,
  unitProblem,
} from '../../support/diffusion.ts';
import { always, asLatent, latentDraws, SCALAR } from '../../support/guided.ts';
import { modelOf } from '../../support/jobs.ts';
import { normalArray } from '../../support/vectors.ts';

const FLOW = { kind: 'dps', spacing: 'flow', stochasticity: 0, ...PAPER };

describe.each([
  [
    'pictures',
    async (job, solver, random) => (await drawsOf({ ...job, solver }, 1, { random }))[0],
  ],
  ['latents', (job, solver, random) => latentDraws(job, solver, { random })],
])('DPS on a flow of %s', (_name, drawOf) => {
  test.each([
    [100, 2.49265],
    [1000, 2.49926],
  ])("without guidance, %i of Euler's steps take 1 to %f", async (levels, end) => {
    const job = { ...SCALAR, prior: { kind: 'gaussian', mean: 2, std: 0.5 } };
    expectNear(await drawOf(job, { ...FLOW, levels, guidance: 0 }, always(1)), [end], 2e-4);
  });

  test('the SNR rule ends at the known values, and explodes at κ = 2', async () => {
    const endAt = (guidance) =>
      drawOf(SCALAR, { ...FLOW, levels: 100, guidanceRule: 'snr', guidance }, SILENCE);
    expectNear(await endAt(0.05), [1.00978], 2e-5);
    expectNear(await endAt(0.25), [1.00019], 2e-5);
    // It is about 10²⁶, whose square overflows in a mixture's kernel.
    expect(Math.abs((await endAt(2))[0])).not.toBeLessThan(1e25);
  });
});

describe("one step of DPS, from the prior's mean", () => {
  const MEAN = [0.4, 0.9, 0.2];
  const ZETA = 0.01;

  /** At σ = 1 under N(mean, I), the step is ζ·√2·∇L/2. */
  async function gradientOf(problem, options) {
    const solver = {
      kind: 'dps',
      levels: [1],
      guidanceRule: 'constant',
      guidance: ZETA,
      ...options,
    };
    const job = { ...problem, prior: { kind: 'gaussian', mean: MEAN, std: 1 }, solver };
    const [x] = await drawsOf(job, 1, { random: SILENCE });
    return MEAN.map((mean, i) => ((mean - x[i]) * Math.SQRT2) / ZETA);
  }

  const GAIN = 0.25;
  const B = 0.2;
  const hit = (rate) => 1 - Math.exp(-rate - B);
  const poisson = { kind: 'poisson', gain: GAIN };
  const binomial = { kind: 'binomial', gain: GAIN, trials: 10 };

  test.each([
    [poisson, 'likelihood', [3, 0, 1], (r, y) => r + B - y * Math.log(r + B)],
    [poisson, 'normal', [3, 0, 1], (r, y) => (y - r) ** 2 / (2 * y + B)],
    [binomial, 'likelihood', [6, 10, 0], (r, y) => (10 - y) * (r + B) - y * Math.log(hit(r))],
    [
      binomial,
      'normal',
      [6, 10, 0],
      (r, y) => {
        const variance = 10 * hit(r) * (1 - hit(r));
        return (y - 10 * hit(r)) ** 2 / (2 * variance) + Math.log(variance) / 2;
      },
    ],
    [
      { kind: 'geometric', gain: GAIN },
      'auto',
      [1, 4, 2],
      (r, y) => (y - 1) * (r + B) - Math.log(hit(r)),
    ],
  ])('descends the stabilised loss for %j, %s', async (noise, loss, counts, energy) => {
    const observation = counts.map((count) => (noise === poisson ? GAIN * count : count));
    const found = await gradientOf({ observation, noise }, { loss, stabiliser: B * GAIN });
    const wanted = MEAN.map(
      (x, i) =>
        (energy((x + 1e-6) / GAIN, counts[i]) - energy((x - 1e-6) / GAIN, counts[i])) / 2e-6,
    );
    expectNear(found, wanted, 2e-3);
  });

  test('refuses the normal loss where it is infinite', async () => {
    const problem = { observation: [0.25, 0, 1], noise: poisson };
    await expect(gradientOf(problem, { loss: 'normal', stabiliser: 0 })).rejects.toThrow(
      /solver.stabiliser: is 0, and the normal loss is infinite/,
    );
  });

  test.each([
    ['inverse-norm', [0.6, 0, -0.8]],
    ['signal', [0.3, 0, -0.4]],
    ['constant', [0.6, 0, -0.8].map((r) => 2 * 0.5 * r)],
  ])('under the rule %s, it counts only what was measured', async (rule, wanted) => {
    const operator = { kind: 'mask', mask: [1, 0, 1] };
    const problem = { observation: [0.1, 7, 0.6], operator, noise: { sigma: 0.3 } };
    expectNear(await gradientOf(problem, { guidanceRule: rule }), wanted, 1e-4);
  });
});

describe('PGDM', () => {
  test('its estimate is E[x₀ | x, y] under the prior N(0, I)', async () => {
    const [matrix, y, sigma, level] = [[[1, 2]], 0.7, 0.3, 0.8];
    const job = {
      ...unitProblem(sigma),
      observation: [y],
      operator: { kind: 'matrix', matrix },
      solver: { kind: 'pgdm', levels: [level] },
    };
    const x = Math.hypot(1, level);
    const [a, b, c] = [1, 2, 4].map(
      (product, k) => product / sigma ** 2 + (k !== 1) * (1 + level ** -2),
    );
    const [p, q] = matrix[0].map((h) => x / level ** 2 + (h * y) / sigma ** 2);
    const wanted = [c * p - b * q, a * q - b * p].map((value) => value / (a * c - b * b));
    expectNear((await drawsOf(job, 1, { random: always(1) }))[0], wanted, 1e-5);
  });

  test('so with ancestral steps its law tends to the posterior', async () => {
    const solver = { kind: 'pgdm', levels: 600, firstNoiseLevel: 30 };
    const { mean, variance } = await exactLaw({ ...unitProblem(0.5), solver });
    expectNear(mean, [0.8, 0], 0.002);
    expectNear([variance[0] / 0.2, variance[1]], [1, 1], 0.025);
  });
});

test("PSLD's gluing loss is |WᵀAᵀ(AWz − y)|² under an orthonormal decoder W and a mask", async () => {
  const arena = testArena();
  const W = [0.6, 0.8];
  const times = (z, out) => out.set(W.map((w) => w * z[0]));
  const transposed = (x, out) => out.fill(W[0] * x[0] + W[1] * x[1]);
  const job = {
    ...unitProblem(0.1),
    observation: [2, 0],
    operator: { kind: 'mask', mask: [1, 0] },
  };
  const { model } = await modelOf(job, arena);
  const latent = asLatent(model, {
    space: { extent: [1], channels: 1 },
    decoder: { apply: times, vjp: (_z, cotangent, out) => transposed(cotangent, out) },
    encoder: { apply: transposed, vjp: (_x, cotangent, out) => times(cotangent, out) },
  });
  const setting = new Setting({ model: latent, count: 1, arena });
  const estimate = new CleanEstimate(setting);
  estimate.clean.fill(1.5);
  estimate.decode();
  const slope = estimate.slope([gluingOf(1, false, setting).loss], {});
  expectNear(slope, [2 * 0.6 * (0.6 * 1.5 - 2) * 0.36], 1e-6);
});

describe('ReSample', () => {
  /** The x after one step, from `start`, under a denoiser that changes nothing. */
  async function blended({ y, start, next, odds }) {
    let seen = [];
    const denoiser = ({ prior }) => ({
      ...prior.denoiser,
      denoise(x, _level, out) {
        seen = x.slice();
        out.set(x);
      },
      vjp: (_x, _level, cotangent, out) => out.set(cotangent),
    });
    const normals = normalArray(4000);
    let calls = 0;
    const random = { normals: (out) => (calls++ === 0 ? out.fill(0) : out.set(normals)) };
    const solver = {
      kind: 'resample',
      ...{ levels: [2 * next, next], centre: start, trust: odds / 0.75, guidance: 0 },
      ...{ period: 1, pixelShare: 0, latentShare: 1, iterations: 300, tolerance: 0 },
    };
    const parts = (model) => ({ denoiser: denoiser(model) });
    const job = { ...SCALAR, observation: [y] };
    const ends = await latentDraws(job, solver, { count: normals.length, random, parts });
    expectNear([ends[0]], [y], 1e-4);
    return Array.from(seen);
  }

  test('at ᾱ = 0.64 and q = 0.12, it blends 1 and 2 to a mean of 1.7 and a variance of 0.09', async () => {
    const xs = await blended({ y: 1, start: 2 / 0.8, next: 0.75, odds: 0.12 / 0.36 });
    expectMoments(
      xs.map((x) => [0.8 * x]),
      [1.7],
      [0.09],
    );
  });

  test("at a flow's time 0.5 and q = 0.25, it blends 2 and 0 to 0.5 and 0.125", async () => {
    const xs = await blended({ y: 2, start: 0, next: 1, odds: 1 });
    expectMoments(
      xs.map((x) => [0.5 * x]),
      [0.5],
      [0.125],
    );
  });

  test('with no fits it is latent DPS', async () => {
    const shared = { levels: 20, stochasticity: 0.5 };
    const never = { kind: 'resample', pixelShare: 0, latentShare: 0, ...shared };
    const job = unitProblem(0.1);
    expect(await latentDraws(job, never, { count: 3 })).toEqual(
      await latentDraws(job, { kind: 'dps', ...shared }, { count: 3 }),
    );
  });

  test('a fit of the picture stops once the residual is down to the noise', async () => {
    const solver = { kind: 'resample', levels: [1], pixelShare: 1, latentShare: 0 };
    const [x] = await latentDraws(SCALAR, solver, { random: SILENCE });
    expect(x).toBeGreaterThan(0.9);
    expect(x).toBeLessThan(0.91);
  });
});

describe('SITCOM', () => {
  test('its fit tends to w = (√ᾱ·y + μ·x)/(ᾱ + μ)', async () => {
    const [root, closeness, x] = [0.8, 0.5, -0.4];
    const solver = { kind: 'sitcom', levels: [0.75], iterations: 500, tolerance: 0, closeness };
    const [draw] = await drawsOf({ ...SCALAR, solver }, 1, { random: always(x) });
    expectNear([draw[0] / root], [(root + closeness * x) / (root ** 2 + closeness)], 1e-4);
  });

  test('each draw stops on its own, just within the noise', async () => {
    const solver = { kind: 'sitcom', levels: [0.75], iterations: 2000, learningRate: 0.01 };
    const starts = [-2, -1, 0, 3];
    const random = { normals: (out) => out.set(starts) };
    const draws = await drawsOf({ ...SCALAR, solver }, 4, { random });
    expectNear(
      draws.map(([x]) => x),
      [0.904, 0.904, 0.904, 1.096],
      0.004,
    );
  });
});
