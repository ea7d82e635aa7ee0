import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../index.ts';
import { EnsembleScheduler } from '../../schedulers/ensemble.ts';
import { P1, P2, solveInProcess } from '../support/ensembles.ts';
import { filled, scratchFolder } from '../support/jobs.ts';

const SOLVERS = [
  { kind: 'tempered-smc', iterations: 3 },
  { kind: 'tds', levels: 12, resampleBelow: 0.9 },
  { kind: 'mcgdiff', levels: 12, resampleBelow: 0.9 },
  { kind: 'aldi', burnIn: 4, snapshots: 3, thin: 2, flowSteps: 3 },
  { kind: 'enkg', levels: 8 },
];

const withoutIds = ({ ids: _, ...rest }) => rest;

test.each(SOLVERS)('$kind gives the same bytes for any members and checkpoints', async (solver) => {
  const job = { ...P2, solver: { ...solver, particles: 37, shards: 5, islands: 2 } };
  const reference = await solveInProcess(job);
  expect(reference.diagnostics.migrants ?? 1).toBeGreaterThan(0);
  for (const [members, segment] of [
    [1, 1],
    [2, Infinity],
    [3, 4],
  ]) {
    const result = await solveInProcess(job, { members, segment });
    expect(result.ids.length > 3).toBe(segment < Infinity);
    expect(withoutIds(result)).toEqual(withoutIds(reference));
  }
  expect((await solveInProcess({ ...job, seed: 1 })).id).not.toBe(reference.id);
});

test.each([
  { kind: 'tds', levels: 4 },
  { kind: 'mcgdiff', levels: 4 },
  { kind: 'tempered-smc', iterations: 1, flowSteps: 2, essShare: 0.3 },
  { kind: 'enkg', levels: 4, iterations: 1 },
])(
  '$kind runs the shipped network alike on any members, and owns up to collapse',
  async (solver) => {
    const job = {
      observation: filled([8, 8], 0.6),
      noise: { sigma: 0.2 },
      prior: { kind: 'denoiser', trial: false },
      solver: { ...solver, particles: 6, shards: 3 },
    };
    const alone = await solveInProcess(job);
    expect((await solveInProcess(job, { members: 2, segment: 2 })).id).toBe(alone.id);
    if (solver.kind !== 'enkg') {
      expect(alone).toMatchObject({ logEvidenceError: null, diagnostics: { converged: false } });
      expect(alone.warnings[0]).toMatch(/weights collapsed.*Raise solver.particles/);
    }
  },
);

test("an island's task needs memory for its particles", () => {
  const needsOf = (particles) => {
    const spec = { ...P2, solver: { kind: 'tds', particles, islands: 2 } };
    const job = { spec, arrays: {}, sizes: { observation: 4000 } };
    return new EnsembleScheduler(job).ready()[0].needs.memory;
  };
  expect(needsOf(300) - needsOf(100)).toBe(3 * 200 * 4000);
});

test('a lost shard costs one segment, as do lost draws', async () => {
  const job = { ...P2, solver: { kind: 'tds', particles: 32, levels: 11 } };
  function afterTask(scheduler, ids) {
    if (ids.length === 2 || ids.length === 4) {
      expect(scheduler.lose(scheduler.snapshot().islands[0].saved['shard-1'])).toBe(true);
    }
  }
  const result = await solveInProcess(job, { segment: 5, afterTask });
  expect(result.ids.join(' ').replaceAll('ensemble-0-', '')).toBe('0 5 5 10 10 merge');
  expect(withoutIds(result)).toEqual(withoutIds(await solveInProcess(job)));
});

test('only log-weights and migrants cross the barrier', async () => {
  const bytes = { notes: 0, letters: 0 };
  const sizeOf = (data = {}) =>
    Object.values(data).reduce((sum, array) => sum + array.byteLength, 0);
  function overhear(offers) {
    for (const { note, letters = [] } of offers) {
      bytes.notes += sizeOf(note);
      bytes.letters += letters.reduce((sum, { data }) => sum + sizeOf(data), 0);
    }
  }
  const job = { ...P2, solver: { kind: 'tds', particles: 256, levels: 30 } };
  const { migrants, resamplings } = (await solveInProcess(job, { members: 2, overhear }))
    .diagnostics;
  expect(bytes).toEqual({ notes: 31 * 256 * 8, letters: migrants * (8 * 2 + 8) });
  expect(migrants).toBeLessThan(0.1 * 256 * resamplings);
});

test('run writes weighted maps and the evidence, and only the mean of a point estimate', async () => {
  const out = scratchFolder();
  const job = { ...P2, solver: { kind: 'tempered-smc', particles: 256, islands: 2 } };
  const { maps } = await run(job, { out, threads: 2 }).result;
  const reference = await solveInProcess(job);
  expect(maps.upper.data).toEqual(reference.upper);
  expect(JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'))).toMatchObject({
    draws: 512,
    logEvidence: reference.logEvidence,
    logEvidenceError: reference.logEvidenceError,
    diagnostics: { essTrace: reference.diagnostics.essTrace, islands: [{}, {}] },
  });
  const larger = { ...job, solver: { ...job.solver, particles: 512 } };
  await expect(run(larger, { out }).result).rejects.toThrow(/different job/);

  const point = scratchFolder();
  await run({ ...P1, solver: { kind: 'enkg', levels: 10 } }, { out: point, threads: 1 }).result;
  const written = ['mean.npy', 'std.npy', 'lower.npy', 'upper.npy', 'std.png'];
  expect(written.filter((name) => existsSync(join(point, name)))).toEqual(['mean.npy']);
});

const picture = { observation: filled([32, 32], 0), noise: { sigma: 1 }, prior: P1.prior };

test.each([
  [{ ...P1, prior: { kind: 'gaussian' } }, { kind: 'tds' }, /^prior.std: is auto.*Give a number/],
  [
    { ...P1, prior: { kind: 'tv', weight: 1 } },
    { kind: 'aldi' },
    /^solver.kind: aldi needs the prior's/,
  ],
  [{ ...P1, prior: { ...P1.prior, mean: 'auto' } }, { kind: 'tds' }, /^prior.mean: is auto/],
  [{ ...P1, noise: { kind: 'logistic' } }, { kind: 'aldi' }, /^solver.kind: aldi needs gaussian/],
  [{ ...P1, noise: {} }, { kind: 'tds' }, /^noise.sigma/],
  [P1, { kind: 'aldi', particles: 3 }, /^solver.particles.*4 or more/],
  [picture, { kind: 'aldi' }, /^solver.kind: aldi takes up to 256/],
  [picture, { kind: 'tds', particles: 2 ** 18 }, /^solver.particles.*at most 131072/],
  [
    { ...picture, operator: { kind: 'blur', kernel: [[1, 1]] } },
    { kind: 'mcgdiff' },
    /svd.*Use one of.*tds/,
  ],
  [
    { ...P1, operator: { kind: 'matrix', matrix: filled([1, 300], 1) } },
    { kind: 'mcgdiff' },
    /256 columns/,
  ],
  [{ ...P1, observation: [1e30] }, { kind: 'tempered-smc' }, /^Every weight vanished/],
])('a job that cannot work says why (%#)', async (job, solver, message) => {
  await expect(solveInProcess({ ...job, solver })).rejects.toThrow(message);
});

test('a noise level on auto is estimated', async () => {
  const observation = [1.1, 0.9, 1.3, 0.7, 1, 1];
  const operator = { kind: 'matrix', matrix: observation.map(() => [1]) };
  const solver = { kind: 'tempered-smc', particles: 32 };
  const { parameters } = await solveInProcess({ ...P1, observation, operator, noise: {}, solver });
  expect(parameters).toEqual({ std: 1, sigma: expect.closeTo(0.2, 5) });
});
