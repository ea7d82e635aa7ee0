import { afterEach, expect, test, vi } from 'vitest';
import { exactDenoiser } from '../../../models/priors/exact-denoiser.ts';
import { mixture } from '../../../models/priors/mixture.ts';
import {
  correlatedProblem,
  drawsOf,
  exactLaw,
  expectNear,
  NOISELESS,
  PAPER,
} from '../../support/diffusion.ts';

const EPSILON = 0.002;
const MEAN = [0.2, -0.1];

/** The prior's covariance has the eigenvalues 0.45 and 0.05, along (1, 1) and (1, −1). */
function shrink([a, b], level, out) {
  const [sum, gap] = [0.45, 0.05].map((s) => Math.sqrt((s + EPSILON ** 2) / (s + level ** 2)));
  out[0] = (sum * (a + b) + gap * (a - b)) / 2;
  out[1] = (sum * (a + b) - gap * (a - b)) / 2;
}

const consistency = {
  ...exactDenoiser(2, {
    denoise(z, level, out) {
      shrink([z[0] - MEAN[0], z[1] - MEAN[1]], level, out);
      out[0] += MEAN[0];
      out[1] += MEAN[1];
    },
    vjp: (_z, level, cotangent, out) => shrink(cotangent, level, out),
  }),
  levels: { least: EPSILON, greatest: 80 },
};

function withConsistency() {
  const { create } = mixture;
  vi.spyOn(mixture, 'create').mockImplementation((...given) =>
    Object.assign(create(...given), { consistency }),
  );
}

afterEach(() => vi.restoreAllMocks());

function jobOf(sigma, options) {
  const solver = {
    kind: 'map-ga',
    ...PAPER,
    firstNoiseLevel: 80,
    lastNoiseLevel: EPSILON,
    ...options,
  };
  return { ...correlatedProblem(sigma), solver };
}

const PRINTED = { iterations: 50, levels: 20 };

test('the closed form of the consistency function is the end of the flow', () => {
  const out = new Float32Array(2);
  consistency.denoise(Float32Array.of(1, 1), 1, out);
  expectNear(out, [0.6965, 0.46197], 1e-5);
  consistency.denoise(Float32Array.of(1, 1), EPSILON, out);
  expectNear(out, [1, 1], 1e-6);
});

test.each(['consistency', 'denoiser'])(
  'through the %s, every start ends at the MAP',
  async (through) => {
    withConsistency();
    for (const x of await drawsOf(jobOf(0.1, { ...PRINTED, through }), 4)) {
      expectNear(x, [0.68076, 0.2846], 2e-4);
    }
  },
);

test('with no options, an exact prior gives its MAP, under light noise or heavy', async () => {
  for (const sigma of [0.1, 2]) {
    const gain = 0.5 / (0.25 + sigma ** 2);
    const [x] = await drawsOf({ ...correlatedProblem(sigma), solver: { kind: 'map-ga' } }, 1);
    expectNear(x, [0.2 + 0.25 * gain, -0.1 + 0.2 * gain], 3e-3);
  }
});

test('without the prior term it fits the noise', async () => {
  const [x] = await drawsOf(jobOf(0.1, { ...PRINTED, priorTerm: false, pgdm: false }), 1);
  expectNear([x[0]], [0.7], 1e-4);
});

test.each([
  ['auto', true, 0.3158, 0.2922],
  ['consistency', false, 0.316, 0.2954],
  ['denoiser', true, 0.3498, 0.1709],
  ['denoiser', false, 0.3503, 0.1725],
])(
  'noiseless, through %s with priorTerm %s, the unseen coordinate is N(%f, %f²)',
  async (through, priorTerm, mean, std) => {
    withConsistency();
    const law = await exactLaw(jobOf(NOISELESS, { ...PRINTED, through, priorTerm }));
    expectNear([...law.mean, ...law.std], [0.7, mean, 0, std], 2e-4);
  },
);

test('MAP-GA-PGDM has the law that its recursion gives', async () => {
  withConsistency();
  const law = await exactLaw(jobOf(0.1, { ...PRINTED, pgdm: true }));
  expectNear([...law.mean, ...law.std], [0.6833, 0.3078, 0.0664, 0.2338], 2e-4);
});

test('an operator’s gain changes nothing', async () => {
  const job = jobOf(0.1, { pgdm: true });
  const louder = {
    ...job,
    observation: [70],
    operator: { kind: 'matrix', matrix: [[100, 0]] },
    noise: { sigma: 10 },
  };
  expectNear((await drawsOf(louder, 1))[0], [...(await drawsOf(job, 1))[0]], 1e-4);
});

test('through a nonlinear operator it finds a stationary point of the posterior', async () => {
  const job = {
    observation: [4, 1],
    operator: { kind: 'square' },
    noise: { sigma: 1 },
    prior: { kind: 'gaussian', mean: 1.5, std: 0.3 },
    solver: { kind: 'map-ga', iterations: 50 },
  };
  const [x] = await drawsOf(job, 1);
  const slopes = x.map((v, i) => 2 * v * (v ** 2 - job.observation[i]) + (v - 1.5) / 0.09);
  expectNear(slopes, [0, 0], 0.2);
});

test.each([
  [{ through: 'consistency' }, /solver\.through: this prior has no consistency model/],
  [{ pgdm: true, priorTerm: true }, /solver\.priorTerm: has no part/],
])('%j is refused', async (options, message) => {
  await expect(drawsOf(jobOf(0.1, options), 1)).rejects.toThrow(message);
});
