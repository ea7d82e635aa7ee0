import { expect, test } from 'vitest';
import { RowBatch } from '../../../numerics/batch/batch.ts';
import { dot } from '../../../numerics/vector.ts';
import { equi, equicon } from '../../../solvers/guided/equivariance.ts';
import { CleanEstimate } from '../../../solvers/guided/estimate.ts';
import { Measure } from '../../../solvers/guided/measure.ts';
import { testArena } from '../../support/arena.ts';
import { exactLaw, expectNear, PAPER, settingOf } from '../../support/diffusion.ts';
import { IDENTITY, LATENT, wedgeProblem } from '../../support/guided.ts';
import { expectAverage } from '../../support/jobs.ts';
import { modelFrom, saved } from '../../support/networks.ts';
import { normalArray, normalVector } from '../../support/vectors.ts';

const [MIRROR, QUARTER_TURN] = [2, 5];
const PAIR = { extent: [1, 2], channels: 1 };
const SQUARE = { extent: [4, 4], channels: 2 };

/** f(x) = (x₁, x₁) */
const FIRST_TWICE = {
  from: PAIR,
  to: PAIR,
  apply: (x, out) => out.set(x.map((_, i) => x[i & ~1])),
  vjp: (_x, c, out) => out.set(c.map((value, i) => (i & 1 ? 0 : value + c[i + 1]))),
};

/** R = |e|² and its gradient, at u. */
function penaltyAt(mismatchOf, values, symmetry) {
  const arena = testArena();
  const batch = new RowBatch(1, arena);
  const estimate = { clean: arena.copyOf(values), onClean: arena.vector(values.length) };
  const mismatch = mismatchOf(batch);
  const e = mismatch.at(estimate, symmetry);
  const penalty = dot(e, e);
  new Measure('squares', batch).toSlope(e, 1);
  mismatch.pullBack(estimate, symmetry, e);
  return { penalty, gradient: Array.from(estimate.onClean) };
}

test.each([1, 2, 3, 4, 5, 6])(
  'a pointwise map has no penalty or gradient under symmetry %i',
  (symmetry) => {
    const squaring = {
      from: SQUARE,
      to: SQUARE,
      apply: (x, out) => out.set(x.map((value) => value ** 2)),
      vjp: (x, c, out) => out.set(x.map((value, i) => 2 * value * c[i])),
    };
    const found = penaltyAt((batch) => equi(squaring, false, batch), normalArray(32), symmetry);
    expectNear([found.penalty, ...found.gradient], new Array(33).fill(0), 0);
  },
);

test('f(x) = (x₁, x₁) has the penalty 2(x₁ − x₂)², which is 4s² under noise', () => {
  const mismatchOf = (batch) => equi(FIRST_TWICE, false, batch);
  expect(penaltyAt(mismatchOf, [3, 1], MIRROR)).toEqual({ penalty: 8, gradient: [8, -8] });
  const arena = testArena();
  const clean = arena.copyOf(normalArray(8000).map((z, i) => (i >> 1) / 1000 + 0.3 * z));
  const e = mismatchOf(new RowBatch(4000, arena)).at({ clean }, MIRROR);
  const penalties = Array.from({ length: 4000 }, (_, j) => e[2 * j] ** 2 + e[2 * j + 1] ** 2);
  expectAverage(penalties, 4 * 0.3 ** 2);
});

test('EquiCon undoes a quarter turn, and so is 0 for an autoencoder that does nothing', () => {
  const autoencoder = { space: SQUARE, encoder: IDENTITY, decoder: IDENTITY };
  const mismatchOf = (batch) => equicon(autoencoder, SQUARE, batch);
  expect(penaltyAt(mismatchOf, normalArray(32), QUARTER_TURN).penalty).toBe(0);
});

test.each([
  ['norm', [0.6, -0.8, 0, 0]],
  ['squares', [3, -4, 0, 0]],
  ['mean-square', [1.5, -2, 0, 0]],
])('the slope of the %s, in units of 2, is 0 at 0', (name, wanted) => {
  const arena = testArena();
  const e = arena.copyOf([3, -4, 0, 0]);
  new Measure(name, new RowBatch(2, arena), 2).toSlope(e, 2);
  expectNear(e, wanted, 1e-6);
});

test.each([
  [0, [0.9373, 0, 0.0541, 0.9911, 0]],
  [0.001, [0.7861, 0.4159, 0.0626, 0.344, 0.1126]],
  [0.01, [0.7445, 0.7105, 0.0867, 0.111, 0.0972]],
])('Equi-DPS has its exact law at λ = %f', async (weight, wanted) => {
  const twice = (x) => x.slice(3, 0, 1).concat(3, x.slice(3, 0, 1));
  const network = saved(modelFrom(['n', 1, 1, 2], twice));
  const { mean, variance, covariance } = await exactLaw({
    observation: [[1, 0]],
    operator: { kind: 'mask', mask: [[1, 0]] },
    noise: { sigma: 0.1 },
    prior: { kind: 'gaussian', std: 1 },
    solver: {
      ...{ kind: 'dps', levels: 1000, guidanceRule: 'constant', guidance: 0.005, ...PAPER },
      equireg: { weight, network, range: [0, 1], loss: 'squares' },
    },
  });
  expectNear([...mean, ...variance, covariance[0][1]], wanted, 1.5e-4);
});

test.each(['equi', 'equicon'])(
  'the gradient of %s through a trained autoencoder matches central differences',
  async (name) => {
    const arena = testArena();
    const setting = await settingOf(
      { ...wedgeProblem(), prior: LATENT, solver: { kind: 'dps' } },
      1,
      arena,
    );
    const { batch, model } = setting;
    const { latent } = model.prior;
    const pictures = model.operator.domain;
    const mismatch =
      name === 'equi'
        ? equi({ ...latent.decoder, from: latent.space, to: pictures }, true, batch)
        : equicon(latent, pictures, batch);
    const estimate = new CleanEstimate(setting);
    const z = normalVector(arena, setting.size);
    function errorAt(values) {
      estimate.clean.set(values);
      estimate.decode();
      return mismatch.at(estimate, QUARTER_TURN);
    }
    const e = errorAt(z);
    const gradient = estimate.slope([(at) => mismatch.pullBack(at, QUARTER_TURN, e)], {}).slice();
    const length = Math.hypot(...gradient);
    const [above, below] = [0.01, -0.01].map(
      (h) =>
        Math.hypot(...errorAt(z.map((value, i) => value + (h * gradient[i]) / length))) ** 2 / 2,
    );
    expect((above - below) / 0.02 / length).toBeCloseTo(1, 2);
  },
);

test("the trained encoder's mismatch grows with the noise on its input", async () => {
  const arena = testArena();
  const job = { ...wedgeProblem(), prior: LATENT, solver: { kind: 'dps' } };
  const { batch, model } = await settingOf(job, 1, arena);
  const { encoder, space } = model.prior.latent;
  const mismatch = equi({ ...encoder, from: model.operator.domain, to: space }, false, batch);
  const noise = normalArray(784, 2);
  const penalties = [0, 0.2, 0.4].map((level) => {
    const clean = arena.copyOf(model.start.map((value, i) => value + level * noise[i]));
    return Math.hypot(...mismatch.at({ clean }, MIRROR));
  });
  expect(penalties[1]).toBeGreaterThan(1.2 * penalties[0]);
  expect(penalties[2]).toBeGreaterThan(1.2 * penalties[1]);
});
