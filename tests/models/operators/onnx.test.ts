import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { simulate } from '../../../index.ts';
import { Graph } from '../../../models/networks/builder/graph.ts';
import { encodeModel } from '../../../models/networks/onnx/model.ts';
import { operatorFault } from '../../../models/operators/check.ts';
import { parseJob } from '../../../schedulers/job/spec.ts';
import { testArena } from '../../support/arena.ts';
import { solveInProcess } from '../../support/ensembles.ts';
import { modelOf, scratchFolder, solve } from '../../support/jobs.ts';
import { normalArray } from '../../support/vectors.ts';

function operatorFrom(shape, formula, rest = {}) {
  const graph = new Graph();
  const model = join(scratchFolder(), 'forward.onnx');
  writeFileSync(model, encodeModel(graph.build({ y: formula(graph.input('x', shape)) })));
  return { kind: 'onnx', model, ...rest };
}

const usual = { observation: [1], noise: { sigma: 0.5 }, prior: { kind: 'gaussian', std: 1 } };
const total = (x) => x.sum([x.rank - 1]);

test('tempered-smc finds both roots of a square, which has no adjoint', async () => {
  const run = await solveInProcess({
    observation: [2],
    operator: operatorFrom(['batch', 1], (x) => x.square()),
    noise: { sigma: 0.3 },
    prior: { kind: 'gaussian', mean: 0.3, std: 1 },
    solver: { kind: 'tempered-smc' },
  });
  const grid = Array.from({ length: 2001 }, (_, k) => k / 200 - 5);
  const joint = (x) => Math.exp(-((x - 0.3) ** 2 + ((x * x - 2) / 0.3) ** 2) / 2) / (0.6 * Math.PI);
  const moment = (power) => grid.reduce((sum, x) => sum + (joint(x) * x ** power) / 200, 0);
  const mean = moment(1) / moment(0);
  const std = Math.sqrt(moment(2) / moment(0) - mean ** 2);
  expect(Math.abs(run.logEvidence - Math.log(moment(0)))).toBeLessThan(4 * run.logEvidenceError);
  const error = std / Math.sqrt(run.diagnostics.effectiveAncestors);
  expect(Math.abs(run.mean[0] - mean)).toBeLessThan(4 * error);
  expect(Math.abs(run.std[0] - std)).toBeLessThan(4 * error);
});

test.each([
  [{ kind: 'aldi', burnIn: 20, snapshots: 2, thin: 5 }, ['batch', 2], {}],
  [{ kind: 'aldi', burnIn: 20, snapshots: 2, thin: 5 }, [2], {}],
  [{ kind: 'enkg', levels: 6 }, [1, 2], {}],
  [{ kind: 'enkg', levels: 6 }, ['batch', 'length'], { shape: [2] }],
])('%o gives with a graph of %j what it gives with the matrix', async (options, shape, rest) => {
  const job = { ...usual, solver: { ...options, particles: 20 } };
  const graph = await solveInProcess(
    { ...job, operator: operatorFrom(shape, total, rest) },
    { members: 2 },
  );
  const matrix = await solveInProcess({ ...job, operator: { kind: 'matrix', matrix: [[1, 1]] } });
  expect(graph.particles).toEqual(matrix.particles.map((value) => expect.closeTo(value, 3)));
});

test.each([
  [['batch', 2, 2, 3], 2],
  [['batch', 3, 'rows', 'columns'], 3],
])('a colour picture keeps its order through a graph of %j', async (shape, columns) => {
  const truth = { shape: [2, 2, 3], data: Float32Array.from({ length: 12 }, (_, i) => i) };
  const operator = operatorFrom(shape, (x) => x.slice(columns, 1, 1));
  const measured = await simulate({ ...usual, truth, operator, noise: { sigma: 1e-6 } });
  expect(measured.shape).toEqual([2, 1, 3]);
  expect([...measured.data].map(Math.round)).toEqual([3, 4, 5, 9, 10, 11]);
});

test.each(['sgs', 'ls-skrock'])('%s is refused before the graph is read', (kind) => {
  const job = { ...usual, operator: { kind: 'onnx', model: 'absent.onnx' }, solver: { kind } };
  expect(() => parseJob(job)).toThrow(/needs the operator's adjoint.*tempered-smc.*enkg/);
});

test.each([
  [total, { shape: [3] }, 'aldi', /^operator.shape: the unknown is 3/],
  [(x) => x.square(), {}, 'aldi', /^operator.model: .* gives 2, and the observation is 1/],
  [(x) => x.sum(), {}, 'aldi', /^operator.model: turns \[\d+, 2\] into \[\]/],
  [(x) => total(x).sqrt(), {}, 'tempered-smc', /weight is NaN/],
  [(x) => total(x).sqrt(), {}, 'aldi', /is NaN or infinite/],
])('a graph that cannot serve says why (%#)', async (formula, rest, kind, message) => {
  const operator = operatorFrom(['batch', 2], formula, rest);
  await expect(solveInProcess({ ...usual, operator, solver: { kind } })).rejects.toThrow(message);
});

const picture = { shape: [5, 4, 3], data: normalArray(60) };

test.each([
  [
    ['batch', 5, 4, 3],
    (x) =>
      x
        .square()
        .mul(x)
        .add(x.slice(1, 0, 1)),
  ],
  [
    [1, 3, 5, 4],
    (x) =>
      x
        .square()
        .mul(x)
        .add(x.slice(2, 0, 1)),
  ],
])('the VJP of a graph of %j agrees with finite differences', async (shape, formula) => {
  const job = { ...usual, observation: picture, operator: operatorFrom(shape, formula) };
  const { model } = await modelOf(job, testArena());
  expect(model.operator.vjp).toBeDefined();
  expect(operatorFault(model.operator)).toBeUndefined();
});

test('a nonlinear graph starts at a fit, and bounds its Jacobian there', async () => {
  const operator = operatorFrom(['batch', 2], (x) => x.square());
  const { model } = await modelOf({ ...usual, observation: [9, 4], operator }, testArena());
  expect([...model.start]).toEqual([expect.closeTo(3, 1), expect.closeTo(2, 1)]);
  expect(model.operator.spectrum.greatest / 36).toBeCloseTo(2.1, 1);
});

test('a linear graph has an adjoint and a norm, and a false claim is refused', async () => {
  const linear = (formula) => operatorFrom(['batch', 2], formula, { linear: true });
  const job = { ...usual, solver: { kind: 'sgs' } };
  const { model } = await modelOf({ ...job, operator: linear(total) }, testArena());
  expect([...model.likelihood.quadratic.backProjection]).toEqual([1, 1]);
  expect(model.operator.spectrum.greatest).toBeCloseTo(2.1, 3);
  for (const formula of [(x) => total(x.square()), (x) => total(x).add(1)]) {
    await expect(modelOf({ ...job, operator: linear(formula) }, testArena())).rejects.toThrow(
      /^operator.linear: the graph is not linear/,
    );
  }
});

test('a graph with no derivative serves the ensembles, and the other solvers say why not', async () => {
  const operator = operatorFrom(['batch', 1], (x) => x.apply('Shrink'));
  const run = await solveInProcess({
    ...usual,
    operator,
    solver: { kind: 'tempered-smc', particles: 50 },
  });
  expect(run.mean.every(Number.isFinite)).toBe(true);
  await expect(
    solve({ ...usual, operator, solver: { kind: 'skrock' } }, { threads: 1 }),
  ).rejects.toThrow(/^operator.model: .*Shrink.*tempered-smc, aldi or enkg/);
});
