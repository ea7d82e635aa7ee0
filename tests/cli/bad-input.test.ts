import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError, run } from '../../index.ts';
import { encodeNpy } from '../../io/arrays/npy.ts';
import { arraysIn, posteriori, readJson, writeFiles } from '../support/command.ts';
import { filled, scratchFolder } from '../support/jobs.ts';

const GOOD =
  'observation: y.npy\nnoise: { sigma: 1 }\nprior: { weight: 1 }\nsolver: { samples: 8, burnIn: 2 }\n';

function setUp(job = GOOD) {
  const folder = scratchFolder();
  writeFiles(folder, {
    'job.yaml': job,
    'y.npy': filled([8, 8], 1),
    'big.npy': filled([9, 9], 1),
    'nan.npy': filled([8, 8], Number.NaN),
    'cut.npy': encodeNpy(filled([8, 8], 1)).subarray(0, 200),
  });
  return folder;
}

async function refusal(folder, set = []) {
  const error = await run(join(folder, 'job.yaml'), { out: join(folder, 'out'), set }).result.catch(
    (e) => e,
  );
  expect(error).toBeInstanceOf(InputError);
  expect(existsSync(join(folder, 'out'))).toBe(false);
  return error.message;
}

test.each([
  ['observation=gone.npy', /^observation: .*gone.npy does not exist/],
  ['observation=cut.npy', /^observation: .*cut.npy/],
  ['observation=nan.npy', /^observation: nan.npy has 64 NaN/],
  ['observation=[[1, 2], [3]]', /^observation: its rows differ/],
  ['truth=big.npy', /^truth: big.npy is 9×9, and the result will be 8×8/],
  ['operator={kind: blur, kernel: big.npy}', /^operator.kernel: big.npy is 9×9, larger/],
  ['operator={kind: blur}', /^operator.kernel: .*missing/],
  [
    'operator={kind: blur, kernel: {kind: box, sise: 3}}',
    /^operator.kernel.sise: unknown key. Did you mean size/,
  ],
  ['operator={kind: mask, mask: big.npy}', /^operator.mask: /],
  ['operator.kind=blurr', /^operator.kind: "blurr" is unknown. Did you mean blur/],
  ['operator={kind:blur}', /^operator.kind: is missing. Put a space/],
  ['noise={sigma:2}', /^noise.sigma:2: unknown key. Put a space/],
  ['noise.sigma=-1', /^noise.sigma: expected .* but got -1/],
  ['noise.sigma=.nan', /^noise.sigma: expected .* but got NaN/],
  ['noise.sigma=auto', /^noise.sigma: this observation does not show/],
  ['solver.burnin=3', /^solver.burnin: unknown key. Did you mean burnIn/],
  ['solver.leaps=0', /^solver.leaps: expected .*1/],
  ['solver.samples=1.5', /^solver.samples: expected a whole number/],
  ['output.level=90', /^output.level: expected less than 1/],
  ['range=[1, 0]', /^range: expected black below white/],
  ['version=2', /^version: /],
  ['solver', /^--set: /],
  ['__proto__.x=1', /^--set: /],
])('%s is refused before any work', async (setting, message) => {
  expect(await refusal(setUp(), [setting])).toMatch(message);
});

test.each([
  ['', /^job: expected keys/],
  ['observaton: y.npy', /^observaton: unknown key. Did you mean observation/],
  ['seed: 1', /^observation: .*missing/],
  [`${GOOD}seed: [1`, /^job: .* is not valid YAML.* line 5/],
  [`${GOOD}noise: { sigma: 2 }`, /^job: .*unique/],
  [`${GOOD}seed: !!js/function f`, /^job: .*tag/],
  [`${GOOD}truth: &a [*a]`, /^truth: is nested/],
  [
    'observation: y.npy\nprior: { kind: tgv }\nsolver: { kind: mala }',
    /^solver.kind: mala needs the prior's density.*skrock/,
  ],
])('the job %j is refused', async (job, message) => {
  expect(await refusal(setUp(job))).toMatch(message);
});

test('the command exits with 2 and one line, for a bad job or a bad flag', async () => {
  const folder = setUp();
  for (const flags of [
    ['--set', 'noise.sigma=-1'],
    ['--threads', '0'],
    ['--out', 'y.npy'],
    ['--out', '.'],
  ]) {
    const { code, stderr } = await posteriori(folder, 'run', 'job.yaml', '--out', 'out', ...flags);
    expect([code, stderr.trim().split('\n').length], stderr).toEqual([2, 1]);
  }
  expect(readFileSync(join(folder, 'job.yaml'), 'utf8')).toBe(GOOD);
});

test('finished results are not replaced by another job, changed data or a shorter run', async () => {
  const folder = setUp();
  const attempt = (...set) =>
    run(join(folder, 'job.yaml'), { out: join(folder, 'out'), set }).result;
  await attempt();
  const before = arraysIn(folder, 'out');
  await expect(attempt('seed=1')).rejects.toThrow(/--out: .* different job/);
  await expect(attempt('solver.samples=4')).rejects.toThrow(/solver.samples: .* with 8/);
  expect((await attempt('truth=y.npy')).summary.metrics.psnr).toBeTypeOf('number');
  writeFiles(folder, { 'y.npy': filled([8, 8], 2) });
  await expect(attempt()).rejects.toThrow(/different job/);
  expect(arraysIn(folder, 'out')).toEqual(before);
});

test("a chain's options that its model cannot serve are refused before the folder is made", async () => {
  const out = join(scratchFolder(), 'out');
  const job = {
    observation: filled([8, 8], 0.5),
    noise: { sigma: 0.1 },
    prior: { kind: 'gaussian', mean: 0, std: 1 },
    solver: { kind: 'red-lwsgs', split: 'double' },
  };
  await expect(run(job, { out }).result).rejects.toThrow(/^solver.split: /);
  expect(existsSync(out)).toBe(false);
});

test('a diverging chain stops the run with no maps, and the corrected job may use the folder', async () => {
  const folder = setUp();
  const flags = ['--set', 'solver={kind: myula, step: 2.5}'];
  const { code, stderr } = await posteriori(folder, 'run', 'job.yaml', '--out', 'out', ...flags);
  expect(code).toBe(1);
  expect(stderr).toMatch(/Chain \d diverged at step \d+. Lower solver.step/);
  expect(existsSync(join(folder, 'out/mean.npy'))).toBe(false);
  expect(readJson(folder, 'out/summary.json').status).toBe('failed');
  expect((await posteriori(folder, 'run', 'job.yaml', '--out', 'out')).code).toBe(0);
});
