import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../index.ts';
import { colourTable } from '../../io/colour-maps.ts';
import { loadJob, openJob } from '../../io/job.ts';
import { writeDatasetReport } from '../../io/report/dataset.ts';
import { figure, toStep } from '../../io/report/numbers.ts';
import { COARSE, FINE, pack } from '../../io/report/pack.ts';
import { unpack } from '../../io/report/page/unpack.ts';
import { writeRunReport } from '../../io/report/run.ts';
import { verdictOf } from '../../io/report/verdict.ts';
import { normalQuantile } from '../../numerics/normal.ts';
import { Calibrator } from '../../posterior/calibration.ts';
import { judgeResiduals } from '../../schedulers/residuals.ts';
import { filled, scratchFolder } from '../support/jobs.ts';
import { blocksOf, reportIn, seriesOf, tensorOf } from '../support/report.ts';

const SUMMARY = {
  solver: { kind: 'skrock', guarantee: 'approximate' },
  draws: 100,
  parameters: {},
  diagnostics: {},
  metrics: null,
  logEvidence: null,
  warnings: [],
};

/** Writes the report of results that no solver made. */
async function reportOf(job, maps, extras = {}, summary = {}) {
  const out = scratchFolder();
  writeFileSync(join(out, 'job.yaml'), '');
  const loaded = await loadJob(
    await openJob({ noise: { sigma: 1 }, prior: { kind: 'tv' }, ...job }),
  );
  writeRunReport(out, loaded, { maps, extras }, { ...SUMMARY, ...summary });
  return { ...reportIn(out), bytes: statSync(join(out, 'report.html')).size };
}

test('values are packed in the fewest bytes that keep their detail', () => {
  const ramp = tensorOf([1000], (at) => (at === 7 ? Number.NaN : 1000 + at / 100)).data;
  const hot = ramp.with(500, 1e9);
  const cases = [
    [ramp, [COARSE], 1, 0.05],
    [ramp, [FINE], 2, 2e-4],
    [ramp, [FINE, 1e-5], 4, 0],
    [hot, [FINE], 4, 0],
    [ramp.with(3, Infinity), [COARSE], 4, 0],
    [filled([9], -3).data, [FINE], 1, 0],
    [filled([9], Number.NaN).data, [FINE], 1, 0],
  ];
  for (const [values, precision, bytes, error] of cases) {
    const packed = pack(values, ...precision);
    const wrong = unpack(packed).filter(
      (value, at) => !Object.is(value, values[at]) && !(Math.abs(value - values[at]) <= error),
    );
    expect([packed.bytes, wrong.length]).toEqual([bytes, 0]);
  }
});

test('a number shows no digit that was not kept', () => {
  expect([toStep(-12.3456, 0.004), toStep(1234.5, 3), toStep(-0.001, 0.1)]).toEqual([
    '−12.35',
    '1230',
    '0.0',
  ]);
  expect([123456.7, 1.23456e-7, Infinity, Number.NaN].map((value) => figure(value))).toEqual([
    '123457',
    '1.235e−7',
    'Infinity',
    '–',
  ]);
});

test('the signed colours are equally light at equal distances from zero', () => {
  const table = colourTable('signed');
  const lightness = (level) =>
    Math.cbrt(
      [0.2126, 0.7152, 0.0722].reduce(
        (sum, share, k) => sum + share * (table[3 * level + k] / 255) ** 2.2,
        0,
      ),
    );
  for (let level = 0; level < 120; level += 8) {
    expect(Math.abs(lightness(level) - lightness(255 - level))).toBeLessThan(0.025);
    expect(lightness(level + 8) - lightness(level)).toBeCloseTo(0.035, 1.8);
  }
});

test.each([
  [[1100, 1500], [1, 2, 2], /one row and one column in 2 of the result, 550×750 of 1100×1500/],
  [[100, 120, 120], [3, 1, 1], /one plane in 3 of the result, 34×120×120 of 100×120×120/],
])('a result of %j is reduced to its own pixels, and says so', async (shape, steps, words) => {
  const mean = tensorOf(shape, (at) => at);
  const columns = shape.at(-1);
  const report = await reportOf({ observation: mean }, { mean, std: filled(shape, 1) });
  const { size, values, ...layer } = report.grids.result.layers.mean;
  const kept = unpack(values);
  expect(layer.steps).toEqual(steps);
  expect(kept.length).toBeLessThanOrEqual(2 ** 19);
  const [plane, row, column] = size.map((length, axis) => (length - 1) * steps[axis]);
  expect(kept.at(-1)).toBe((plane * shape.at(-2) + row) * columns + column);
  expect(blocksOf(report, 'Result', 'text')[0].text).toMatch(words);
  expect(report.bytes).toBeLessThan(6e6);
});

test.each([[[100, 100]], [[200, 200, 3]]])(
  'the coverage curve of %j errors of twice the deviation',
  async (shape) => {
    // The golden ratio spreads the normal quantiles evenly over any sample.
    const truth = tensorOf(shape, (at) => 2 * normalQuantile(((at + 1) * 0.6180339887498949) % 1));
    const [mean, std] = [0, 1].map((value) => filled(shape, value));
    const report = await reportOf(
      { observation: mean, truth },
      { mean, std, lower: mean, upper: std },
    );
    const { All, Ideal } = seriesOf(blocksOf(report, 'Coverage', 'charts')[0].charts[0]);
    // P(|z| < 0.6745/2) and P(|z| < 1.6449/2).
    expect([50, 90].map((level) => All[Ideal.indexOf(level)])).toEqual(
      [26.4, 58.9].map((share) => expect.closeTo(share, -0.3)),
    );
  },
);

test('a volume that is three blocks wide is not taken for colour', async () => {
  const mean = filled([4, 6, 6], 1);
  const answers = { scales: [{ side: 2, array: 'std-2', medianStd: 1 }] };
  const { grids } = await reportOf(
    { observation: mean },
    { mean },
    { 'std-2': filled([2, 3, 3], 1) },
    { answers },
  );
  expect(grids.result.layers.scale2).toMatchObject({ size: [2, 3, 3], channels: 1 });
});

test("a picture's coverage curve is the one that a calibration finds", async () => {
  const shape = [20, 30, 3];
  const truth = tensorOf(shape, (at) => (at % 90 > 40 ? 0.8 : 0.2) + 0.026 * Math.sin(at * at));
  const mean = tensorOf(shape, (at) => 0.9 * truth.data[at] + 0.05 * Math.cos(at));
  const maps = { mean, std: filled(shape, 0.05), lower: mean, upper: mean };
  const calibrator = new Calibrator(1);
  calibrator.add(maps, truth);
  const report = await reportOf({ observation: mean, truth }, maps);
  const series = seriesOf(blocksOf(report, 'Coverage', 'charts')[0].charts[0]);
  expect([series.All, series.Edges, series['Flat regions']]).toEqual(
    ['overall', 'edges', 'flat'].map((key) =>
      calibrator.curve().map((point) => expect.closeTo(100 * point[key], 0.9)),
    ),
  );
});

test('the verdict leads with the worst that was found', () => {
  const chain = (converged, more) => ({
    diagnostics: { converged, rhatHigh: 1.01, essLow: 90, ...more },
  });
  const fit = (squares) => judgeResiduals([{ entries: 1e4, squares, expected: 1, products: [0] }]);
  const by = (guarantee) => ({ solver: { kind: 'x', guarantee } });
  const cases = [
    [{ ...chain(true), ...fit(1) }, 'good', /^Converged, and the model fits/],
    [{ ...chain(true), ...fit(9) }, 'bad', /^The model does not fit/],
    [{ ...chain(false), ...fit(9) }, 'bad', /^Not converged/],
    [{ ...chain(true), metrics: { coverage: 0.6 } }, 'caution', /miss too many/],
    [chain(null), 'caution', /cannot be told/],
    [chain(true, { targetMet: false }), 'caution', /short of the target/],
    [{ diagnostics: { converged: false, ess: 1, effectiveAncestors: 1 } }, 'bad', /collapsed/],
    [{ ...by('heuristic'), ...fit(1) }, 'caution', /not posterior uncertainty/],
    [by('point'), 'plain', /no error bars/],
    // Nothing tested its convergence, so it is not called good.
    [{}, 'caution', /^Finished$/],
  ];
  for (const [found, tone, headline] of cases) {
    const verdict = verdictOf(
      { ...SUMMARY, ...found },
      { output: { level: 0.9 }, truth: { tensor: filled([100], 0) } },
    );
    expect(verdict).toMatchObject({ tone, headline: expect.stringMatching(headline) });
  }
});

test("a huge dataset's index keeps the files that need attention", () => {
  const out = scratchFolder();
  writeFileSync(join(out, 'job.yaml'), '');
  const items = Array.from({ length: 10_001 }, (_, k) => ({
    file: `${k}`,
    folder: `${k}`,
    status: 'done',
    summary: SUMMARY,
  }));
  items.push({ file: 'last', folder: 'last', status: 'failed', error: 'damaged' });
  writeDatasetReport(out, 'all', { status: 'done', files: 10_002, done: 10_001, failed: 1 }, items);
  const report = reportIn(out);
  const [{ rows }] = blocksOf(report, 'Files', 'table');
  expect([rows.length, rows[0][0].text, rows[0].at(-1)]).toEqual([10_000, 'last', 'damaged']);
  expect(report.verdict.headline).toBe('1 of 10,002 files needs attention');
});

test("a run's report has its traces, comes back the same if lost, and replaces nobody's file", async () => {
  const out = scratchFolder();
  const job = {
    observation: tensorOf([8, 8], (at) => Math.sin(at)),
    noise: { sigma: 0.3 },
    prior: { kind: 'tv', weight: 'auto' },
    solver: { kind: 'myula', chains: 2, burnIn: 5, samples: 20 },
  };
  const { extras, summary } = await run(job, { out, threads: 1 }).result;
  const report = reportIn(out);
  const { charts } = blocksOf(report, 'Convergence', 'charts')[0];
  expect(charts.map(({ title }) => title)).toEqual(
    summary.diagnostics.traces.map(({ name }) => name),
  );
  expect(seriesOf(charts.at(-1))['Chain 2'].at(-1)).toBeCloseTo(extras.traces.data.at(-1), 3);
  expect(blocksOf(report, 'Estimation', 'charts')[0].charts[0].title).toMatch(/weight/);

  const bytes = readFileSync(join(out, 'report.html'));
  for (const name of ['report.html', 'checkpoint']) {
    rmSync(join(out, name), { recursive: true });
  }
  await run(job, { out, threads: 1 }).result;
  expect(readFileSync(join(out, 'report.html')).equals(bytes)).toBe(true);

  const foreign = join(out, 'mine');
  mkdirSync(foreign);
  writeFileSync(join(foreign, 'report.html'), 'mine');
  await expect(run(job, { out: foreign }).result).rejects.toThrow(/report.html that no run made/);
});
