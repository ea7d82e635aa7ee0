import { expect, test } from 'vitest';
import { Arena } from '../../../numerics/arena.ts';
import { joinGang } from '../../../schedulers/gang.ts';
import { aldi } from '../../../solvers/ensemble/aldi.ts';
import { Ensemble } from '../../../solvers/ensemble/ensemble.ts';
import { decoderOf, flowStepsOption } from '../../../solvers/ensemble/latent.ts';
import { P1, P2, repeat, solveInProcess } from '../../support/ensembles.ts';
import { expectAverage, modelOf } from '../../support/jobs.ts';
import { mean } from '../../support/vectors.ts';

async function contextOf(job, particles) {
  const arena = new Arena();
  const { spec, model } = await modelOf(job, arena);
  const layout = { seed: 0, island: 0, particles, shards: 1, width: model.size };
  return { spec, model, arena, ensemble: new Ensemble(layout, joinGang({}, {}), arena) };
}

const squares = (run) => mean([0, 1].map((i) => run.std[i] ** 2 + (run.mean[i] - 4 / 9) ** 2));

test.each([
  ['aldi', 5 / 9, 10],
  ['eks', 0.29, 5],
])('six particles of %s have the variance %f', async (variant, variance, count) => {
  const solver = { kind: 'aldi', variant, particles: 6, burnIn: 300, snapshots: 180, thin: 10 };
  const runs = await repeat(count, { ...P1, solver });
  // The step inflates a variance by about 1%.
  expect(expectAverage(runs.map(squares), variance, 0.01)).toBeLessThan(0.03);
  expectAverage(
    runs.map((run) => run.mean[0]),
    4 / 9,
  );
});

test.each([
  [64, 1],
  [12, 16],
])('aldi with %i particles and %i measurements has the posterior', async (particles, count) => {
  const runs = await repeat(6, {
    ...P1,
    observation: Array(count).fill(1),
    operator: { kind: 'matrix', matrix: Array(count).fill([1, 1]) },
    noise: { sigma: 0.5 * Math.sqrt(count) },
    solver: { kind: 'aldi', particles, burnIn: 200, snapshots: 40 },
  });
  expect(expectAverage(runs.map(squares), 5 / 9, 0.01)).toBeLessThan(0.03);
  expectAverage(
    runs.map((run) => run.mean[1]),
    4 / 9,
  );
  expect(runs[0]).toMatchObject({ draws: 40 * particles, logEvidence: null, warnings: [] });
});

test('after its burn-in, aldi draws back a particle that strays into another mode', async () => {
  const job = {
    observation: [0],
    operator: { kind: 'matrix', matrix: [[1, 0]] },
    noise: { sigma: 0.02 },
    prior: {
      kind: 'mixture',
      weights: [0.35, 0.3, 0.35],
      means: [-8, 0, 8].map((value) => [value, value]),
      covariances: Array(3).fill([
        [1, 0],
        [0, 1],
      ]),
    },
    solver: { kind: 'aldi', particles: 8, burnIn: 200, snapshots: 1, thin: 20, flowSteps: 12 },
  };
  const context = await contextOf(job, 8);
  const method = aldi.create(context.spec.solver, context);
  method.init();
  for (let step = 0; step < 220; step++) {
    if (step === 200) {
      method.resident.latent.set([1, 1]);
    }
    context.ensemble.seek(step + 1);
    await method.step(step);
  }
  // The stray was at about 8, and the posterior's deviation is 0.02.
  expect(Math.max(...method.draws().map(([x]) => Math.abs(x)))).toBeLessThan(0.5);
});

test('aldi commutes with an affine change of variables', async () => {
  // x′ = DQx + b, for a rotation Q. The latent codes then differ by Q.
  const rotate = ([a, b]) => [0.6 * a - 0.8 * b, 0.8 * a + 0.6 * b];
  const [scales, offset] = [
    [30, 0.01],
    [5, -0.02],
  ];
  const row = rotate([1, 1]).map((value, i) => value / scales[i]);
  const changed = {
    ...P1,
    observation: [1 + row[0] * offset[0] + row[1] * offset[1]],
    operator: { kind: 'matrix', matrix: [row] },
    prior: { kind: 'gaussian', mean: offset, std: scales },
  };
  async function lastOf(job, turn) {
    const solver = { kind: 'aldi', particles: 6, burnIn: 50, snapshots: 1, thin: 1 };
    const context = await contextOf({ ...job, solver }, 6);
    const method = aldi.create(context.spec.solver, context);
    method.init();
    for (let at = 0; at < 12; at += 2) {
      method.resident.latent.set(turn(method.resident.latent.slice(at, at + 2)), at);
    }
    for (let step = 0; step <= 50; step++) {
      context.ensemble.seek(step + 1);
      await method.step(step);
    }
    return method.draws();
  }
  const [plain, mapped] = [await lastOf(P1, (z) => z), await lastOf(changed, rotate)];
  for (const [j, x] of plain.entries()) {
    const back = [...mapped[j]].map((value, i) => (value - offset[i]) / scales[i]);
    expect(back).toEqual(rotate(x).map((value) => expect.closeTo(value, 3)));
  }
});

test('the probability flow turns latent noise into draws of a mixture', async () => {
  const context = await contextOf(P2, 2001);
  const [latent, x] = [0, 1].map(() => context.ensemble.rows(2));
  // Across the modes the flow is the identity. Along them it is the monotone map between the laws.
  for (const [j, row] of latent.each.entries()) {
    const along = (j - 1000) / 200;
    row.set([(along + 1) / Math.SQRT2, (along - 1) / Math.SQRT2]);
  }
  decoderOf(flowStepsOption.parse(undefined), context)(latent, x);
  const density = (j) => Math.exp(-(((j - 1000) / 200) ** 2) / 2) / Math.sqrt(2 * Math.PI) / 200;
  const variance = x.each.reduce((sum, [a, b], j) => sum + (density(j) * (a + b) ** 2) / 2, 0);
  expect(Math.abs(Math.sqrt(variance) / 3 - 1)).toBeLessThan(0.015);
  expect(Math.abs((x.each[0][0] - x.each[0][1]) / Math.SQRT2 - 1)).toBeLessThan(0.015);
});

test('enkg collapses onto the data, and reports only its mean', async () => {
  const run = await solveInProcess({ ...P1, solver: { kind: 'enkg' } });
  const images = Array.from(
    { length: 256 },
    (_, j) => run.particles[2 * j] + run.particles[2 * j + 1],
  );
  expect(mean(images.map((image) => (image - mean(images)) ** 2))).toBeLessThan(1e-10);
  expect(Math.abs(run.mean[0] + run.mean[1] - 0.97)).toBeLessThan(0.05);
  // Corrections that followed rounding errors would carry the mean far along the unseen direction.
  const runs = await repeat(4, { ...P1, solver: { kind: 'enkg' } });
  expect(Math.max(...runs.map(({ mean: [a, b] }) => Math.abs(a - b)))).toBeLessThan(0.5);
  expect([run.solver.guarantee, run.std, run.lower]).toEqual(['point', undefined, undefined]);
});
