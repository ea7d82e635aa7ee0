import { expect, test } from 'vitest';
import { Arena } from '../../numerics/arena.ts';
import { RandomStream } from '../../numerics/random.ts';
import { Calibrator, CoverageTally, correct, fewestPictures } from '../../posterior/calibration.ts';
import { Ranks } from '../../posterior/ranks.ts';
import { expectAverage, filled } from '../support/jobs.ts';

function normals(count, shard) {
  return Arena.scoped((arena) => {
    const values = arena.vector(count);
    new RandomStream({ seed: 3, purpose: 'calibration', shard }, arena).normals(values);
    return values.slice();
  });
}

const SHAPE = [50];
const INTERVALS = {
  mean: filled(SHAPE, 0),
  std: filled(SHAPE, 1),
  lower: filled(SHAPE, -1.645),
  upper: filled(SHAPE, 1.645),
};

/** Its pixels err together, by a scale of its own, so they are far from exchangeable. */
function picture(shard) {
  const [scale, ...data] = normals(51, shard);
  return { shape: SHAPE, data: Float32Array.from(data, (value) => 3 * Math.exp(scale) * value) };
}

test('intervals that are half as wide as the errors are doubled', () => {
  const calibrator = new Calibrator(1);
  for (let k = 0; k < 2000; k++) {
    calibrator.add(INTERVALS, { shape: SHAPE, data: normals(50, k).map((value) => 2 * value) });
  }
  expect(calibrator.fit(0.9).scale).toBeCloseTo(2, 1.3);
  expect(calibrator.rawCoverage()).toMatchObject({ width: expect.closeTo(3.29, 4) });
  expect(calibrator.rawCoverage().overall).toBeCloseTo(0.5892, 2);
  expect(calibrator.curve().find(({ level }) => level === 0.5).overall).toBeCloseTo(0.2641, 2);
});

test('19 pictures keep the promise for a new one, with at most one picture to spare', () => {
  const covered = Array.from({ length: 300 }, (_, trial) => {
    const calibrator = new Calibrator(1);
    for (let k = 0; k < 19; k++) {
      calibrator.add(INTERVALS, picture(40 * trial + k));
    }
    const bounds = correct(INTERVALS, calibrator.fit(0.9));
    const tally = new CoverageTally();
    for (let k = 19; k < 40; k++) {
      calibrator.count(tally, bounds, picture(40 * trial + k));
    }
    return tally.coverage().overall;
  });
  expectAverage(covered, 0.925, 0.025);
  expect(covered.reduce((sum, share) => sum + share) / 300).toBeGreaterThan(0.9);
});

test('too few pictures promise nothing, and an interval of no width can still be stretched', () => {
  const point = { ...INTERVALS, lower: INTERVALS.mean, upper: INTERVALS.mean };
  const calibrator = new Calibrator(1);
  for (let k = 0; k < fewestPictures(0.9); k++) {
    expect(calibrator.fit(0.9)).toBeUndefined();
    calibrator.add(point, filled(SHAPE, -0.5));
  }
  expect(correct(point, calibrator.fit(0.9)).lower.data[0]).toBeCloseTo(-0.5, 2);
});

test('edges and flat parts are counted apart', () => {
  const truth = { shape: [2, 4], data: Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1) };
  const tally = new CoverageTally();
  new Calibrator(1).count(tally, { lower: filled([2, 4], 0), upper: filled([2, 4], 0.5) }, truth);
  expect(tally.coverage()).toMatchObject({ overall: 0.75, edges: 0.5, flat: 1 });
});

test('the rank test seldom fails exact draws, and fails shifted, narrow and wide ones', () => {
  const passes = (seed, change) => {
    const ranks = new Ranks();
    for (let k = 0; k < 100; k++) {
      const values = normals(10 * 21, 100 * seed + k);
      ranks.add(values.subarray(0, 10), values.subarray(10).map(change));
    }
    return ranks.test().passed;
  };
  const exact = Array.from({ length: 40 }, (_, seed) => passes(seed, (value) => value));
  expect(exact.filter((passed) => !passed).length).toBeLessThan(3);
  expect(passes(0, (value) => value + 0.3)).toBe(false);
  expect(passes(0, (value) => value * Math.SQRT1_2)).toBe(false);
  expect(passes(0, (value) => value * Math.SQRT2)).toBe(false);
});
