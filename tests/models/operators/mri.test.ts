import { expect, test } from 'vitest';
import { simulate } from '../../../index.ts';
import { magnitudeOf } from '../../../numerics/tensor.ts';
import { testArena } from '../../support/arena.ts';
import { expectAverage, modelOf, rootMeanSquare, solve } from '../../support/jobs.ts';
import { applied, operatorOf, planar } from '../../support/operators.ts';
import { largestGap, mean, normalArray, normalVector } from '../../support/vectors.ts';

const complex = (extent, data) => ({ shape: [...extent, 2], data, isComplex: true });

/** A smooth bump, with a phase that turns slowly across it. */
function bump(rows, columns) {
  const data = new Float32Array(2 * rows * columns).map((_, k) => {
    const [u, v] = [((k >> 1) % columns) / columns - 0.5, Math.floor(k / 2 / columns) / rows - 0.5];
    return Math.exp(-(((u ** 2 + v ** 2) / 0.1) ** 2)) * (k % 2 ? Math.sin : Math.cos)(1 + 2 * u);
  });
  return complex([rows, columns], data);
}

function sampledBy(mask, shape) {
  const arena = testArena();
  const operator = operatorOf({ kind: 'mri', mask }, shape, arena, 'picture');
  const ones = arena.vector(2 * shape[0] * shape[1]).fill(1);
  operator.clearUnobserved(ones);
  return ones.slice(0, ones.length / 2);
}

test.each([
  [5, 6],
  [6, 7],
])(
  'k-space of %i×%i is the centred orthonormal DFT of each map times the picture',
  (rows, columns) => {
    const arena = testArena();
    const area = rows * columns;
    const coils = complex([2, rows, columns], normalArray(4 * area, 3));
    const operator = operatorOf({ kind: 'mri', coils }, [rows, columns], arena, 'picture');
    const x = normalVector(arena, 2 * area);
    const down = (i) => Math.floor(i / columns) - (rows >> 1);
    const across = (i) => (i % columns) - (columns >> 1);
    const expected = [Math.cos, Math.sin].flatMap((wave) =>
      Array.from({ length: 2 * area }, (_, index) => {
        const k = index % area;
        const terms = Array.from({ length: area }, (_, j) => {
          const [a, b] = coils.data.subarray(2 * (index - k + j));
          const turn = (down(k) * down(j)) / rows + (across(k) * across(j)) / columns;
          const angle = Math.atan2(b, a) + Math.atan2(x[area + j], x[j]) - 2 * Math.PI * turn;
          return Math.hypot(a, b) * Math.hypot(x[j], x[area + j]) * wave(angle);
        });
        return mean(terms) * Math.sqrt(area);
      }),
    );
    expect(largestGap(applied(operator, 'forward', x, arena), expected)).toBeLessThan(1e-5);
  },
);

test.each(['equispaced', 'random', 'points', 'radial'])('%s keeps one sample in four', (kind) => {
  const sampled = sampledBy({ kind, acceleration: 4, centreShare: 0.1 }, [61, 80]);
  expect(Math.abs(mean(sampled) - 0.25)).toBeLessThan(kind === 'radial' ? 0.015 : 1e-4);
  expect(sampled.subarray(30 * 80 + 37, 30 * 80 + 43)).not.toContain(0);
  const isLines = sampled.every((flag, i) => flag === sampled[i % 80]);
  expect(isLines).toBe(kind === 'equispaced' || kind === 'random');
  const reseeded = sampledBy({ kind, acceleration: 4, centreShare: 0.1, seed: 1 }, [61, 80]);
  expect(largestGap(sampled, reseeded)).toBe(Number(kind === 'random' || kind === 'points'));
});

test('k-space alone gives the mask, the coils and the noise', async () => {
  const arena = testArena();
  const truth = bump(63, 56);
  const mask = { kind: 'points', acceleration: 2, centreShare: 0.4 };
  const job = { truth, operator: { kind: 'mri', coils: 6, mask }, noise: { sigma: 0.003 } };
  const observation = await simulate(job);
  expect(observation).toMatchObject({ shape: [6, 63, 56, 2], isComplex: true });
  const { model } = await modelOf({ observation, operator: { kind: 'mri' } }, arena);
  const ones = arena.vector(observation.data.length).fill(1);
  model.operator.clearUnobserved(ones);
  expect(ones.slice(-63 * 56)).toEqual(sampledBy(mask, [63, 56]));
  expect(Math.abs(model.noise.sigma / 0.003 - 1)).toBeLessThan(4 / Math.sqrt(2 * 6 * 220));
  // The maps take up the phase, so they must explain the data from the magnitude alone.
  const x = arena.vector(2 * 63 * 56);
  x.set(magnitudeOf(truth).data);
  const misfit = applied(model.operator, 'forward', x, arena).map(
    (v, i) => v - model.observation[i],
  );
  expect(rootMeanSquare(misfit)).toBeLessThan(0.04 * rootMeanSquare(model.observation));
});

test.each(['magnitude', 'parts'])('a split solver reports the %s of its draws', async (result) => {
  // With the coupling, the prior's variance is 2, so each part is N(0, 2/3): a Rayleigh magnitude.
  const job = {
    observation: complex([9, 12], new Float32Array(216)),
    operator: { kind: 'mri', mask: [1], result },
    noise: { sigma: 1 },
    prior: { kind: 'gaussian', mean: 0, std: 1 },
    solver: { kind: 'sgs', chains: 1, samples: 1500, coupling: 1, step: 0.04 },
  };
  const { maps } = await solve(job, { threads: 1 });
  const isParts = result === 'parts';
  expect(maps.mean.shape).toEqual(isParts ? [2, 9, 12] : [9, 12]);
  expectAverage(maps.mean.data, isParts ? 0 : Math.sqrt(Math.PI / 3), 0.01);
  const squares = maps.std.data.map((std, i) => std ** 2 + maps.mean.data[i] ** 2);
  expectAverage(squares, isParts ? 2 / 3 : 4 / 3, 0.02);
});

test('the grey denoiser cleans both parts of a complex picture, whatever their signs', async () => {
  const arena = testArena();
  const truth = bump(40, 48);
  truth.data.set(truth.data.map((value) => -value));
  const job = {
    truth,
    operator: { kind: 'mri' },
    noise: { sigma: 0.1 },
    prior: { kind: 'denoiser' },
  };
  const { model } = await modelOf(
    { ...job, truth: undefined, observation: await simulate(job) },
    arena,
  );
  const cleaned = arena.vector(model.size);
  model.prior.denoiser.denoise(model.start, 0.1, cleaned);
  const clean = planar(truth, arena);
  expect(model.warnings).toEqual([]);
  expect(rootMeanSquare(cleaned.map((value, i) => value - clean[i]))).toBeLessThan(0.03);
});

const ones = (extent) =>
  complex(extent, new Float32Array(extent.reduce((a, b) => a * b, 2)).fill(1));

test.each([
  [{ kind: 'identity' }, ones([8, 8]), /^observation: is complex, and the operator identity/],
  [{ kind: 'mri' }, [[1, 2]], /^observation: is real and 1×2/],
  [{ kind: 'mri' }, complex([1, 2], new Float32Array(4)), /^observation: holds no sample/],
  [{ kind: 'mri', mask: [1, 0, 1] }, ones([8, 8]), /^operator.mask: .* k-space is 8×8/],
  [{ kind: 'mri', mask: [1, 0, 1, 1, 1, 0] }, ones([2, 8, 6]), /^operator.coils: is missing/],
  [{ kind: 'mri', coils: ones([3, 8, 8]) }, ones([2, 8, 8]), /^operator.coils: has 3/],
  [{ kind: 'mri', coils: ones([8, 8, 2]) }, ones([2, 8, 8]), /Give maps of \(coils, 8, 8\)/],
  [
    { kind: 'mri', mask: { kind: 'random', centreShare: 0.5 } },
    ones([8, 8]),
    /^operator.mask.acceleration: leaves too few/,
  ],
])('bad input %# is refused', async (operator, observation, message) => {
  await expect(modelOf({ observation, operator }, testArena())).rejects.toThrow(message);
});

test('a complex truth is simulated whole, and scored by its magnitude', async () => {
  const job = {
    truth: bump(24, 21),
    operator: { kind: 'mri', coils: 4, mask: { kind: 'equispaced', acceleration: 2 } },
    noise: { sigma: 0.01 },
    prior: { kind: 'tv', weight: 20 },
    solver: { chains: 1, burnIn: 10, samples: 30 },
  };
  const { maps, summary } = await solve(
    { ...job, observation: await simulate(job) },
    { threads: 1 },
  );
  const error = rootMeanSquare(
    magnitudeOf(job.truth).data.map((value, i) => value - maps.mean.data[i]),
  );
  expect(summary.metrics.psnr).toBeCloseTo(-20 * Math.log10(error), 3);
  expect(error).toBeLessThan(0.02);
});
