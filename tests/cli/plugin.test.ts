import { appendFileSync, copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { list, loadPlugin, simulate } from '../../index.ts';
import { posteriori, writeFiles } from '../support/command.ts';
import { expectAverage, filled, meanSquares, scratchFolder, solve } from '../support/jobs.ts';

const PARTS = join(import.meta.dirname, '../support/plugin.js');
const EXAMPLE = join(import.meta.dirname, '../../examples/plugin/lab.ts');

beforeAll(() => loadPlugin(PARTS));

// y = 2x + noise, under the prior N(0, 1): the posterior is N(0.4y, 0.2).
const JOB = {
  observation: { shape: [4, 5, 3], data: Float32Array.from({ length: 60 }, (_, i) => i % 3) },
  operator: { kind: 'test.gain', gain: 2 },
  noise: { sigma: 1 },
  prior: { kind: 'test.normal' },
};

test.each([
  [{ kind: 'mala', burnIn: 300, samples: 1000 }, 'gradient'],
  [{ kind: 'mala', burnIn: 300, samples: 1000 }, 'prox'],
  [{ kind: 'flower', samples: 500, levels: 10 }, 'gradient'],
  [{ kind: 'test.exact', samples: 500 }, 'gradient'],
  [{ kind: 'test.chain', burnIn: 1, samples: 200 }, 'gradient'],
])('%j on a colour picture, with the %s, finds the known posterior', async (solver, form) => {
  const result = await solve({ ...JOB, prior: { ...JOB.prior, form }, solver }, { threads: 1 });
  // The envelope widens the prior by λ = 0.03.
  const variance = 1 / (4 + (form === 'prox' ? 1 / 1.03 : 1));
  expectAverage(
    meanSquares(result, (i) => 2 * variance * (i % 3)),
    variance,
  );
});

test('an operator sees colour last, serves as a step, and is listed', async () => {
  const operator = { kind: 'compose', operators: [{ kind: 'test.red' }, JOB.operator] };
  const truth = { shape: [2, 2, 3], data: Float32Array.from({ length: 12 }, (_, i) => i) };
  const { shape, data } = await simulate({ truth, operator, noise: { sigma: 1e-6 } });
  expect(shape).toEqual([2, 2]);
  expect([...data].map((value) => Math.round(value + 0.1))).toEqual([0, 6, 12, 18]);
  expect(list().operators.at(-1).kind).toMatch(/^test\./);
});

test('a wrong adjoint or VJP is refused before the run', async () => {
  const refusal = (operator) => expect(solve({ ...JOB, operator })).rejects;
  await refusal({ ...JOB.operator, error: 1.01 }).toThrow(/test.gain fails its check: adjoint/);
  await refusal({ kind: 'test.cube', power: 2 }).toThrow(/vjp is not the derivative/);
  await refusal({ kind: 'test.gain' }).toThrow(/operator.gain: expected a number/);
  const cubed = await simulate({ ...JOB, truth: filled([3], 2), operator: { kind: 'test.cube' } });
  expect(Math.abs(cubed.data[0] - 8)).toBeLessThan(4);
});

test.each([
  ['export default {', /cannot be loaded/],
  ['export default {}', /has no parts/],
  ['export default { operator: [] }', /Did you mean operators/],
  ["export default { priors: [{ kind: 'tv', offers: ['gradient'], create() {} }] }", /a prefix/],
  ["export default { operators: [{ kind: 'test.gain', create() {} }] }", /a second time/],
])('the module %s is refused', async (text, message) => {
  const path = join(scratchFolder(), 'bad.ts');
  writeFileSync(path, text);
  await expect(loadPlugin(path)).rejects.toThrow(message);
});

test('the example runs from the command line, and not again once it is edited', async () => {
  const folder = scratchFolder();
  copyFileSync(EXAMPLE, join(folder, 'lab.ts'));
  const truth = Array.from({ length: 12 }, () => Array.from({ length: 12 }, (_, i) => 20 * i));
  const job = {
    observation: 'observed.npy',
    truth,
    range: [0, 255],
    operator: { kind: 'lab.rolling-shutter' },
    noise: { sigma: 5 },
    prior: { kind: 'lab.smooth', step: 40 },
    solver: { kind: 'lab.langevin', chains: 1, burnIn: 500, samples: 1000 },
  };
  writeFiles(folder, { 'job.json': job });
  const command = (...args) => posteriori(folder, ...args, '--plugin', 'lab.ts');
  expect((await command('simulate', 'job.json')).code).toBe(0);
  expect((await command('run', 'job.json', '--out', 'out')).code).toBe(0);
  const { metrics } = JSON.parse(readFileSync(join(folder, 'out/summary.json'), 'utf8'));
  expect(metrics.psnr).toBeGreaterThan(28);
  appendFileSync(join(folder, 'lab.ts'), '\n');
  const edited = await command('run', 'out/job.yaml', '--out', 'out');
  expect(edited).toMatchObject({ code: 2, stderr: expect.stringMatching(/another version/) });
});
