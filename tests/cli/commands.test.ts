import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { progressLine } from '../../cli/display.ts';
import { CancelledError, run, simulate } from '../../index.ts';
import { readArray } from '../../io/arrays/read.ts';
import { posteriori, readJson } from '../support/command.ts';
import { expectAverage, filled, scratchFolder, solve } from '../support/jobs.ts';

test('init writes an example that runs, and the result follows the contract', async () => {
  const folder = scratchFolder();
  expect((await posteriori(folder, 'init', 'é x')).code).toBe(0);
  expect((await posteriori(folder, 'init', 'é x')).code).toBe(2);
  const [, schema] = /\$schema=(.*)/.exec(readFileSync(join(folder, 'é x/job.yaml'), 'utf8'));
  expect(readJson(fileURLToPath(schema)).properties).toHaveProperty('observation');
  const brief = [
    'solver={chains: 2, burnIn: 10, samples: 10}',
    'estimation={warmUp: 20, iterations: 20}',
  ].flatMap((s) => ['--set', s]);
  const { code, stdout } = await posteriori(
    folder,
    'run',
    'é x/job.yaml',
    '--out',
    'out',
    ...brief,
  );
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^NOT converged: 20 draws by uhmc/)]);
  const arrays = ['ess', 'lower', 'mean', 'rhat', 'std', 'upper'].map((name) => `${name}.npy`);
  expect(readdirSync(join(folder, 'out'))).toEqual(
    expect.arrayContaining([...arrays, 'mean.png', 'std.png']),
  );
  const summary = readJson(folder, 'out/summary.json');
  expect(summary).toMatchObject({
    status: 'done',
    solver: { kind: 'uhmc', guarantee: 'approximate' },
    draws: 20,
    parameters: { weight: expect.any(Number), sigma: 2 },
    diagnostics: { rhatMax: expect.any(Number), essMin: expect.any(Number), converged: false },
    logEvidence: null,
  });
  expect(summary.warnings.join()).toMatch(/solver.samples=\d+/);
  const [sharp, blurred] = await Promise.all(
    ['sharp.png', 'blurred.npy'].map((name) => readArray(join(folder, 'é x', name), '')),
  );
  const blurredError =
    blurred.data.reduce((sum, v, i) => sum + (v - sharp.data[i]) ** 2, 0) / sharp.data.length;
  expect(summary.metrics.psnr).toBeGreaterThan(10 * Math.log10(255 ** 2 / blurredError) + 1);
  expect(parse(readFileSync(join(folder, 'out/job.yaml'), 'utf8'))).toMatchObject({
    range: [0, 255],
    operator: { boundary: 'extend', normalize: true },
    solver: { kind: 'uhmc', step: 'auto' },
  });

  expect((await posteriori(folder, 'simulate', 'é x/job.yaml')).stderr).toMatch(/already exists/);
  expect((await posteriori(folder, 'simulate', 'é x/job.yaml', '--out', 'again.npy')).code).toBe(0);
  expect((await readArray(join(folder, 'again.npy'), '')).data).toEqual(blurred.data);
  expect((await posteriori(folder, 'init', 'own', '--observation', 'again.npy')).code).toBe(0);
  expect(parse(readFileSync(join(folder, 'own/job.yaml'), 'utf8')).observation).toBe(
    '../again.npy',
  );
});

test('simulate adds noise of the stated size to the measurement', async () => {
  const { data } = await simulate({
    truth: filled([90, 70], 10),
    operator: { kind: 'blur', kernel: [[1, 2]], normalize: false },
    noise: { sigma: 3 },
  });
  expectAverage(data, 30);
  expectAverage(
    data.map((v) => (v - 30) ** 2),
    9,
  );
});

test('list describes every kind, as JSON and as text', async () => {
  const listing = JSON.parse((await posteriori('.', 'list', '--json')).stdout);
  expect(Object.keys(listing)).toEqual(
    expect.arrayContaining(['solvers', 'operators', 'noise', 'priors']),
  );
  expect(listing.solvers).toContainEqual(
    expect.objectContaining({ kind: 'mala', guarantee: 'exact' }),
  );
  const options = [listing.solvers, listing.operators, listing.noise, listing.priors]
    .flat()
    .flatMap((part) => Object.entries(part.options));
  expect(options.filter(([, option]) => !option.description)).toEqual([]);
  const { stdout } = await posteriori('.', 'list', 'blur');
  expect(stdout).toContain('boundary: periodic | reflect | extend (default extend)');
  expect(stdout).toMatch(/kernel: file .*kind: gaussian\n +sigma: number > 0/s);
});

test('diagnostics that are undefined are reported as undefined', async () => {
  const { summary, maps } = await solve({
    observation: [1, 2],
    noise: { sigma: 1 },
    prior: { weight: 1 },
    solver: { chains: 1, samples: 2 },
  });
  expect(summary.diagnostics).toMatchObject({ rhatMax: null, essMin: null, converged: null });
  expect([...maps.rhat.data]).toEqual([Number.NaN, Number.NaN]);
});

test("a run's handle reports progress, and cancels", async () => {
  const job = {
    observation: filled([32, 32], 1),
    noise: { sigma: 1 },
    prior: { weight: 1 },
    solver: { samples: 1e8 },
  };
  const running = run(job, { out: scratchFolder() });
  for await (const { stage, done, total, secondsLeft } of running.progress) {
    expect(total).toBeGreaterThan(0);
    if (secondsLeft !== null) {
      expect([stage, total, done > 0, secondsLeft > 100]).toEqual([
        'sampling',
        4 * (1e8 + 50),
        true,
        true,
      ]);
      await running.cancel();
    }
  }
  await expect(running.result).rejects.toBeInstanceOf(CancelledError);
});

test('the progress bar shows the share done and the time left', () => {
  expect(progressLine({ stage: 'sampling', done: 1, total: 4, secondsLeft: 75 }, 48)).toBe(
    'sampling    ██░░░░░░  25%  1 min 15 s left',
  );
});
