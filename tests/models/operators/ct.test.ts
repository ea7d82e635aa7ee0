import { describe, expect, test } from 'vitest';
import { simulate } from '../../../index.ts';
import { shapeOf } from '../../../numerics/space.ts';
import { testArena } from '../../support/arena.ts';
import { modelOf, rootMeanSquare, solve } from '../../support/jobs.ts';
import { applied, operatorOf, planar } from '../../support/operators.ts';
import { largestGap, normalArray } from '../../support/vectors.ts';

/** Tilted and off centre, so that no flip or turn leaves them alike. Lengths are in bins. */
const ELLIPSES = [
  { value: 0.02, x: 3, y: -2, a: 34, b: 24, tilt: 0.4 },
  { value: 0.03, x: 14, y: 6, a: 6, b: 11, tilt: -0.3 },
  { value: -0.015, x: -12, y: -8, a: 10, b: 5, tilt: 1 },
];
const FINE = [-3, -1, 1, 3].map((k) => k / 8);

function densityAt(px, py) {
  return ELLIPSES.reduce((sum, { value, x, y, a, b, tilt }) => {
    const u = (px - x) * Math.cos(tilt) + (py - y) * Math.sin(tilt);
    const v = (py - y) * Math.cos(tilt) - (px - x) * Math.sin(tilt);
    return sum + (Math.hypot(u / a, v / b) < 1 ? value : 0);
  }, 0);
}

function phantom(rows, columns, pixelSize = 1) {
  const data = new Float32Array(rows * columns).map((_, i) => {
    const [x, y] = [(i % columns) - (columns - 1) / 2, (rows - 1) / 2 - Math.floor(i / columns)];
    const values = FINE.flatMap((u) =>
      FINE.map((v) => densityAt(pixelSize * (x + u), pixelSize * (y + v))),
    );
    return values.reduce((sum, value) => sum + value) / 16;
  });
  return { shape: [rows, columns], data };
}

/** Kak and Slaney (1988), equation 3.5, averaged over each bin. */
function sinogram(degrees, bins, axis) {
  const chord = (angle, t) =>
    ELLIPSES.reduce((sum, { value, x, y, a, b, tilt }) => {
      const reach = (a * Math.cos(angle - tilt)) ** 2 + (b * Math.sin(angle - tilt)) ** 2;
      const offset = t - x * Math.cos(angle) - y * Math.sin(angle);
      return sum + (2 * value * a * b * Math.sqrt(Math.max(0, reach - offset ** 2))) / reach;
    }, 0);
  const data = new Float32Array(degrees.length * bins).map((_, i) => {
    const angle = (degrees[Math.floor(i / bins)] * Math.PI) / 180;
    return FINE.reduce((sum, u) => sum + chord(angle, (i % bins) - axis + u) / 4, 0);
  });
  return { shape: [degrees.length, bins], data };
}

const evenly = (count, arc) => Array.from({ length: count }, (_, k) => (k * arc) / count);
const relativeError = (found, { data }) =>
  rootMeanSquare(data.map((value, i) => value - found[i])) / rootMeanSquare(data);

describe.each([
  [75, 91, 1, 43.3, 0.008],
  [151, 160, 0.5, 50, 0.003],
  [40, 43, 2, 47.6, 0.03],
])('%i×%i pixels of side %d, with the axis at %d', (rows, columns, pixelSize, axis, tolerance) => {
  const options = { kind: 'ct', shape: [rows, columns], pixelSize, axis };
  const picture = phantom(rows, columns, pixelSize);

  test('the projection of ellipses is their analytic sinogram, and keeps their mass', () => {
    const arena = testArena();
    const angles = [...evenly(24, 360), 44.9, -100.3, 400];
    const operator = operatorOf({ ...options, angles }, [angles.length, 97], arena);
    const y = applied(operator, 'forward', planar(picture, arena), arena);
    expect(relativeError(y, sinogram(angles, 97, axis))).toBeLessThan(tolerance);
    expect(relativeError(y, sinogram(angles, 97, axis + 0.5))).toBeGreaterThan(tolerance);
    const total = (values) => values.reduce((sum, value) => sum + value);
    expect(total(y) / angles.length / (pixelSize ** 2 * total(picture.data))).toBeCloseTo(1, 5);
  });

  test.each([
    ['a half turn', evenly(120, 180)],
    ['uneven views of a whole turn', [...evenly(150, 90), ...evenly(90, 90).map((a) => a + 270)]],
  ])('the start is the picture, from %s', (_, angles) => {
    const arena = testArena();
    const y = sinogram(angles, 97, axis);
    const operator = operatorOf({ ...options, angles }, y.shape, arena);
    const start = applied(operator, 'start', planar(y, arena), arena);
    expect(relativeError(start, picture)).toBeLessThan(0.17);
    expect(start[(rows >> 1) * columns + (columns >> 1)] / 0.02).toBeCloseTo(1, 1);
    expect(Math.abs(start[0])).toBeLessThan(0.001);
  });
});

test('raw readings give the model of their line integrals, with the axis and the noise found', async () => {
  const arena = testArena();
  const truth = phantom(97, 97);
  const flat = [0.9, 1.1].map((k) =>
    Array.from({ length: 97 }, (_, i) => k * (900 + 7 * (i % 13))),
  );
  const job = { truth, operator: { kind: 'ct', angles: 40, axis: 51.3 }, noise: { sigma: 0.02 } };
  const raw = { ...job.operator, flat, dark: 100 };
  const readings = await simulate({ ...job, operator: raw });
  const plain = await simulate(job);
  expect(readings.data[5]).toBeCloseTo(100 + 835 * Math.exp(-plain.data[5]), 2);
  const { model } = await modelOf(
    { observation: readings, operator: { ...raw, axis: 'auto' } },
    arena,
  );
  expect(largestGap(model.observation, plain.data)).toBeLessThan(1e-5);
  // In so small a sinogram few stretches of the object are smooth, so the estimate errs high.
  expect(model.noise.sigma).toBeGreaterThan(0.018);
  expect(model.noise.sigma).toBeLessThan(0.025);
  // An axis a tenth of a bin away would add 0.4% of the sinogram.
  const y = applied(model.operator, 'forward', planar(truth, arena), arena);
  const clean = await simulate({ ...job, noise: { sigma: 1e-9 } });
  expect(relativeError(y, clean)).toBeLessThan(0.004);
});

test('the summary gives the axis that auto found, behind a mask too', async () => {
  const observation = sinogram(evenly(12, 180), 97, 43.3);
  const scan = { kind: 'ct', axis: 'auto', pixelSize: 8 };
  const { summary } = await solve(
    {
      observation,
      operator: { kind: 'compose', operators: [scan, { kind: 'mask', box: { columns: 1 } }] },
      noise: { sigma: 0.1 },
      prior: { weight: 100 },
      solver: { kind: 'myula', chains: 1, burnIn: 0, samples: 8 },
    },
    { threads: 1 },
  );
  expect(summary.parameters.axis).toBeCloseTo(43.3, 1);
});

test('any shape, number of views and axis gives the sum that defines the projector', () => {
  const arena = testArena();
  const overlap = (a, b, c, d) => Math.max(0, Math.min(b, d) - Math.max(a, c));
  for (const [rows, columns, views] of [
    [1, 5, 3],
    [33, 2, 40],
    [35, 49, 7],
  ]) {
    const [bins, axis] = [23, 9.7];
    const options = { kind: 'ct', shape: [rows, columns], axis };
    const operator = operatorOf(options, [views, bins], arena);
    const x = arena.copyOf(normalArray(rows * columns));
    const expected = new Float64Array(views * bins);
    for (let view = 0; view < views; view++) {
      const [cos, sin] = [Math.cos, Math.sin].map((wave) => wave((view * Math.PI) / views));
      const isByRows = Math.abs(cos) >= Math.abs(sin);
      const width = isByRows ? cos : -sin;
      for (const [i, value] of x.entries()) {
        const right = (i % columns) - (columns - 1) / 2;
        const down = Math.floor(i / columns) - (rows - 1) / 2;
        const [along, shift] = isByRows
          ? [right, (-down * sin) / cos]
          : [down, (-right * cos) / sin];
        // The pixel is shared between two cells of the sheared line, and each cell between bins.
        for (const cell of [Math.floor(shift), Math.floor(shift) + 1]) {
          const share = (value * (1 - Math.abs(shift - cell))) / Math.abs(width);
          const ends = [-0.5, 0.5].map((end) => axis + (along + cell + end) * width);
          const [from, to] = [Math.min(...ends), Math.max(...ends)];
          for (let bin = 0; bin < bins; bin++) {
            expected[view * bins + bin] += share * overlap(from, to, bin - 0.5, bin + 0.5);
          }
        }
      }
    }
    // The adjoint leaves values in the work space, which the projection must not see.
    applied(operator, 'adjoint', arena.vector(views * bins).fill(1e3), arena);
    expect(largestGap(applied(operator, 'forward', x, arena), expected)).toBeLessThan(2e-5);
  }
});

test('the noise level is the root mean square where photons make it uneven, around gaps too', () => {
  const arena = testArena();
  const level = (i) => 0.01 * Math.exp(Math.sin((Math.PI * (i % 480)) / 480) ** 2);
  const y = normalArray(40 * 480).map((z, i) => 2 * Math.log(100 * level(i)) + z * level(i));
  const expected = rootMeanSquare(y.map((_, i) => level(i)));
  const scan = { kind: 'ct', pixelSize: 16 };
  const gaps = { kind: 'compose', operators: [scan, { kind: 'mask', random: { missing: 0.01 } }] };
  for (const options of [scan, gaps]) {
    const operator = operatorOf(options, [40, 480], arena);
    const readings = arena.copyOf(y);
    operator.clearUnobserved?.(readings);
    expect(Math.abs(operator.estimateNoise(readings) / expected - 1)).toBeLessThan(0.12);
  }
});

test('a dead bin and a reading below the dark are left out', async () => {
  const flat = Array.from({ length: 12 }, (_, i) => (i === 3 ? 0 : 10));
  const data = new Float32Array(48).fill(5).fill(0, 20, 21);
  const job = { observation: { shape: [4, 12], data }, noise: { sigma: 0.1 } };
  const arena = testArena();
  const { model } = await modelOf({ ...job, operator: { kind: 'ct', flat } }, arena);
  const y = applied(model.operator, 'forward', arena.vector(144).fill(1), arena);
  expect([...y.keys()].filter((i) => y[i] === 0)).toEqual([3, 15, 20, 27, 39]);
  expect(model.start.every(Number.isFinite)).toBe(true);
  const counted = { ...job, operator: { kind: 'ct', flat }, noise: { kind: 'poisson' } };
  await expect(modelOf(counted, arena)).rejects.toThrow(
    /^noise.kind: .*compose ct with attenuation/,
  );
});

test('each row of the detector sees its own slice', () => {
  const arena = testArena();
  const { data } = phantom(21, 21, 4);
  const stack = operatorOf({ kind: 'ct', angles: 5 }, [2, 21, 21], arena, 'picture');
  expect(shapeOf(stack.range)).toEqual([5, 2, 21]);
  const single = operatorOf({ kind: 'ct' }, [5, 21], arena);
  const alone = applied(single, 'forward', arena.copyOf(data), arena);
  const both = applied(stack, 'forward', arena.copyOf([...data.map(() => 0), ...data]), arena);
  expect(both.filter((_, i) => i % 42 >= 21)).toEqual(alone.slice());
  expect(both.every((value, i) => i % 42 >= 21 || value === 0)).toBe(true);
});

test.each([
  [
    { angles: 12 },
    /^operator.angles: there are 12, and the observation is 4×12. Put the views first/,
  ],
  [{ angles: 2.5 }, /^operator.angles: gives 2.5 views/],
  [{ angles: [0, 0.8, 1.6, 2.4] }, /^operator.angleUnit: .* may be radians/],
  [{ axis: 12 }, /^operator.axis: is off the detector/],
  [{ axis: 'auto' }, /^operator.axis: auto needs air/],
  [{ dark: 1 }, /^operator.flat: is missing/],
  [{ flat: 1, dark: 9 }, /^operator.flat: is no brighter/],
  [{ flat: [1, 2, 3] }, /^operator.flat: .* is 3, and a view is 12/],
  [{ shape: [1e5, 1e5] }, /^operator.shape: .* past the limit/],
])('%j is refused', (options, message) => {
  const arena = testArena();
  const measured = () => arena.vector(48).fill(1);
  const create = () =>
    operatorOf({ kind: 'ct', ...options }, [4, 12], arena, 'observation', { measured });
  expect(create).toThrow(message);
});
