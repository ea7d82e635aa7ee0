import { expect, test } from 'vitest';
import { run } from '../../../index.ts';
import { loadJob, openJob } from '../../../io/job.ts';
import { checkJob } from '../../../library/check-job.ts';
import { scratchFolder } from '../../support/jobs.ts';

const square = (side, valueAt) =>
  Array.from({ length: side }, (_, i) => Array.from({ length: side }, (_, j) => valueAt(i, j)));
const spot = (i, j, sigma = 1.5) => 2000 * Math.exp(-(i * i + j * j) / (2 * sigma ** 2));
const wrapped = (i) => Math.min(i, 15 - i);
const observation = square(16, (i, j) => i + j);
const jobOf = (operator) => ({ observation, operator, noise: { sigma: 1 }, prior: { weight: 1 } });
const doubtsOf = async (operator) => checkJob((await loadJob(await openJob(jobOf(operator)))).spec);
const raised = square(15, (i, j) => 100 + spot(i - 7, j - 7));

test.each([
  [raised, /stands on a level of about 10[01], which holds 4[45]% of its sum/],
  [square(15, (i, j) => spot(wrapped(i), wrapped(j))), /peak in the corners.*fftshift/],
  [square(15, (i, j) => spot(i - 7, j - 11)), /centre of mass at \[7, 11\].*be \[7, 7\]/],
])('a kernel with a usual mistake gets a warning: %#', async (kernel, warning) => {
  const blur = { kind: 'blur', kernel };
  const composed = { kind: 'compose', operators: [blur, { kind: 'square' }] };
  for (const operator of [blur, composed, { kind: 'downsample', factor: 2, kernel }]) {
    expect(await doubtsOf(operator)).toEqual([expect.stringMatching(warning)]);
  }
});

test.each([
  ['a spot', square(15, (i, j) => spot(i - 7, j - 7))],
  ['a wide spot, cut short', square(9, (i, j) => spot(i - 4, j - 4, 2))],
  ['a box', square(5, () => 1)],
  ['a ring', square(15, (i, j) => Number(Math.abs(Math.hypot(i - 7, j - 7) - 5) < 1))],
  ['a diagonal streak', square(9, (i, j) => Number(i === j))],
])('%s gets none', async (_, kernel) => {
  expect(await doubtsOf({ kind: 'blur', kernel })).toEqual([]);
});

test('it comes before the work and stays in the summary, beside one on a truth in other units', async () => {
  const heard = [];
  const job = {
    ...jobOf({ kind: 'blur', kernel: raised }),
    truth: square(16, (i, j) => (i + j) / 255),
    solver: { chains: 1, burnIn: 0, samples: 4 },
  };
  const { summary } = await run(job, { out: scratchFolder(), log: (line) => heard.push(line) })
    .result;
  expect(heard[0]).toMatch(/^operator.kernel: /);
  expect(summary.warnings).toContain(heard[0]);
  expect(summary.warnings).toContainEqual(expect.stringMatching(/^truth reaches 0.118, and/));
});
