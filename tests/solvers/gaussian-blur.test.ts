// A 37×50 picture under an asymmetric, even-sized periodic blur and a Gaussian prior. The posterior
// is diagonal in the Fourier basis, which is computed here by its definition.
import { expect, test } from 'vitest';
import { solve } from '../support/jobs.ts';
import { mean, normalArray } from '../support/vectors.ts';

const [rows, columns] = [37, 50];
const size = rows * columns;
const kernel = [
  [0.05, 0.3, 0.1, 0],
  [0.15, 0.05, 0.1, 0.25],
];
const [sigma, std, centre, coupling] = [0.5, 1.5, 3, 0.2];
const y = normalArray(size, 5).map((v) => centre + 2 * v);

/** The discrete Fourier transform of [re, im] pairs, one axis at a time. */
function transform(values, sign) {
  const along = (input, length, stride) =>
    input.map((_, i) => {
      const k = Math.floor(i / stride) % length;
      let [re, im] = [0, 0];
      for (let j = 0; j < length; j++) {
        const [a, b] = input[i + (j - k) * stride];
        const angle = (sign * 2 * Math.PI * j * k) / length;
        re += a * Math.cos(angle) - b * Math.sin(angle);
        im += a * Math.sin(angle) + b * Math.cos(angle);
      }
      return [re, im];
    });
  return along(along(values, columns, 1), rows, columns);
}

const placed = Array.from({ length: size }, () => [0, 0]);
kernel.forEach((row, r) => {
  row.forEach((weight, c) => {
    placed[((r - 1 + rows) % rows) * columns + ((c - 2 + columns) % columns)][0] = weight;
  });
});
const transfer = transform(placed, -1);
const gains = transfer.map(([re, im]) => re ** 2 + im ** 2);
const data = transform(
  Array.from(y, (v) => [v - centre, 0]),
  -1,
);

/** The posterior mean under a prior of this variance. The split model's is std² + ρ². */
function exactMean(variance) {
  const modes = data.map(([a, b], k) => {
    const [re, im] = transfer[k];
    const scale = 1 / (gains[k] + sigma ** 2 / variance) / size;
    return [scale * (re * a + im * b), scale * (re * b - im * a)];
  });
  return transform(modes, 1).map(([re]) => centre + re);
}

function chebyshev(s, w, first) {
  let [before, last] = [1, first];
  for (let j = 1; j < s; j++) {
    [before, last] = [last, 2 * w * last - before];
  }
  return last;
}

/** The stationary variance and lag-one correlation of a chain on a mode of precision p. */
function skrockMode(p, ladder) {
  let [decay, added] = [1, 0];
  for (const { stages: s, step } of ladder) {
    const w0 = 1 + 0.05 / s ** 2;
    const t = (w) => chebyshev(s, w, w);
    const u = (w) => chebyshev(s - 1, w, 2 * w);
    const shift = (t(w0) / (s * u(w0))) * step * p;
    const [r, b] = [t(w0 - shift) / t(w0), ((1 - shift / 2) * u(w0 - shift)) / u(w0)];
    [decay, added] = [decay * r, added * r ** 2 + 2 * step * b ** 2];
  }
  return [added / (1 - decay ** 2), decay];
}

function chainMode(gain, { kind, step, ladder }) {
  const isSplit = kind === 'sgs' || kind.startsWith('ls-');
  const p = std ** -2 + gain / (sigma ** 2 + (isSplit ? coupling * gain : 0));
  const v = isSplit ? 1 / (gain / sigma ** 2 + 1 / coupling) : 0;
  const extra = kind === 'sgs' ? (step ** 2 * v) / coupling ** 2 : 0;
  const euler = [(2 * step + extra) / (1 - (1 - step * p) ** 2), 1 - step * p];
  // MALA is exact. Its metric gives every mode the prior's precision, and rejections slow it.
  const [variance, decay] = ladder
    ? skrockMode(p, ladder)
    : kind === 'mala'
      ? [1 / p, 1 - (0.5 * step) / std ** 2]
      : euler;
  const varying = (isSplit ? (v / coupling) ** 2 : 1) * variance;
  return { total: v + varying, varying, decay };
}

test.each([
  { kind: 'myula', samples: 4000 },
  { kind: 'skrock', samples: 1000 },
  { kind: 'skrock', samples: 2000, stages: 5, burnIn: 300 },
  { kind: 'mala', samples: 10000, burnIn: 3000 },
  { kind: 'sgs', samples: 3000, coupling },
  { kind: 'ls-myula', samples: 3000, coupling },
  { kind: 'ls-skrock', samples: 1000, coupling },
])('%o matches the closed form', async (solver) => {
  const { maps, summary } = await solve({
    observation: { shape: [rows, columns], data: y },
    operator: { kind: 'blur', kernel, boundary: 'periodic' },
    noise: { sigma },
    prior: { kind: 'gaussian', mean: centre, std },
    solver: { chains: 2, burnIn: 200, ...solver },
  });
  const { draws } = summary;
  const modes = gains.map((gain) => chainMode(gain, summary.solver));
  // Each mode's mean has the variance of an AR(1) average, so the squared error is a weighted χ².
  const meanErrors = modes.map(
    ({ varying, decay }) => (varying * (1 + decay)) / (1 - decay) / draws,
  );
  const exact = exactMean(std ** 2 + (solver.coupling ?? 0));
  const squaredError = mean(exact.map((v, i) => (maps.mean.data[i] - v) ** 2));
  const spread = Math.sqrt((2 * mean(meanErrors.map((e) => e ** 2)) * 2) / size);
  expect(squaredError).toBeLessThan(mean(meanErrors) + 4 * spread);

  const expected = mean(modes.map(({ total }) => total)) - squaredError;
  const scatter = mean(
    modes.map(({ varying, decay }) => (2 * varying ** 2 * (1 + decay ** 2)) / (1 - decay ** 2)),
  );
  const tolerance = 4 * Math.sqrt((2 * scatter) / draws / size) + expected / draws;
  expect(Math.abs(mean(maps.std.data.map((s) => s * s)) - expected)).toBeLessThan(tolerance);
  expect(tolerance / expected).toBeLessThan(0.015);
});

test('uhmc has the exact mean and variance, at the edge of its stable range too', async () => {
  const precisions = gains.map((gain) => std ** -2 + gain / sigma ** 2);
  const exact = exactMean(std ** 2);
  for (const step of ['auto', 1.95 / Math.sqrt(Math.max(...precisions))]) {
    const { maps, summary } = await solve({
      observation: { shape: [rows, columns], data: y },
      operator: { kind: 'blur', kernel, boundary: 'periodic' },
      noise: { sigma },
      prior: { kind: 'gaussian', mean: centre, std },
      solver: { kind: 'uhmc', chains: 2, samples: 1000, step },
    });
    // No mode's mean or square takes more than four draws to forget.
    const independent = summary.draws / 4;
    const variance = mean(precisions.map((p) => 1 / p));
    expect(mean(exact.map((v, i) => (maps.mean.data[i] - v) ** 2))).toBeLessThan(
      variance / independent,
    );
    const tolerance =
      4 * Math.sqrt((4 * mean(precisions.map((p) => p ** -2))) / independent / size);
    const found = mean(exact.map((v, i) => maps.std.data[i] ** 2 + (maps.mean.data[i] - v) ** 2));
    expect(Math.abs(found - variance)).toBeLessThan(tolerance);
    expect(tolerance / variance).toBeLessThan(0.015);
  }
});
