import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { calibrate, loadPlugin, run } from '../../index.ts';
import { encodeNpy } from '../../io/arrays/npy.ts';
import { posteriori, writeFiles } from '../support/command.ts';
import { filled, scratchFolder, solve } from '../support/jobs.ts';

const JOB = {
  observation: filled([4, 4], 0),
  operator: { kind: 'matrix', matrix: twice(16), shape: [4, 4] },
  noise: { sigma: 1 },
  prior: { kind: 'gaussian', mean: 0, std: 1 },
};

function twice(size) {
  return Array.from({ length: size }, (_, i) =>
    Array.from({ length: size }, (_v, j) => 2 * (i === j)),
  );
}

test('ranks pass an exact sampler, and fail one whose variance was halved, which is then corrected', async () => {
  await loadPlugin(join(import.meta.dirname, '../support/plugin.js'));
  const jobOf = (solver) => ({ ...JOB, observation: filled([16], 0), solver });
  const fit = (solver, out = scratchFolder()) =>
    calibrate(jobOf(solver), { out, fromPrior: 40, threads: 1 }).result;
  const exact = await fit({ kind: 'flower', samples: 200, levels: 2 });
  expect(exact.ranks.passed).toBe(true);
  // 640 independent pixels give a standard error of 0.012.
  expect(Math.abs(exact.raw.overall - 0.9)).toBeLessThan(0.048);

  const out = scratchFolder();
  const solver = { kind: 'test.exact', samples: 200, variance: 0.5 };
  const halved = await fit(solver, out);
  expect(halved.ranks.passed).toBe(false);
  expect(halved.warnings.join()).toMatch(/not uniform in: .*distance from the mean/);
  expect(Math.abs(halved.raw.overall - 0.755)).toBeLessThan(0.07);
  expect(halved.corrected.overall).toBeCloseTo((0.9 * 41) / 40, 2);

  const calibration = join(out, 'calibration.json');
  const job = { ...jobOf(solver), seed: 5, output: { calibration } };
  const options = { out: scratchFolder(), threads: 1 };
  await run({ ...job, output: {} }, options).result;
  const { maps, extras, summary } = await run(job, options).result;
  expect(summary.calibration).toEqual({ scale: halved.scale, pictures: 40, coverage: null });
  const reach = (upper) => upper.data[3] - maps.mean.data[3];
  expect(reach(extras['upper-calibrated']) / reach(maps.upper)).toBeCloseTo(halved.scale, 4);
  await run({ ...job, output: {} }, options).result;
  expect(existsSync(join(options.out, 'upper-calibrated.npy'))).toBe(false);

  const refusal = (changes) => expect(solve({ ...job, ...changes })).rejects;
  await refusal({ noise: { sigma: 2 } }).toThrow(/fitted for another noise/);
  await refusal({ prior: { ...JOB.prior, std: 2 } }).toThrow(/another prior/);
  await refusal({ solver: { ...solver, variance: 1 } }).toThrow(/another solver/);
  await refusal({ output: { calibration, level: 0.8 } }).toThrow(/level 0.9/);
  writeFileSync(calibration, '{"version": 2}');
  await refusal({}).toThrow(/version 2.*Upgrade/);
});

test('the command calibrates on a folder, and refuses what cannot work', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'clean'));
  const job = {
    noise: { sigma: 0.1 },
    prior: { kind: 'tv', weight: 5 },
    solver: { chains: 1, burnIn: 5, samples: 20 },
    output: { calibration: 'fitted/calibration.json' },
  };
  writeFiles(folder, { 'job.json': job });
  const add = (k) =>
    writeFileSync(join(folder, `clean/é ${k}.npy`), encodeNpy(filled([6, 6], k / 9)));
  const command = (...args) => posteriori(folder, 'calibrate', 'job.json', '--threads=1', ...args);
  add(0);
  expect((await command('--references=clean', '--out=fitted')).stderr).toMatch(/at least 9/);
  [1, 2, 3, 4, 5, 6, 7, 8, 9].forEach(add);
  const { code, stdout } = await command('--references=clean', '--out=fitted');
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringMatching(/on 10 references/) });
  const stored = JSON.parse(readFileSync(join(folder, 'fitted/calibration.json'), 'utf8'));
  expect(stored).toMatchObject({ version: 1, ranks: null, raw: { edges: null } });

  const refusal = (changes, options) =>
    expect(calibrate({ ...job, ...changes }, { out: scratchFolder(), ...options }).result).rejects;
  await refusal({}, {}).toThrow(/--references: give either/);
  await refusal({ observation: filled([6, 6], 0) }, { fromPrior: 20 }).toThrow(
    /cannot draw from tv/,
  );
  const references = join(folder, 'clean');
  await refusal({ noise: { sigma: 'auto' } }, { references }).toThrow(/noise.sigma/);
  mkdirSync(join(folder, 'references'));
  await refusal({}, { references, out: folder }).toThrow(/no calibration made/);
});
