import { expect, test } from 'vitest';
import { simulate } from '../../../index.ts';
import { parseJob } from '../../../schedulers/job/spec.ts';
import { testArena } from '../../support/arena.ts';
import { expectAverage, filled, modelOf } from '../../support/jobs.ts';
import { likelihoodOf, measurementOf, noiseFrom, written } from '../../support/noise.ts';
import { inner } from '../../support/priors.ts';
import { normalArray, streamOf } from '../../support/vectors.ts';

const SIDE = 160;
const shape = [SIDE, SIDE];
/** Steps of brightness from 0.1 to 1. */
const scene = Array.from(
  { length: SIDE * SIDE },
  (_, i) => 0.1 + 0.3 * Math.floor((i % SIDE) / 40),
);

function calibrated(truth, peak, given, operator) {
  const arena = testArena();
  const clean = arena.copyOf(scene.map((value) => peak * value));
  const y = written(clean.length, arena, noiseFrom(truth).simulate, clean, streamOf(arena));
  return noiseFrom(given, measurementOf(y, arena, operator, shape));
}

test.each([0.3, 5, 2000])('counts of up to %d photons get a gain of exactly 1', (peak) => {
  const { parameters, warnings } = calibrated({ kind: 'poisson' }, peak, { kind: 'poisson' });
  expect(parameters).toEqual({ gain: 1, offset: 0 });
  expect(warnings()).toEqual([]);
});

// Each point of the transfer curve rests on some 3,000 values, so its variance is good to 3%.
test.each([
  [{ kind: 'poisson', gain: 3.7 }, {}],
  [{ kind: 'poisson', gain: 0.3, offset: 200 }, { offset: 'auto' }],
  [{ kind: 'poisson-gaussian', gain: 0.8, sigma: 9 }, {}],
  [
    { kind: 'poisson-gaussian', gain: 0.8, sigma: 9, offset: 200 },
    { sigma: 9, offset: 'auto' },
  ],
])('a camera is calibrated from its own picture (%j)', (truth, given) => {
  const half = { shape, data: Array.from(normalArray(SIDE * SIDE), (value) => Number(value > 0)) };
  for (const operator of [undefined, { kind: 'mask', mask: half }]) {
    const { parameters, warnings } = calibrated(
      truth,
      400,
      { kind: truth.kind, ...given },
      operator,
    );
    for (const [key, value] of Object.entries(parameters)) {
      expect(Math.abs(value - (truth[key] ?? 0)), key).toBeLessThanOrEqual(0.1 * value);
    }
    expect(warnings()).toEqual([]);
  }
});

test('photon noise that is fitted to read noise earns a warning', () => {
  const { warnings } = calibrated({ kind: 'gaussian', sigma: 5 }, 400, { kind: 'poisson' });
  expect(warnings()[0]).toMatch(/variance is 2\d.* at a brightness of (39|40).*poisson-gaussian/);
});

test.each([
  { kind: 'gaussian', sigma: 2 },
  { kind: 'poisson', gain: 0.5 },
])('the gradient passes through an operator that is not linear (%j)', (noise) => {
  const arena = testArena();
  const { operator: identity, observation } = measurementOf([1, 4, 0.5], arena);
  const operator = {
    ...identity,
    spectrum: { least: 1, greatest: 36 },
    adjoint: undefined,
    normal: undefined,
    forward: (x, out) => out.set(x.map((value) => value ** 2)),
    vjp: (x, cotangent, out) => out.set(x.map((value, i) => 2 * value * cotangent[i])),
  };
  const likelihood = noiseFrom(noise).likelihood({ operator, observation }, arena);
  expect(likelihood.quadratic).toBeUndefined();
  expect(likelihood.isNonNegative).toBeFalsy();
  const [x, direction] = [
    [-1.2, 2.5, 0.9],
    [0.3, -1, 0.5],
  ];
  const at = (t) => likelihood.energy(arena.copyOf(x.map((value, i) => value + t * direction[i])));
  const gradient = written(3, arena, likelihood.gradient, arena.copyOf(x));
  expect(inner(gradient, direction)).toBeCloseTo((at(0.005) - at(-0.005)) / 0.01, 2);
});

test('each pixel of a blurred picture gets a bound from the counts around it', () => {
  const arena = testArena();
  const counts = Array.from({ length: 40 }, (_, i) => (i === 5 ? 1 : 1000));
  const boundsUnder = (data) => {
    const operator = { kind: 'blur', kernel: { shape: [3], data }, boundary: 'periodic' };
    return likelihoodOf({ kind: 'poisson', gain: 1 }, counts, arena, operator).stiffness();
  };
  const bounds = boundsUnder([1, 2, 1]);
  expect(bounds[20]).toBeCloseTo(1.1e-3, 4);
  expect(bounds[5] / bounds[6]).toBeCloseTo(2, 2);
  expect(bounds[5]).toBeGreaterThan(10);
  // Row sums bound nothing where the operator has both signs.
  expect(new Set(boundsUnder([-1, 4, -1])).size).toBe(1);
});

test.each([
  [{ kind: 'poisson', gain: 2, offset: 50, background: 3 }, 30],
  [{ kind: 'binomial', trials: 200, gain: 40 }, 30],
])('the start is in the units of the unknown (%j)', async (noise, level) => {
  const arena = testArena();
  const observation = await simulate({ truth: filled([2000], level), noise });
  const { model } = await modelOf({ observation, noise }, arena);
  expectAverage(written(2000, arena, model.likelihood.start), level);
});

test('a level for each pixel may serve all three colours, or differ by colour', async () => {
  for (const [sigma, expected] of [
    [[[1, 2]], [1, 0.25, 1, 0.25, 1, 0.25]],
    [
      [
        [
          [1, 2, 4],
          [1, 1, 2],
        ],
      ],
      [1, 1, 0.25, 1, 0.0625, 0.25],
    ],
  ]) {
    const arena = testArena();
    const { model } = await modelOf({ observation: filled([1, 2, 3], 1), noise: { sigma } }, arena);
    expect([...written(6, arena, model.likelihood.entries.curvature, model.start)]).toEqual(
      expected,
    );
  }
});

test('salt, pepper and speckle have their stated shares', async () => {
  const truth = filled([20000], 4);
  const noise = { kind: 'salt-and-pepper', share: 0.2, saltShare: 0.25, range: [0, 9] };
  const { data } = await simulate({ truth, noise });
  for (const [value, share] of [
    [0, 0.15],
    [4, 0.8],
    [9, 0.05],
  ]) {
    expectAverage(
      data.map((y) => y === value),
      share,
    );
  }
  const speckled = await simulate({ truth, noise: { kind: 'speckle', sigma: 0.1 } });
  expectAverage(
    speckled.data.map((y) => (y - 4) ** 2),
    0.16,
  );
});

test.each([
  [[3, -1], { kind: 'poisson' }, /^observation: .*one value is -1.*poisson-gaussian/],
  [[0.3, 1.2], { kind: 'poisson' }, /^noise.gain: this observation does not show/],
  [[3, 1], { kind: 'poisson-gaussian', offset: 'auto' }, /^noise.offset: .*read noise/],
  [
    [3, 11],
    { kind: 'binomial', trials: 10 },
    /^observation: .*0 to noise.trials, 10, and one is 11/,
  ],
  [[3, 0], { kind: 'geometric' }, /^observation: .*from 1/],
  [[3, 1], { sigma: [1, 2, 3] }, /^noise.sigma: .* is 3, and the observation is 2/],
  [[3, 1], { sigma: [1, 0] }, /^noise.sigma: .* holds 0/],
  [[3, 1], { sigma: -1 }, /^noise.sigma: expected .* but got -1/],
  [[3, 1], { kind: 'salt-and-pepper' }, /^noise.kind: .*simulated, but has no likelihood.*mask/],
  [[3, 1], { kind: 'speckle', sigma: 1 }, /^noise.kind: .*simulated, but has no likelihood/],
])('%j under %j is refused', async (observation, noise, message) => {
  await expect(modelOf({ observation, noise }, testArena())).rejects.toThrow(message);
});

test('a black pixel cannot be simulated under geometric noise', async () => {
  const job = { truth: [1, 0], noise: { kind: 'geometric' } };
  await expect(simulate(job)).rejects.toThrow(/^noise.background: .*for ever/);
});

test.each(['sgs', 'ls-myula', 'ls-skrock', 'red-lwsgs', 'tds', 'mcgdiff', 'aldi', 'enkg'])(
  '%s refuses other noise before any file is read, and names solvers that fit',
  (kind) => {
    for (const noise of [{ kind: 'poisson' }, { sigma: 'levels.npy' }]) {
      const prior = { kind: 'gaussian', mean: 1, std: 1 };
      expect(() => parseJob({ observation: 'y.npy', noise, prior, solver: { kind } })).toThrow(
        /needs gaussian noise of one level.*Use one of: uhmc, myula, skrock, mala, .*tempered-smc/,
      );
    }
  },
);
