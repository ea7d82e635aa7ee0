import { expect, test } from 'vitest';
import { exactDenoiser } from '../../../models/priors/exact-denoiser.ts';
import { RealTransform } from '../../../numerics/fourier/real.ts';
import { timestepLevels } from '../../../solvers/diffusion/schedule.ts';
import { BlindBlur } from '../../../solvers/fitting/pdse/blind.ts';
import { testArena } from '../../support/arena.ts';
import { expectNear, PAPER, TWO_MODES, unitProblem } from '../../support/diffusion.ts';
import { startedDrawer } from '../../support/fitting.ts';
import { modelOf, rootMeanSquare } from '../../support/jobs.ts';
import { largestGap, mean, normalArray, normalVector } from '../../support/vectors.ts';

const at = (...timesteps) => timesteps.map((t) => timestepLevels()[t]);
const BARE = { kind: 'pdse', ...PAPER, levels: at(200, 100, 0), extrapolation: 0, ales: false };

/** The first iterate from a given latent, and the drawer after that step. */
async function firstIterate(job, latent) {
  const { drawer, advance } = await startedDrawer(job);
  drawer.state.latent.weights.set(latent);
  return { x: advance(1), state: drawer.state };
}

test('signal and noise are equal between timesteps 258 and 259, and the latent is at 200', async () => {
  expectNear(
    at(258, 259).map((level) => 1 / (1 + level ** 2)),
    [0.500245, 0.497614],
    1e-6,
  );
  const { drawer } = await startedDrawer({ ...unitProblem(1), solver: { kind: 'pdse' } });
  expectNear([drawer.tuning().settings.latentLevel], at(200), 1e-6);
});

test.each([
  [1, [200, 100, 0], 0.907808],
  [0.5, [200, 100, 0], 0.54789],
  [1, [300, 200, 100], 0.873024],
])('for a prior of deviation %f, the decoder of %j has the gain %f', async (std, times, gain) => {
  const prior = { kind: 'gaussian', std };
  const job = { ...unitProblem(1), prior, solver: { ...BARE, levels: at(...times) } };
  expectNear((await firstIterate(job, [1, -2])).x, [gain, -2 * gain], 2e-6);
});

test('a guided step adds a gradient step to DDIM’s, or one of unit length', async () => {
  // From σ = 2 to 1, z = (1, 0) is x = √5, denoised to 1/√5. The measurement is 1.
  const ddim = (Math.sqrt(5) + 1 / Math.sqrt(5)) / 2;
  for (const [guidanceRule, push] of [
    ['constant', 0.5 * (1 - 1 / Math.sqrt(5))],
    ['inverse-norm', 0.5 * Math.SQRT2],
  ]) {
    const solver = {
      ...BARE,
      levels: [2, 1],
      decoderLevels: 1,
      guidance: 0.5,
      freshness: 0,
      guidanceRule,
    };
    const { state } = await firstIterate({ ...unitProblem(1), solver }, [1, 0]);
    expectNear(state.latent.weights, [(ddim + push) / Math.SQRT2, 0], 1e-6);
  }
});

test('a guided decoder pushes each of its own steps', async () => {
  const solver = { ...BARE, levels: [1], guidance: 0.5, guideDecoder: true };
  expectNear((await firstIterate({ ...unitProblem(1), solver }, [0, 0])).x, [0.5, 0], 1e-6);
});

test.each([
  ['squares', (r) => r ** 2],
  ['absolute', Math.abs],
])(
  'the %s loss has the gradients of finite differences, with the extrapolation frozen',
  async (misfit, penalty) => {
    const operator = { kind: 'matrix', matrix: [[0.6, 0.8]] };
    const jobOf = (extrapolation) => ({
      ...TWO_MODES,
      observation: [1],
      operator,
      solver: { ...BARE, loss: misfit, extrapolation },
    });
    const residual = ([a, b]) => 1 - 0.6 * a - 0.8 * b;
    const decoded = async (z) => residual((await firstIterate(jobOf(0), z)).x);
    const frozen = await decoded([0.3, -0.1]);
    const lossAt = async (a, b, eta) => penalty((await decoded([a, b])) - 2 * eta * frozen);
    const { x, state } = await firstIterate(jobOf(0.1), [0.3, -0.1]);
    expectNear([residual(x)], [0.8 * frozen], 1e-5);
    const h = 0.003;
    const slopes = [
      (await lossAt(0.3 + h, -0.1, 0.1)) - (await lossAt(0.3 - h, -0.1, 0.1)),
      (await lossAt(0.3, -0.1 + h, 0.1)) - (await lossAt(0.3, -0.1 - h, 0.1)),
      (await lossAt(0.3, -0.1, 0.1 + h)) - (await lossAt(0.3, -0.1, 0.1 - h)),
    ].map((change) => change / (2 * h));
    // After one step, Adam's running mean is a tenth of the gradient.
    expectNear(
      [...state.latent.first, ...state.eta.first].map((m) => 10 * m),
      slopes,
      1e-3,
    );
  },
);

/** A 32×32 periodic Gaussian field of variance ¼, as a filter of its spectrum. */
function fieldFilter(arena) {
  const transform = new RealTransform([32, 32], arena);
  const [spectrum, real] = [0, 1].map(() => arena.vector(transform.bins));
  const powerAt = (k) =>
    (1 + [k >> 5, k & 31].reduce((s, f) => s + Math.min(f, 32 - f) ** 2, 0)) ** -1.5;
  const powers = Array.from({ length: 1024 }, (_, k) => powerAt(k));
  const gain = 0.25 / mean(powers);
  for (let k = 0; k < 17 * 32; k++) {
    spectrum[transform.indexOf(k >> 5, k & 31)] = gain * powers[k];
  }
  return (response, x, out) => {
    for (let i = 0; i < real.length; i++) {
      real[i] = response(spectrum[i]);
    }
    transform.filter({ real }, x, out);
  };
}

test('without early stopping it gains 4.4 dB on the data, and then fits their noise', async () => {
  const arena = testArena();
  const filter = fieldFilter(arena);
  const shrink = (x, level, out) => filter((power) => power / (power + level ** 2), x, out);
  const denoiser = exactDenoiser(1024, {
    denoise: shrink,
    vjp: (_x, level, w, out) => shrink(w, level, out),
  });
  const truth = normalVector(arena, 1024, 2);
  filter(Math.sqrt, truth, truth);
  const data = normalArray(1024, 3).map((noise, i) => truth[i] + 0.3 * noise);
  const job = {
    observation: { shape: [32, 32], data },
    noise: { sigma: 0.3 },
    prior: { kind: 'gaussian', std: 1 },
    solver: { ...BARE, learningRate: 0.02, iterations: 3000 },
  };
  const { drawer, advance } = await startedDrawer(job, ({ prior }) =>
    Object.assign(prior, { denoiser }),
  );
  const { weights } = drawer.state.latent;
  weights.set(weights.map((z) => z * Math.sqrt(1 - 0.656)));
  const psnr = (x) => 20 * Math.log10(2 / rootMeanSquare(x.map((v, i) => v - truth[i])));
  // One picture's score has a standard deviation of about 0.2 dB.
  expectNear([psnr(advance(110)), psnr(advance())], [21, 16.6], 0.7);
});

const LOPSIDED = [
  [1, 2, 0.5, 1],
  [3, 1, 4, 2],
  [0, 0, 0, 0],
];

// The wide kernel's gradient goes by the FFT.
const WIDE = Array.from({ length: 9 }, (_, i) =>
  Array.from({ length: 9 }, (_, j) => 1 + ((i * i + j) % 5)),
);
const BLURS = ['periodic', 'reflect', 'extend'].flatMap((boundary) => [
  [boundary, [9, 7, 3], LOPSIDED],
  [boundary, [32, 32], WIDE],
]);

test.each(BLURS)(
  'a blind %s blur of %j has the right gradient, and returns its kernel as given',
  async (boundary, shape, kernel) => {
    const size = shape.reduce((a, b) => a * b);
    const arena = testArena();
    const observation = { shape, data: normalArray(size) };
    const job = { observation, operator: { kind: 'blur', kernel, boundary }, noise: { sigma: 1 } };
    const { model, spec } = await modelOf(job, arena);
    const blur = new BlindBlur(model, spec.operator);
    const [x, seed, y] = [model.size, size, size].map((length, k) =>
      normalVector(arena, length, k + 2),
    );
    const logits = arena.copyOf(blur.guess);
    function productAt(index, change) {
      blur.set(logits.map((logit, i) => logit + (i === index ? change : 0)));
      blur.forward(x, y);
      return y.reduce((sum, value, i) => sum + value * seed[i], 0);
    }
    const slopes = Array.from(logits, (_, i) => (productAt(i, 0.01) - productAt(i, -0.01)) / 0.02);
    const gradient = arena.vector(logits.length);
    blur.set(logits);
    blur.gradient(x, seed, gradient);
    expectNear(gradient, slopes, 2e-3);
    const again = await modelOf(
      { ...job, operator: { ...job.operator, kernel: blur.kernel() } },
      arena,
    );
    model.operator.forward(x, y);
    again.model.operator.forward(x, seed);
    expect(largestGap(y, seed)).toBeLessThan(1e-5);
  },
);

test('it stops where ALES says, reports that, and warns if ALES never does', async () => {
  const run = async (options) => {
    const { drawer, advance } = await startedDrawer({
      ...unitProblem(1),
      solver: { kind: 'pdse', ...options },
    });
    return { x: advance(), ...drawer.conclude() };
  };
  const stopped = await run({});
  expect(stopped.settings.stoppedBy).not.toBe('iterations');
  expectNear([stopped.settings.residual], [Math.abs(1 - stopped.x[0])], 1e-6);
  const { iterations } = stopped.settings;
  expect(await run({ ales: false, iterations })).toMatchObject({ x: stopped.x, warnings: [] });
  expect((await run({ iterations: 5 })).warnings[0]).toMatch(/ALES had not stopped after 5/);
});

test('the usual rate falls as the noise that shows in the data rises', async () => {
  const rateAt = async (sigma) => {
    const observation = { shape: [64, 64], data: normalArray(4096).map((z) => sigma * z) };
    const job = { observation, prior: { kind: 'gaussian', std: 1 }, solver: { kind: 'pdse' } };
    return (await startedDrawer(job)).drawer.tuning().settings.learningRate;
  };
  expectNear([await rateAt(0.01), await rateAt(0.26), await rateAt(2)], [0.03, 0.005, 0.002], 5e-4);
});

test('it needs no noise level and no likelihood, and no other solver is let off', async () => {
  const estimate = async (noise) => {
    const { drawer, advance } = await startedDrawer({
      ...unitProblem(1),
      noise,
      solver: { kind: 'pdse' },
    });
    return { x: advance(), warnings: drawer.tuning().warnings };
  };
  const known = await estimate({ sigma: 1 });
  for (const noise of [undefined, { kind: 'salt-and-pepper' }, { kind: 'speckle', sigma: 1 }]) {
    expect(await estimate(noise)).toEqual(known);
  }
  expect((await estimate({ kind: 'poisson' })).warnings[0]).toMatch(
    /no gain, offset or background/,
  );
});

test.each([
  [{ blind: true }, /solver\.blind: estimates a blur's kernel, and the operator is matrix/],
  [{ extrapolation: 0.5 }, /solver\.extrapolation: .*at most 0\.25/],
  [{ ales: { windw: 3 } }, /solver\.ales\.windw: .*Did you mean window/],
])('%j is refused', async (options, message) => {
  const job = { ...unitProblem(1), solver: { kind: 'pdse', ...options } };
  await expect(startedDrawer(job)).rejects.toThrow(message);
});
