// report.html in Debian's Chromium. Every test fails on a console message or a request.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { calibrate, run, runDataset, simulate, train, validate } from '../../index.ts';
import { posteriori, readJson, writeFiles } from '../support/command.ts';
import { filled, scratchFolder } from '../support/jobs.ts';
import { MARKUP, tensorOf } from '../support/report.ts';
import { TINY_RECIPE } from '../support/training.ts';

const BRIEF = { kind: 'myula', chains: 2, burnIn: 5, samples: 20 };
const DENOISING = { noise: { sigma: 5 }, prior: { kind: 'tv', weight: 0.05 }, solver: BRIEF };

let browser: Browser;
let page: Page;
const complaints = [];

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  page = await browser.newPage({ viewport: { width: 1000, height: 1000 }, offline: true });
  page.on('console', (message) => complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('request', (request) => {
    if (!/^file:.*\/report\.html$/.test(request.url())) {
      complaints.push(request.url());
    }
  });
});
afterEach(() => expect(complaints.splice(0)).toEqual([]));
afterAll(() => browser?.close());

/** Does some work in a new folder, and opens its report. */
async function open(work, input, options = {}) {
  const out = scratchFolder();
  const result = await work(input, { out, threads: 1, ...options }).result;
  await page.goto(pathToFileURL(join(out, 'report.html')).href);
  await page.waitForFunction(() => !document.querySelector('.plot:empty'));
  return { out, result };
}

const texts = (selector) => page.locator(selector).allTextContents();
const frameOf = (title) => page.locator(`.panel:has(canvas[aria-label="${title}"]) .frame`).first();
const numbersIn = (text) => text.replaceAll('−', '-').split(' to ').map(Number);

async function tooltip() {
  const rows = await page.$$eval('.tooltip tr', (all) =>
    all.map((row) => [...row.cells].map((cell) => cell.textContent)),
  );
  const values = rows.slice(1).map(([label, ...cells]) => [label, cells.flatMap(numbersIn)]);
  return { heading: rows[0], ...Object.fromEntries(values) };
}

/** Points at shares of an element's width and height. */
async function pointAt(locator, x, y) {
  await locator.scrollIntoViewIfNeeded();
  const box = await locator.boundingBox();
  await page.mouse.move(box.x + x * box.width, box.y + y * box.height);
  return tooltip();
}

/** Reads a copy, since Chromium complains of a canvas that is read twice. */
function colourAt(title, column, row) {
  const read = (canvas, [x, y]) => {
    const copy = new OffscreenCanvas(1, 1).getContext('2d');
    copy.drawImage(canvas, -x, -y);
    return [...copy.getImageData(0, 0, 1, 1).data];
  };
  return frameOf(title).locator('canvas').evaluate(read, [column, row]);
}

const near = (...values) => values.map((value) => expect.closeTo(value, 1));

test("a chain's pictures give a pixel's values, and zoom and pan together", async () => {
  const truth = tensorOf([16, 32], (at) => 6 * (at % 32) + 3 * Math.floor(at / 32));
  const { result } = await open(run, { ...DENOISING, observation: truth, truth, range: [0, 255] });
  const { mean, std, lower, upper } = result.maps;
  expect(await texts('.verdict h2')).toEqual([expect.stringMatching(/^Not converged/)]);
  expect(await texts('.verdict code')).toContainEqual(
    expect.stringMatching(/^--set solver.samples=\d+$/),
  );

  const at = 4 * 32 + 24;
  expect(await pointAt(frameOf('Error'), 24.5 / 32, 4.5 / 16)).toEqual({
    heading: ['[4, 24]'],
    Mean: near(mean.data[at]),
    'Standard deviation': near(std.data[at]),
    '90% interval': near(lower.data[at], upper.data[at]),
    Truth: near(156),
    Observation: near(156),
    Error: near(mean.data[at] - 156),
  });
  expect(await colourAt('Truth', 24, 4)).toEqual([156, 156, 156, 255]);
  expect(await texts('.panel:has([aria-label="Truth"]) .ticks span')).toEqual([
    '0',
    '50',
    '100',
    '150',
    '200',
    '250',
  ]);

  await page.getByLabel('Zoom in').first().click();
  expect((await pointAt(frameOf('Draw 1'), 0.01, 0.01)).heading).toEqual(['[4, 8]']);
  const [frame, canvas] = await Promise.all(
    [frameOf('Uncertainty'), frameOf('Uncertainty').locator('canvas')].map((each) =>
      each.boundingBox(),
    ),
  );
  expect([canvas.width / frame.width, (frame.x - canvas.x) / frame.width]).toEqual(near(2, 0.5));

  await pointAt(frameOf('Observation'), 0.75, 0.5);
  await page.mouse.down();
  await pointAt(frameOf('Observation'), 0.5, 0.5);
  await page.mouse.up();
  expect((await pointAt(frameOf('Truth'), 0.01, 0.01)).heading).toEqual(['[4, 12]']);

  await page.keyboard.down('Control');
  await page.mouse.wheel(0, -100);
  await page.keyboard.up('Control');
  await expect.poll(async () => (await texts('.zoom output'))[0]).toBe('2.8×');
  expect((await pointAt(frameOf('Truth'), 0.01, 0.01)).heading).toEqual(['[4, 12]']);
  await page.getByLabel('Reset').first().click();
  expect((await pointAt(frameOf('Truth'), 0.99, 0.99)).heading).toEqual(['[15, 31]']);
});

test("a volume's slider moves every panel", async () => {
  const observation = tensorOf([5, 8, 8], (at) => 50 * Math.floor(at / 64));
  await open(run, { ...DENOISING, observation, range: [0, 255] });
  const grey = async () => (await colourAt('Observation', 0, 0))[0];
  expect(await grey()).toBe(100);
  await page.getByRole('slider').last().fill('4');
  expect(await grey()).toBe(200);
  expect(await pointAt(frameOf('Posterior mean'), 0.3, 0.7)).toMatchObject({
    heading: ['[4, 5, 2]'],
    Observation: near(200),
  });
});

test('colour and complex results are read channel by channel', async () => {
  const colour = await open(run, {
    ...DENOISING,
    observation: tensorOf([8, 8, 3], (at) => 80 * (at % 3)),
  });
  expect(await pointAt(frameOf('Uncertainty'), 0.01, 0.01)).toMatchObject({
    heading: ['[0, 0]', 'red', 'green', 'blue'],
    Mean: near(...colour.result.maps.mean.data.subarray(0, 3)),
  });

  const truth = { ...tensorOf([8, 8, 2], (at) => (at % 2 ? 40 : 30)), isComplex: true };
  const job = {
    ...DENOISING,
    truth,
    operator: { kind: 'mri', coils: 2, mask: filled([8, 8], 1), result: 'parts' },
  };
  const { result } = await open(run, {
    ...job,
    truth: undefined,
    observation: await simulate(job),
  });
  const [real, imaginary] = [0, 64].map((at) => result.maps.mean.data[at]);
  expect(
    await pointAt(page.locator('.panel', { hasText: 'phase' }).locator('.frame'), 0.01, 0.01),
  ).toMatchObject({
    heading: ['[0, 0]', 'real', 'imaginary'],
    Mean: near(real, imaginary),
    'Posterior mean (phase, in radians)': near(Math.atan2(imaginary, real)),
  });
});

test("a signal's charts give an entry's interval, and zoom together", async () => {
  const { result } = await open(run, { ...DENOISING, observation: tensorOf([101], (at) => at) });
  const [first, second] = [0, 1].map((k) => page.locator('.u-over').nth(k));
  expect(await pointAt(first, 0.3, 0.5)).toMatchObject({
    heading: ['entry 30'],
    '90% interval': near(result.maps.lower.data[30], result.maps.upper.data[30]),
  });
  await page.mouse.down();
  await pointAt(first, 0.5, 0.5);
  await page.mouse.up();
  expect((await pointAt(second, 0.5, 0.5)).heading).toEqual(['entry 40']);
});

test("a dataset's index sorts and links, and users' names stay text", async () => {
  const folder = join(scratchFolder(), MARKUP);
  mkdirSync(folder);
  const picture = (offset) => filled([8, 8], offset);
  writeFiles(folder, {
    [`${MARKUP}.npy`]: picture(20),
    '10.npy': picture(40),
    '9.npy': picture(80),
    'bad.npy': MARKUP,
  });
  const name = `</script></title>${MARKUP}`;
  const output = { regions: [{ name, box: { rows: 2, columns: 2 } }] };
  await open(runDataset, { ...DENOISING, observation: folder, truth: picture(0), output });
  const files = async () => (await texts('td:first-child')).map((path) => path.split('/').at(-1));
  await page.getByLabel('PSNR (dB)').click();
  expect(await files()).toEqual(['9.npy', '10.npy', `${MARKUP}.npy`, 'bad.npy']);
  await page.getByLabel('PSNR (dB)').click();
  expect(await files()).toEqual([`${MARKUP}.npy`, '10.npy', '9.npy', 'bad.npy']);
  expect(await page.locator('img').count()).toBe(0);

  await page.locator('td a').first().click();
  await page.waitForSelector('.panel');
  expect([await page.title(), await texts('h1')]).toEqual([
    `${MARKUP}.npy · Posteriori`,
    [`${MARKUP}.npy`],
  ]);
  expect(await texts('td')).toContain(name);
  expect(await texts('figcaption b')).toContain(`region ${name}`);
  expect(await page.locator('img').count()).toBe(0);
});

test('the policy stops what the page does not hold', async () => {
  await open(run, { ...DENOISING, observation: filled([4, 4], 1) });
  const refused = await page.evaluate(async () => {
    const violation = new Promise((resolve) =>
      document.addEventListener('securitypolicyviolation', resolve),
    );
    await fetch('data:,').catch(() => {});
    return (await violation).effectiveDirective;
  });
  expect(refused).toBe('connect-src');
  await expect(
    page.evaluate(() => document.body.insertAdjacentHTML('beforeend', '<b>')),
  ).rejects.toThrow(/TrustedHTML/);
  expect(complaints.splice(0).join()).toMatch(/Content Security Policy/);
});

const MIXTURE = {
  observation: [0.5],
  operator: { kind: 'matrix', matrix: [[1, 0]] },
  noise: { sigma: 0.5 },
  prior: {
    kind: 'mixture',
    means: [
      [2, 2],
      [-2, -2],
    ],
    covariances: [1, 1],
  },
};

test.each([
  [
    'an ensemble',
    run,
    { ...MIXTURE, solver: { kind: 'tempered-smc', particles: 128, islands: 2 } },
    /weights held/,
    'Effective sample size',
  ],
  [
    'independent draws',
    run,
    { ...MIXTURE, solver: { kind: 'dps', samples: 20 } },
    /not posterior uncertainty/,
    'Draws',
  ],
  [
    'SOUL',
    run,
    { ...MIXTURE, prior: { kind: 'gaussian', mean: 'auto', std: 1 }, solver: { kind: 'soul' } },
    /^One estimate/,
    'Estimate',
  ],
  ['a training run', train, TINY_RECIPE, /^Trained/, 'Validation loss'],
])('%s has its verdict and its charts', async (_, work, input, headline, chart) => {
  await open(work, input);
  expect(await texts('.verdict h2')).toEqual([expect.stringMatching(headline)]);
  expect(await texts('.chart:has(canvas) b')).toContain(chart);
});

test("a validation's table has its scores, and its trials have no reports", async () => {
  const plan = {
    trials: 1,
    referenceDraws: 200,
    problems: ['xray'],
    solvers: { 'tempered-smc': { particles: 64 } },
  };
  const { result } = await open(validate, plan);
  const [headings, cells] = [await texts('th'), await texts('tbody tr:first-child td')];
  expect(Number(cells[headings.indexOf('Variance ratio')])).toBeCloseTo(
    result.summary.rows[0].scores.varianceRatio.average,
    2,
  );
  expect(existsSync(join(result.trials[0].folder, 'report.html'))).toBe(false);
});

test('a calibration shows its curve and ranks, and its command makes it again', async () => {
  const job = {
    ...DENOISING,
    observation: filled([4, 4], 0),
    prior: { kind: 'gaussian', mean: 0, std: 5 },
  };
  const { out, result } = await open(calibrate, job, { fromPrior: 12 });
  expect(await pointAt(page.locator('.u-over').first(), 40 / 89, 0.5)).toMatchObject({
    heading: ['level 50'],
    All: [expect.closeTo(100 * result.curve[4].overall, 0.9)],
  });
  expect(await texts('.chart b')).toContain('distance from the mean');
  const [command] = await texts('.command');
  await posteriori(out, ...command.split(' ').slice(1), '--threads', '1');
  // The report's job spells every key out, so none is a default.
  expect(readJson(out, 'again/calibration.json')).toEqual({ ...result, defaults: {} });
});
