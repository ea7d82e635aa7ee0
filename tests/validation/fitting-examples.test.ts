// The examples of solvers/fitting, on test pictures. Their settings were chosen on training ones.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { drawScores, FASHION, naiveScores, trialsOf } from '../../bench/fashion.ts';
import { run, simulate } from '../../index.ts';
import { readArray } from '../../io/arrays/read.ts';
import { writeArray } from '../../io/arrays/write.ts';
import { readJobFile } from '../../io/job-file.ts';
import { stencilOf } from '../../models/operators/blur/kernel.ts';
import { meanOf } from '../../numerics/mean.ts';
import { measure } from '../../posterior/metrics.ts';
import { drawsOf, momentsOf } from '../support/diffusion.ts';
import { scratchFolder, solve } from '../support/jobs.ts';

const PICTURES = 6;
const MOTION = { kind: 'motion', length: 7, angle: 30 };

/** What was really measured, where the job does not know. */
const HIDDEN = {
  pdse: { noise: { kind: 'gaussian', sigma: 12 } },
  'pdse-blind': { operator: { kind: 'blur', kernel: MOTION, boundary: 'periodic' } },
};

/** The example, with its models' paths made absolute. */
async function exampleOf(name) {
  const text = JSON.stringify(await readJobFile(join(FASHION, `${name}.yaml`)));
  const { truth, ...job } = JSON.parse(text, (key, value) =>
    key === 'model' ? join(FASHION, value) : value,
  );
  return job;
}

/** The operator's own reconstruction, or the observation if that is better. */
async function naiveScore(job, trials) {
  const { psnr } = await naiveScores(job, trials);
  const raw = trials
    .filter(({ observation, truth }) => observation.data.length === truth.data.length)
    .map(({ observation, truth }) => measure({ mean: observation }, truth, job.range).psnr);
  return Math.max(meanOf(psnr), raw.length > 0 ? meanOf(raw) : 0);
}

test.each([
  ['map-ga', {}, 2],
  ['map-ga', { priorTerm: false }, 2],
  ['map-ga-denoiser', {}, 6],
  ['map-ga-denoiser', { priorTerm: true }, 6],
  ['map-ga-pgdm', {}, 4.5],
  ['map-ga-pgdm', { through: 'denoiser' }, 5],
  ['pdse', {}, 1],
  ['pdse-impulses', {}, 10],
  [
    'pdse-impulses',
    { guidanceRule: 'inverse-norm', guideDecoder: true, extrapolation: 0.38, freshness: 0 },
    9,
  ],
  ['pdse-blind', {}, 2.5],
  ['reguidance', {}, 4.5],
  ['reguidance', { guidanceRule: 'inverse-norm', guidance: 0.3 }, 4],
  ['reguidance', { path: 'sde' }, 4],
  ['reguidance-renoise', {}, 2],
  ['pnp-hvae', {}, 3.5],
  ['pnp-hvae', { result: 'decoded' }, 3],
])('%s with %j beats the naive reconstruction by %f dB', async (name, options, margin) => {
  const example = await exampleOf(name);
  const job = { ...example, solver: { ...example.solver, ...options } };
  const trials = await trialsOf('t10k', PICTURES, { ...job, ...HIDDEN[name] }, 255);
  const { psnr } = await drawScores(job, trials);
  expect(meanOf(psnr) - (await naiveScore(job, trials))).toBeGreaterThan(margin);
});

test('the sampling mode beats the naive reconstruction, with a spread near its error', async () => {
  const job = await exampleOf('pnp-hvae-sampling');
  const trials = await trialsOf('t10k', PICTURES, job, 255);
  const [variances, errors] = [[], []];
  for (const { observation, truth } of trials) {
    const { mean, variance } = momentsOf(await drawsOf({ ...job, observation }, 8));
    variances.push(meanOf(variance));
    errors.push(meanOf(mean.map((value, i) => (value - truth.data[i]) ** 2)));
  }
  const psnr = meanOf(errors.map((error) => 10 * Math.log10(255 ** 2 / error)));
  expect(psnr - (await naiveScore(job, trials))).toBeGreaterThan(2);
  const ratio = Math.sqrt(meanOf(variances) / meanOf(errors));
  expect(ratio).toBeGreaterThan(0.7);
  expect(ratio).toBeLessThan(1.2);
});

test('a blind run writes the kernel, and ReGuidance refines its mean with that kernel', async () => {
  const folder = scratchFolder();
  cpSync(FASHION, folder, { recursive: true });
  const [job, out] = [join(folder, 'pdse-blind.yaml'), join(folder, 'blind')];
  const observation = await simulate(job, { set: [`operator.kernel=${JSON.stringify(MOTION)}`] });
  await writeArray(join(folder, 'pdse-blind.npy'), observation, 'observation');
  const { summary, maps } = await run(job, { out, threads: 1 }).result;
  expect(summary.solver).toMatchObject({ guarantee: 'point', stoppedBy: 'stillness' });
  expect(maps.std).toBeUndefined();

  // The streak is symmetric, so its stencil is its kernel.
  const { rows, columns, weights } = stencilOf(MOTION, true, { rows: 28, columns: 28 }, 'picture');
  const { shape, data } = await readArray(join(out, 'kernel.npy'), 'kernel');
  const corner = ((9 - rows) / 2) * 9 + (9 - columns) / 2;
  const found = weights.map((_, i) => data[corner + Math.floor(i / columns) * 9 + (i % columns)]);
  const overlap = weights.reduce((sum, weight, i) => sum + weight * found[i], 0);
  expect(shape).toEqual([9, 9]);
  // The first guess scores 0.62.
  expect(overlap / Math.hypot(...weights) / Math.hypot(...data)).toBeGreaterThan(0.8);

  const set = [
    'operator.kernel=blind/kernel.npy',
    'solver={ kind: reguidance, candidate: blind/mean.npy }',
  ];
  const refined = await solve(job, { threads: 1, set });
  expect(refined.summary.metrics.psnr).toBeGreaterThan(summary.metrics.psnr);
});
