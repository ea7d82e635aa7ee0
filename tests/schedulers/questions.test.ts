import { describe, expect, test } from 'vitest';
import { run, simulate } from '../../index.ts';
import { trialPicture } from '../../models/networks/denoiser/trial.ts';
import { normalProbability } from '../../numerics/normal.ts';
import { Blocks } from '../../posterior/blocks.ts';
import { Inquiry, PooledInquiry } from '../../posterior/inquiry.ts';
import { expectAverage, filled, scratchFolder, solve } from '../support/jobs.ts';

// Each pixel's posterior is N(0.5, 0.5), on its own.
const PLAIN = {
  observation: filled([8, 8], 1),
  noise: { sigma: 1 },
  prior: { kind: 'gaussian', mean: 0, std: 1 },
};
const STD = Math.SQRT1_2;

test('blocks are summed in each channel, up to a ragged edge', () => {
  const blocks = new Blocks({ extent: [3, 2, 3], channels: 2 }, [2, 4, 3]);
  blocks.sum(Float32Array.from({ length: 2 * 3 * 2 * 3 }, (_, at) => at));
  expect(blocks.sums.map((sums) => [...sums])).toEqual([
    [40, 26, 56, 31, 184, 98, 128, 67],
    [153, 477],
    [153, 477],
  ]);
});

test('a long inquiry thins its trace, and weighs every part of the run alike', () => {
  const gauges = [{ name: 'number', read: (draw) => draw[0] }];
  const space = { extent: [1], channels: 1 };
  const questions = { space, scales: [], thresholds: [16], gauges, points: 7 };
  const inquiry = new Inquiry(questions);
  for (let number = 1; number <= 48; number++) {
    inquiry.record(Float32Array.of(number));
  }
  const pooled = new PooledInquiry(questions);
  pooled.add(inquiry);
  expect([...pooled.traces[0][0]]).toEqual([8, 16, 24, 32, 40, 48]);
  expect(pooled.exceedanceMaps()[0].data[0]).toBeCloseTo(2 / 3, 1);
});

test.each([
  { kind: 'mala', burnIn: 500, samples: 1000, thin: 8 },
  { kind: 'flower', samples: 4000, levels: 4 },
  { kind: 'tempered-smc', particles: 2000 },
])('$kind answers for regions, scales and thresholds', async (solver) => {
  const mask = filled([8, 8], 0);
  mask.data.fill(1, 0, 4);
  const regions = [
    { name: '<b>box</b>', box: { rows: 4, columns: 4 } },
    { name: '../row', mask },
  ];
  const job = { ...PLAIN, solver, output: { regions, thresholds: [1] } };
  const { summary, extras, maps } = await solve(job, { threads: 1 });
  const { answers } = summary;
  // The slowest of the three has some 500 independent draws.
  const error = 4 / Math.sqrt(500);
  for (const [k, pixels] of [16, 4].entries()) {
    const std = STD / Math.sqrt(pixels);
    const found = answers.regions[k];
    expect(found).toMatchObject({ name: regions[k].name, pixels });
    expect(Math.abs(found.mean - 0.5)).toBeLessThan(error * std);
    expect(Math.abs(found.std / std - 1)).toBeLessThan(error / Math.SQRT2);
    expect(Math.abs((found.upper - found.lower) / (2 * 1.645 * std) - 1)).toBeLessThan(error);
  }
  expect(answers.scales.map(({ array }) => extras[array].shape)).toEqual([
    [4, 4],
    [2, 2],
  ]);
  expectAverage(extras['std-2'].data, STD / 2, 0.005);
  expectAverage(extras['exceedance-1'].data, normalProbability(-0.5 / STD), 0.002);
  if (maps.mcse) {
    const squares = maps.mean.data.map((value, i) => ((value - 0.5) / maps.mcse.data[i]) ** 2);
    expectAverage(squares, 1);
  }
});

test('a region that does not fit is refused by its field', async () => {
  const ask = (region) => expect(solve({ ...PLAIN, output: { regions: [region] } })).rejects;
  await ask({ name: 'a', mask: filled([4, 4], 1) }).toThrow(/output.regions.0.mask.*8×8/);
  await ask({ name: 'a', mask: filled([8, 8], 0) }).toThrow(/zero throughout/);
  await ask({ name: 'a', box: { columns: 9 } }).toThrow(/output.regions.0.box/);
  await ask({ name: 'a' }).toThrow(/either a mask or a box/);
});

test('a run stops at its target, at the same draw whatever its threads and first budget', async () => {
  const jobOf = (samples) => ({
    ...PLAIN,
    solver: { kind: 'skrock', samples, until: { ess: 600 } },
  });
  const whole = await solve(jobOf(100_000), { threads: 2 });
  const { draws, diagnostics } = whole.summary;
  expect(diagnostics).toMatchObject({ targetMet: true, converged: true });
  expect(Math.min(diagnostics.essLow, ...diagnostics.traces.map((t) => t.tailEss))).toBeGreaterThan(
    600,
  );
  expect(draws).toBeLessThan(20_000);

  const options = { out: scratchFolder(), threads: 1, checkpointSeconds: 0.002 };
  for (const samples of [71, 90]) {
    const { summary } = await run(jobOf(samples), options).result;
    expect(summary.draws).toBe(4 * samples);
    expect(summary.warnings).toContainEqual(expect.stringMatching(/budget of \d+ draws/));
  }
  const extended = await run(jobOf(100_000), options).result;
  expect(extended.summary).toEqual(whole.summary);
  expect(extended.maps).toEqual(whole.maps);
  expect(extended.extras).toEqual(whole.extras);
});

describe('the residual check', () => {
  const SIDE = 48;
  const truth = { shape: [SIDE, SIDE], data: trialPicture({ rows: SIDE, columns: SIDE }, 1).clean };
  const blur = (size) => ({ kind: 'blur', kernel: { kind: 'box', size }, boundary: 'periodic' });

  async function check(measured, assumed = {}) {
    const observation = await simulate({ truth, ...measured });
    const solver = { chains: 2, burnIn: 20, samples: 4 };
    const job = { observation, prior: { weight: 10 }, solver, ...measured, ...assumed };
    const { residuals, warnings } = (await solve(job, { threads: 1 })).summary;
    return { ...residuals, warning: warnings.find((text) => text.includes('does not fit')) };
  }

  test.each([blur(3), { kind: 'identity' }])(
    'passes the right sigma under $kind, and not one that is wrong by a factor of 3',
    async (operator) => {
      const measured = { operator, noise: { sigma: 0.03 } };
      const right = await check(measured);
      expect(right.warning).toBeUndefined();
      expect(Math.abs(right.varianceRatio - 1)).toBeLessThan(0.25);
      for (const sigma of [0.01, 0.09]) {
        expect((await check(measured, { noise: { sigma } })).warning).toMatch(/times as large/);
      }
    },
  );

  test('sees a kernel that is too wide, and a wrong gain', async () => {
    const blurred = { operator: blur(3), noise: { sigma: 0.005 } };
    expect((await check(blurred, { operator: blur(7) })).warning).toMatch(/correlation/);
    const counted = { operator: blur(3), noise: { kind: 'poisson', gain: 0.005, offset: 0 } };
    expect((await check(counted)).warning).toBeUndefined();
    const wrong = await check(counted, { noise: { ...counted.noise, gain: 0.001 } });
    expect(wrong.warning).toMatch(/residuals are/);
  });
});
