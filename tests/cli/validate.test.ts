import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CancelledError, validate } from '../../index.ts';
import { posteriori, readJson, until, writeFiles } from '../support/command.ts';
import { scratchFolder } from '../support/jobs.ts';

const small = {
  problems: ['inpainting-high-noise'],
  trials: 3,
  referenceDraws: 500,
  solvers: {
    chain: { kind: 'mala', chains: 2, burnIn: 50, samples: 100 },
    'tempered-smc': { particles: 64, iterations: 10 },
  },
};
const trialsIn = (out) => readFileSync(join(out, 'trials.csv'), 'utf8');

test('a run that is stopped, resumed on more threads and given more trials has the same bytes', async () => {
  const [whole, pieces] = [scratchFolder(), scratchFolder()];
  await validate(small, { out: whole, threads: 1 }).result;
  const first = join(pieces, 'runs/chain/inpainting-high-noise/0000');
  const stopped = validate({ ...small, trials: 2 }, { out: pieces, threads: 1 });
  await until(() => existsSync(join(first, 'draws.npy')));
  await stopped.cancel();
  await expect(stopped.result).rejects.toThrow(CancelledError);
  expect(readJson(pieces, 'summary.json').status).toBe('interrupted');
  const written = statSync(join(first, 'mean.npy')).mtimeMs;
  await validate(small, { out: pieces, threads: 2 }).result;
  expect(trialsIn(pieces)).toBe(trialsIn(whole));
  expect(statSync(join(first, 'mean.npy')).mtimeMs).toBe(written);

  for (const [setting, field] of [
    ['seed=1', '--out'],
    ['solvers.chain.burnIn=60', '--out'],
    ['solvers.chain.samples=99', 'solver.samples'],
  ]) {
    const refused = validate(small, { out: pieces, set: [setting] }).result;
    await expect(refused).rejects.toMatchObject({ field });
  }
  expect(trialsIn(pieces)).toBe(trialsIn(whole));
});

test('a solver that diverges fails its own trials, and a point estimate gets a mean error', async () => {
  const folder = scratchFolder();
  const solvers = { myula: { step: 1e3 }, enkg: { particles: 16, levels: 5 } };
  writeFiles(folder, { 'plan.json': { ...small, trials: 1, solvers } });
  const command = ['validate', 'plan.json', '--out', 'out', '--threads', '1'];
  const { code, stdout } = await posteriori(folder, ...command);
  expect([code, stdout]).toEqual([1, expect.stringContaining('myula FAILED 1 of 1')]);
  expect(readJson(folder, 'out/summary.json').rows).toMatchObject([
    { done: 0, failed: 1, scores: { meanError: null } },
    { done: 1, floor: null, scores: { meanError: { average: expect.any(Number) }, mmd: null } },
  ]);
});

test.each([
  [{}, 'solver.kind', /is missing/],
  [{ solver: { kind: 'tdz' } }, 'solver.kind', /Did you mean tds/],
  [{ solver: { kind: 'tds' }, problems: ['xrey'] }, 'problems.0', /Did you mean xray/],
  [{ solver: { kind: 'mcgdiff' }, problems: ['xray'] }, 'solver.kind', /Use one of/],
  [{ solvers: { mala: {}, tds: { particle: 9 } } }, 'solvers.tds.particle', /unknown key/],
  [{ solvers: { '../up': { kind: 'tds' } } }, 'solvers', /cannot name a solver/],
  [{ solver: { kind: 'tds' }, trials: 1e9 }, 'trials', /at most 10000/],
])('%j is refused before anything is written', async (plan, field, problem) => {
  const out = join(scratchFolder(), 'out');
  await expect(validate(plan, { out }).result).rejects.toMatchObject({
    field,
    problem: expect.stringMatching(problem),
  });
  expect(existsSync(out)).toBe(false);
});

test.each([
  ['scores.csv', 'mine'],
  ['summary.json', '{"status":"done","fingerprint":"a job"}'],
])("a user's own %s is kept", async (name, text) => {
  const out = scratchFolder();
  writeFiles(out, { [name]: text });
  await expect(validate(small, { out }).result).rejects.toMatchObject({ field: '--out' });
  expect(readFileSync(join(out, name), 'utf8')).toBe(text);
});
