import { expect, test } from 'vitest';
import { BatchedAdam } from '../../../numerics/batch/adam.ts';
import { RowBatch } from '../../../numerics/batch/batch.ts';
import { CleanEstimate } from '../../../solvers/guided/estimate.ts';
import { cosineSlope, repaOf } from '../../../solvers/guided/repa.ts';
import { testArena } from '../../support/arena.ts';
import { expectNear, PAPER, settingOf } from '../../support/diffusion.ts';
import { LATENT, latentDraws, SCALAR, wedgeProblem } from '../../support/guided.ts';
import { normalArray, normalVector } from '../../support/vectors.ts';

function cosinesIn(arena, width) {
  const [c, p, slope] = [0, 1, 2].map(() => arena.vector(width));
  return (first, second) => {
    c.set(first);
    p.set(second);
    return { cosine: cosineSlope(c, p, 1, slope), slope: slope.slice() };
  };
}

test("a cosine's gradient is the known one, and no length matters to the cosine", () => {
  const cosineOf = cosinesIn(testArena(), 2);
  const { cosine, slope } = cosineOf([1, 0], [3, 4]);
  expectNear([cosine, ...slope], [0.6, 0.128, -0.096], 1e-7);
  expect(cosineOf([7, 0], [0.03, 0.04]).cosine).toBeCloseTo(0.6, 6);
  expect(cosineOf([2, 1], [-4, -2]).cosine).toBeCloseTo(-1, 6);
  expect(cosineOf([0, 0], [0, 0])).toEqual({ cosine: 0, slope: new Float32Array(2) });
});

/** One token, (D(z), 1), and a picture's features (x, 1). */
function oneToken({ prior: { denoiser } }, arena) {
  const withOnes = (values, out) => out.set(out.map((_, i) => (i & 1 ? 1 : values[i >> 1])));
  const alignment = {
    tokens: 1,
    width: 2,
    encode: withOnes,
    denoise(z, level, clean, tokens) {
      denoiser.denoise(z, level, clean);
      withOnes(clean, tokens);
    },
    vjp(z, level, onClean, onTokens, out) {
      denoiser.vjp(z, level, arena.copyOf(onClean.map((v, j) => v + onTokens[2 * j])), out);
    },
  };
  return { alignment };
}

// The flow is monotone, so a share p ends above 0 if the starts part at the normal quantile of 1 − p.
test.each([
  [0, 0.5, 0],
  [0.01, 0.723, -0.5918],
  [0.05, 0.911, -1.3469],
])(
  'at λ = %f, it steers a share of %f to the mode that the proxy shows',
  async (weight, _share, quantile) => {
    const prior = { kind: 'mixture', means: [[2], [-2]], covariances: [1, 1] };
    const path = { levels: 100, spacing: 'flow', stochasticity: 0, ...PAPER };
    const random = { normals: (out) => out.set([quantile - 0.005, quantile + 0.005]) };
    const ends = await latentDraws(
      { ...SCALAR, observation: [2], prior },
      { kind: 'dps', guidance: 0, repa: { weight }, ...path },
      { count: 2, random, parts: oneToken },
    );
    expect(Array.from(ends, Math.sign)).toEqual([-1, 1]);
  },
);

async function trained(keys, count = 1) {
  const arena = testArena();
  const job = { ...wedgeProblem(), prior: LATENT, solver: { kind: 'dps' } };
  const setting = await settingOf(job, count, arena);
  const given = { weight: 1, proxy: 'observation', patches: 'all', ...keys };
  const { loss, alignment } = repaOf(given, 1, setting);
  const estimate = new CleanEstimate(setting, alignment);
  const x = normalVector(arena, count * setting.size);
  const gradient = arena.vector(x.length);
  estimate.denoise(x, 1);
  estimate.decode();
  estimate.pullBack(x, [loss], { level: 1 }, gradient);
  return { arena, setting, alignment, estimate, x, gradient };
}

test.each(['observation', 'naive', 'moving'])(
  'through a trained flow, with the proxy %s, it climbs Q as central differences say',
  async (proxy) => {
    const { arena, setting, alignment, estimate, x, gradient } = await trained({ proxy }, 2);
    const { observation, start } = setting.model;
    const picture = { observation, naive: start, moving: estimate.picture }[proxy];
    const features = new Float32Array((picture.length / 784) * alignment.tokens * alignment.width);
    alignment.encode(picture, features);
    const { width } = alignment;
    const cosineOf = cosinesIn(arena, width);
    const length = Math.hypot(...gradient);
    const [above, below] = [0.01, -0.01].map((h) => {
      estimate.denoise(arena.copyOf(x.map((value, i) => value - (h * gradient[i]) / length)), 1);
      let sum = 0;
      for (let at = 0; at < estimate.tokens.length; at += width) {
        const c = features.subarray(at % features.length).subarray(0, width);
        sum += cosineOf(c, estimate.tokens.subarray(at, at + width)).cosine;
      }
      return sum;
    });
    expect((above - below) / 0.02 / length).toBeCloseTo(1, 2);
  },
);

test('by default, a picture with a hole is aligned to the naive reconstruction', async () => {
  const gradientOf = async (proxy) => [...(await trained({ proxy })).gradient];
  const usual = await gradientOf('auto');
  expect(usual).toEqual(await gradientOf('naive'));
  expect(usual).not.toEqual(await gradientOf('observation'));
});

test('patches: observed leaves out just the patches under the box', async () => {
  const { estimate, alignment } = await trained({ patches: 'observed' });
  const patches = Array.from({ length: alignment.tokens }, (_, k) => k);
  const idle = patches.filter((k) => estimate.onTokens[k * alignment.width] === 0);
  expect(idle).toEqual([16, 17, 18, 23, 24, 25]);
});

test('a small weight on perception costs its square in distortion', () => {
  const arena = testArena();
  const [a, b, weight] = [normalArray(5, 1), normalArray(5, 2), 0.3];
  const x = arena.vector(5);
  const gradient = (at, out) => out.set(at.map((v, i) => v - a[i] + weight * (v - b[i])));
  const descent = { iterations: 400, unit: 1, rate: 0.05, gradient };
  new BatchedAdam(new RowBatch(1, arena), 5).minimise(x, descent);
  expectNear(
    x,
    Array.from(a, (v, i) => (v + weight * b[i]) / (1 + weight)),
    1e-5,
  );
  const apart = (u, v) => Math.hypot(...u.map((value, i) => value - v[i])) ** 2 / 2;
  const [first, distortion] = [apart(a, b), apart(x, a)];
  expect(apart(x, b)).toBeCloseTo(first - 2 * Math.sqrt(first * distortion) + distortion, 4);
});

test('for unit features, MMD ≤ 4(1 − Q/N) + 2·MIS/N', () => {
  const [count, width] = [3, 2];
  const cosineOf = cosinesIn(testArena(), width);
  const angles = normalArray(9 * 2000);
  const unit = (angle) => [Math.cos(angle), Math.sin(angle)];
  let tightest = 0;
  for (let at = 0; at < angles.length; at += 9) {
    const [c, p, f] = [0, 1, 2].map((k) =>
      Array.from(angles.subarray(at + 3 * k, at + 3 * k + count), (z) => unit(0.2 * z + 0.5 * k)),
    );
    const sum = (term) => c.reduce((total, _, k) => total + term(k), 0);
    const mmd = Math.hypot(...[0, 1].map((i) => sum((k) => c[k][i] - f[k][i]) / count)) ** 2;
    const q = sum((k) => cosineOf(c[k], p[k]).cosine);
    const mis = sum((k) => Math.hypot(f[k][0] - p[k][0], f[k][1] - p[k][1]) ** 2);
    tightest = Math.max(tightest, mmd / (4 * (1 - q / count) + (2 * mis) / count));
  }
  expect(tightest).toBeLessThanOrEqual(1);
  expect(tightest).toBeGreaterThan(0.85);
});
