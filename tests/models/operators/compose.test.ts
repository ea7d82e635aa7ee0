import { expect, test } from 'vitest';
import { simulate } from '../../../index.ts';
import { parseJob } from '../../../schedulers/job/spec.ts';
import { testArena } from '../../support/arena.ts';
import { solveInProcess } from '../../support/ensembles.ts';
import { modelOf } from '../../support/jobs.ts';
import { applied, operatorOf } from '../../support/operators.ts';
import { largestGap, normalArray } from '../../support/vectors.ts';

const compose = (...operators) => ({ kind: 'compose', operators });
const matrix = { kind: 'matrix', matrix: [[0.3], [0.5], [-0.2]] };
const xRay = compose(matrix, { kind: 'attenuation', intensity: 100 / Math.E });
const gaussian = { noise: { sigma: 4 }, prior: { kind: 'gaussian', mean: 0, std: 1 } };

test('operators act in the order written, and the start undoes them', async () => {
  const observation = await simulate({ truth: [2], operator: xRay, noise: { sigma: 1e-9 } });
  const expected = [1.6, 2, 0.6].map((u) => 100 * Math.exp(-u));
  expect(largestGap(observation.data, expected)).toBeLessThan(1e-4);
  const { model } = await modelOf({ ...gaussian, observation, operator: xRay }, testArena());
  expect(model.start[0]).toBeCloseTo(2, 2);
  const squaredJacobian = [0.3, 0.5, 0.2].reduce((sum, m, i) => sum + (m * expected[i]) ** 2, 0);
  expect(model.operator.spectrum.greatest).toBeGreaterThan(squaredJacobian);
  expect(model.operator.spectrum.greatest).toBeLessThan(15 * squaredJacobian);
});

test('a NaN counts nothing: the evidence and the mean are those of the other readings', async () => {
  const run = await solveInProcess({
    ...gaussian,
    observation: { shape: [3], data: Float32Array.of(25, Number.NaN, 50) },
    nan: 'unobserved',
    operator: xRay,
    solver: { kind: 'tempered-smc' },
  });
  const grid = Array.from({ length: 2001 }, (_, k) => k / 200 - 5);
  const miss = (x, m, y) => ((100 * Math.exp(-m * x - 1) - y) / 4) ** 2;
  const joint = (x) =>
    Math.exp(-(x * x + miss(x, 0.3, 25) + miss(x, -0.2, 50)) / 2) / (16 * (2 * Math.PI) ** 1.5);
  const moment = (power) => grid.reduce((sum, x) => sum + (joint(x) * x ** power) / 200, 0);
  expect(Math.abs(run.logEvidence - Math.log(moment(0)))).toBeLessThan(4 * run.logEvidenceError);
  const error = run.std[0] / Math.sqrt(run.diagnostics.effectiveAncestors);
  expect(Math.abs(run.mean[0] - moment(1) / moment(0))).toBeLessThan(4 * error);
});

test.each([
  [{ kind: 'identity' }, true],
  [{ kind: 'mask', box: { rows: 3, columns: 4 } }, true],
  [{ kind: 'blur', kernel: [[1, 2, 4]] }, false],
])('NaN pixels under %j are a mask after it', async (operator, isDirect) => {
  const arena = testArena();
  const [shape, data] = [[31, 26], normalArray(31 * 26)];
  const mask = { kind: 'mask', mask: { shape, data: data.map((_, i) => i % 7) } };
  const holed = { shape, data: data.map((value, i) => (i % 7 ? value : Number.NaN)) };
  const jobs = [
    { observation: holed, operator, nan: 'unobserved' },
    { observation: { shape, data }, operator: compose(operator, mask) },
  ];
  const [{ model }, { model: stated }] = await Promise.all(jobs.map((job) => modelOf(job, arena)));
  expect(model.noise).toEqual(stated.noise);
  expect(model.likelihood.energy(stated.start)).toBeCloseTo(
    stated.likelihood.energy(stated.start),
    3,
  );
  expect(model.start.every(Number.isFinite)).toBe(true);
  expect(model.operator.resolvent !== undefined).toBe(isDirect);
});

test('what a mask hides stays unmeasured after a response', () => {
  const arena = testArena();
  const steps = compose({ kind: 'mask', mask: [1, 0, 1] }, { kind: 'attenuation' });
  const operator = operatorOf(steps, [3], arena);
  expect([...applied(operator, 'forward', arena.vector(3), arena)]).toEqual([1, 0, 1]);
});

test('an error names its step, and a solver that needs an adjoint is refused', () => {
  const create =
    (...operators) =>
    () =>
      operatorOf(compose(...operators), [8, 8], testArena());
  const blur = { kind: 'blur', kernel: [1, 1] };
  expect(create({ kind: 'square' }, blur)).toThrow(
    /^operator.operators.1.boundary: only the first/,
  );
  expect(create({ kind: 'mask', mask: [1] }, { kind: 'square' })).toThrow(
    /^operator.operators.0.mask/,
  );
  const job = { observation: [1], operator: xRay, solver: { kind: 'sgs' } };
  expect(() => parseJob(job)).toThrow(/needs the operator's adjoint/);
  expect(() => parseJob({ ...job, operator: compose(matrix, { kind: 'sqare' }) })).toThrow(
    /^operator.operators.1.kind: .*Did you mean square/,
  );
});
