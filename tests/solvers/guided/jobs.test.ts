// The guided solvers on trained networks, for a few steps.
import { expect, test } from 'vitest';
import { solverOf } from '../../../schedulers/job/spec.ts';
import { testArena } from '../../support/arena.ts';
import { drawsOf } from '../../support/diffusion.ts';
import { LATENT, modelFile, PIXELS, wedgeProblem } from '../../support/guided.ts';
import { filled, modelOf, solve } from '../../support/jobs.ts';
import { largestGap, streamOf } from '../../support/vectors.ts';

const network = modelFile('encoder');
const DPS = { kind: 'dps', levels: 5 };
const PSLD = { kind: 'psld', levels: 5 };
const RESAMPLE = { kind: 'resample', levels: 5, period: 2, iterations: 3, pixelIterations: 10 };
const SITCOM = { kind: 'sitcom', levels: 3, iterations: 2 };

const WRAPPED = [
  [DPS, 'equireg', { network, group: 'turns' }, PIXELS],
  [SITCOM, 'equireg', { network, iterations: 1 }, PIXELS],
  [SITCOM, 'equireg', { network, iterations: 1, at: 'noisy' }, PIXELS],
  [PSLD, 'equireg', { group: 'flips' }, LATENT],
  [RESAMPLE, 'equireg', { penalty: 'equicon' }, LATENT],
  [DPS, 'repa', {}, LATENT],
  [RESAMPLE, 'repa', { proxy: 'moving' }, LATENT],
].map(([host, option, keys, prior]) => ({
  name: `${option} on ${host.kind}`,
  host,
  option,
  keys,
  prior,
}));

test.each(WRAPPED)(
  "$name gives its host's bytes at weight 0, and the same picture in any units",
  async ({ host, option, keys, prior }) => {
    const drawOf = async (solver, white = 1) =>
      (await drawsOf({ ...wedgeProblem(white), prior, solver }, 1))[0];
    const plain = await drawOf(host);
    expect(await drawOf({ ...host, [option]: { ...keys, weight: 0 } })).toEqual(plain);
    const wrapped = await drawOf({ ...host, [option]: keys });
    const effect = largestGap(wrapped, plain);
    expect(effect).toBeGreaterThan(1e-4);
    const scaled = await drawOf({ ...host, [option]: keys }, 4096);
    expect(
      largestGap(
        wrapped,
        scaled.map((value) => value / 4096),
      ),
    ).toBeLessThan(effect / 20);
  },
);

test('a latent draw goes on from its saved state alone', async () => {
  const arena = testArena();
  const solver = { ...RESAMPLE, repa: true, equireg: true };
  const { spec, model } = await modelOf({ ...wedgeProblem(), prior: LATENT, solver }, arena);
  const create = () => solverOf(spec).create(spec.solver, { model, count: 2, arena, spec });
  const random = streamOf(arena);
  const whole = create();
  whole.start(random);
  for (let index = 0; index < whole.steps; index++) {
    const resumed = create();
    for (const [key, values] of Object.entries(whole.state)) {
      resumed.state[key].set(values);
    }
    for (const drawer of [whole, resumed]) {
      random.seek(index);
      drawer.step(random, index);
    }
    expect(resumed.state).toEqual(whole.state);
  }
});

test('a whole run carries its networks to two threads, and says what it chose', async () => {
  const solver = { ...DPS, equireg: { network }, samples: 2, batch: 1 };
  const { summary } = await solve({ ...wedgeProblem(), prior: PIXELS, solver }, { threads: 2 });
  expect(summary.solver).toMatchObject({ kind: 'dps', guarantee: 'heuristic' });
  expect(summary.solver.guidance).toBeCloseTo(0.7 * Math.sqrt(784 / summary.solver.steps), 6);
  expect(summary.solver.equiregWeight).toBeCloseTo(summary.solver.guidance / 10, 6);
});

const OBLONG = { observation: filled([28, 32], 0.5), operator: { kind: 'identity' } };

test.each([
  [/solver.equireg.network: is missing/, { ...DPS, equireg: true }],
  [/equicon needs a latent prior/, { ...DPS, equireg: { network, penalty: 'equicon' } }],
  [/weight: has no auto for squares/, { ...DPS, equireg: { network, loss: 'squares' } }],
  [/turns needs squares/, { ...DPS, equireg: { network, group: 'turns' } }, OBLONG],
  [/cannot be flipped/, { ...DPS, equireg: { network: modelFile('features') } }],
  [/solver.repa: needs a latent prior with prior.alignment/, { ...DPS, repa: true }],
  [/guidance: has no auto under guidanceRule: snr/, { ...DPS, guidanceRule: 'snr' }],
  [/normal needs poisson or binomial noise/, { ...DPS, loss: 'normal' }],
  [/serves only counts/, { ...DPS, stabiliser: 0.1 }],
  [/psld needs the prior's latent.*dps/, PSLD],
  [/sitcom needs the prior's denoiser.*dps, psld, resample/, SITCOM, { prior: LATENT }],
  [/add up to more than 1/, { ...RESAMPLE, pixelShare: 0.8 }, { prior: LATENT }],
])('refuses with %s', async (message, solver, changes = {}) => {
  const job = { ...wedgeProblem(), prior: PIXELS, solver, ...changes };
  await expect(solve(job)).rejects.toThrow(message);
});
