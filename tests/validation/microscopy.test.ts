// Real fluorescence data, which has no truth: the checks are on withheld pixels and known shapes.
import { expect, test } from 'vitest';
import { readArray } from '../../io/arrays/read.ts';
import { testArena } from '../support/arena.ts';
import { modelOf, rootMeanSquare, solve } from '../support/jobs.ts';
import { noiseFrom } from '../support/noise.ts';
import { mean, normalArray } from '../support/vectors.ts';
import { sharedPath } from './pictures.ts';

const [NUCLEI, BEAD, PSF] = ['nuclei', 'bead', 'bead-psf'].map((name) =>
  sharedPath(`measured/${name}.tif`),
);

/** A square or a cube from a file. */
async function blockOf(path, corner, side) {
  const { shape, data } = await readArray(path, 'observation');
  const sourceOf = (i) =>
    corner.reduce(
      (at, first, k) =>
        at * shape[k] + first + (Math.floor(i / side ** (corner.length - 1 - k)) % side),
      0,
    );
  const values = Float32Array.from({ length: side ** corner.length }, (_, i) => data[sourceOf(i)]);
  return { shape: corner.map(() => side), data: values };
}

test("the nuclei's noise is found to be mostly read noise", async () => {
  const { model } = await modelOf({ observation: NUCLEI, noise: { kind: 'poisson' } }, testArena());
  expect(noiseFrom({ kind: 'poisson' }, model).warnings()[0]).toMatch(/poisson-gaussian/);
  const { parameters, warnings } = noiseFrom({ kind: 'poisson-gaussian' }, model);
  // Second differences give a variance of 23 to 26 at every brightness from 16 to 80.
  expect(parameters.sigma ** 2 + 40 * parameters.gain).toBeGreaterThan(22);
  expect(parameters.sigma ** 2 + 40 * parameters.gain).toBeLessThan(26);
  expect(parameters.gain).toBeLessThan(0.1);
  expect(warnings()).toEqual([]);
});

test.each(['poisson', 'poisson-gaussian'])(
  'nuclei under %s predict withheld pixels',
  async (kind) => {
    const side = 64;
    const observation = await blockOf(NUCLEI, [350, 85], side);
    const kept = normalArray(side * side).map((value) => value < 1);
    const { maps, summary } = await solve({
      observation,
      operator: { kind: 'mask', mask: { shape: [side, side], data: kept } },
      noise: { kind },
      prior: { kind: 'tv', weight: 'auto' },
      solver: { chains: 2, samples: 300 },
    });
    const { gain, sigma = 0 } = summary.parameters;
    const y = observation.data;
    const around = (i) => [i - 1, i + 1, i - side, i + side].filter((j) => kept[j]);
    const withheld = [...y.keys()].filter((i) => !kept[i] && around(i).length > 0);
    const errors = withheld.map((i) => y[i] - maps.mean.data[i]);
    const naive = withheld.map((i) => y[i] - mean(around(i).map((j) => y[j])));
    const spreads = withheld.map((i) =>
      Math.sqrt(maps.std.data[i] ** 2 + gain * maps.mean.data[i] + sigma ** 2),
    );
    const coverage = mean(errors.map((error, k) => Math.abs(error) < 1.645 * spreads[k]));
    console.log(
      kind,
      summary.parameters,
      rootMeanSquare(errors),
      rootMeanSquare(naive),
      coverage,
      summary.diagnostics.rhatHigh,
    );
    expect(rootMeanSquare(errors)).toBeLessThan(rootMeanSquare(naive));
    // TV leaves a hidden pixel freer than these smooth nuclei are, so the intervals err on the wide side.
    expect(coverage).toBeGreaterThan(0.9);
    expect(coverage).toBeLessThan(0.98);
    expect(summary.diagnostics.rhatHigh).toBeLessThan(1.1);
    expect(maps.lower.data.every((value) => value >= 0)).toBe(true);
  },
);

test('the bead is freed of its haze, and is least certain where it is bright', async () => {
  const noise = { kind: 'poisson', offset: 'auto' };
  const { model } = await modelOf({ observation: BEAD, noise }, testArena());
  // Second differences give variances of 0.57 at a brightness of 214, and 4.25 at 361.
  expect(Math.abs(model.noise.gain - 0.025)).toBeLessThan(0.003);
  expect(Math.abs(model.noise.offset - 191)).toBeLessThan(10);

  const side = 24;
  const observation = await blockOf(BEAD, [13, 20, 20], side);
  const { maps } = await solve({
    observation,
    operator: { kind: 'blur', kernel: await blockOf(PSF, [24, 24, 24], 16), margin: 4 },
    noise: { kind: 'poisson', ...model.noise },
    prior: { kind: 'tv', weight: 'auto' },
    estimation: { warmUp: 40, iterations: 200 },
    solver: { chains: 1, burnIn: 20, samples: 30 },
  });
  const distance = (i) =>
    Math.hypot(Math.floor(i / side ** 2) - 12, (Math.floor(i / side) % side) - 12, (i % side) - 12);
  const within = (values, from, to) =>
    mean(values.filter((_, i) => distance(i) >= from && distance(i) < to));
  const contrast = (values) => within(values, 0, 5) / within(values, 8, 11);
  const [before, after] = [observation.data.map((y) => y - model.noise.offset), maps.mean.data].map(
    contrast,
  );
  console.log('bead', before, after, contrast(maps.std.data));
  expect(after).toBeGreaterThan(2 * before);
  expect(contrast(maps.std.data)).toBeGreaterThan(1.5);
  expect(maps.lower.data.every((value) => value >= 0)).toBe(true);
});
