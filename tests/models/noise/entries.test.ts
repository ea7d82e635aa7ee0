import { describe, expect, test } from 'vitest';
import { chanceOf } from '../../oracles/counts.ts';
import { testArena } from '../../support/arena.ts';
import { expectAverage, filled } from '../../support/jobs.ts';
import { likelihoodOf, noiseFrom, written } from '../../support/noise.ts';
import { largestGap, mean, streamOf } from '../../support/vectors.ts';

const PG = 'poisson-gaussian';

/** Each model, readings that include its edge cases, and a clean value at which to draw. */
const MODELS = [
  [{ kind: 'gaussian', sigma: 0.7 }, [-1, 0, 2.5], 1],
  [{ kind: 'logistic' }, [0, 1], 0.4],
  [{ kind: 'poisson', gain: 1 }, [0, 1, 2, 7, 40], 0.3],
  [{ kind: 'poisson', gain: 2.5, background: 1, offset: 100 }, [100, 102.5, 150], 90],
  [{ kind: PG, gain: 1, sigma: 0.2 }, [-0.4, 0.1, 0.55, 1.3, 9.5], 0.4],
  [{ kind: PG, gain: 2, sigma: 2, background: 0.5, offset: 10 }, [6, 10, 13, 50], 3],
  [{ kind: PG, gain: 0.5, sigma: 1.5 }, [-3, 0, 2, 14], 1],
  [{ kind: 'binomial', trials: 10, gain: 0.4 }, [0, 1, 6, 10], 0.5],
  [{ kind: 'binomial', trials: 1, gain: 2, background: 0.1 }, [0, 1], 1],
  [{ kind: 'geometric', gain: 40, background: 0.01 }, [1, 2, 50, 1500], 8],
];
const CLEAN = [0.02, 0.3, 1, 4, 11];

describe.each(MODELS)('%j', (noise, readings, level) => {
  const pairs = readings.flatMap((y) => CLEAN.map((u) => [Math.fround(y), Math.fround(u)]));
  const [ys, us] = [0, 1].map((k) => pairs.map((pair) => pair[k]));
  const energyAt = (i, u) => -Math.log(chanceOf(noise, ys[i], u));

  test('its energy, slope and curvature are those of its definition', () => {
    const arena = testArena();
    const { entries, constant } = likelihoodOf(noise, ys, arena);
    const u = arena.copyOf(us);
    expect(entries.energy(u) + constant()).toBeCloseTo(
      mean(us.map((v, i) => energyAt(i, v))) * us.length,
      2,
    );
    const slopes = written(u.length, arena, entries.slope, u);
    const curvatures = written(u.length, arena, entries.curvature, u);
    for (const [i, v] of us.entries()) {
      const h = 2e-3 * v;
      const [before, here, after] = [v - h, v, v + h].map((at) => energyAt(i, at));
      const slope = (after - before) / (2 * h);
      const curvature = (after - 2 * here + before) / h ** 2;
      expect(Math.abs(slopes[i] - slope), `${pairs[i]}`).toBeLessThan(1e-4 * (1 + Math.abs(slope)));
      expect(Math.abs(curvatures[i] - curvature), `${pairs[i]}`).toBeLessThan(
        1e-4 + 2e-3 * curvature,
      );
    }
  });

  test.each([1e-4, 0.2, 30, 1e6])('its prox for a step of %d is the least point', (step) => {
    const arena = testArena();
    const { entries, isNonNegative } = likelihoodOf(noise, ys, arena);
    const centres = us.map((u) => u - 0.5);
    const found = arena.copyOf(centres);
    entries.prox(found, step, found);
    // The objective's slope changes sign there, unless the bound is in the way.
    const [below, above] = [-1, 1].map((side) => {
      const u = arena.copyOf(found.map((v) => v + side * (1e-5 + 1e-4 * Math.abs(v))));
      const slopes = written(u.length, arena, entries.slope, u);
      return Array.from(u, (v, i) =>
        isNonNegative && v < 0 ? 0 : step * slopes[i] + v - centres[i],
      );
    });
    for (const [i, value] of found.entries()) {
      expect(below[i], `${pairs[i]}: ${value}`).toBeLessThanOrEqual(0);
      expect(above[i], `${pairs[i]}: ${value}`).toBeGreaterThanOrEqual(0);
      expect(isNonNegative && value < 0).toBeFalsy();
    }
  });

  test('an entry that was not measured counts nothing', () => {
    const arena = testArena();
    const mask = { shape: [3], data: [0, 1, 0] };
    const masked = likelihoodOf(noise, [Number.NaN, ys[0], -7], arena, { kind: 'mask', mask });
    const alone = likelihoodOf(noise, [ys[0]], arena);
    const u = arena.copyOf([3, 0.5, -2]);
    expect(masked.entries.energy(u)).toBeCloseTo(alone.energy(arena.copyOf([0.5])), 9);
    expect(masked.constant()).toBeCloseTo(alone.constant(), 9);
    const ends = (...call) => [0, 2].map((i) => written(3, arena, ...call)[i] + 0);
    expect(ends(masked.entries.slope, u)).toEqual([0, 0]);
    expect(ends(masked.entries.curvature, u)).toEqual([0, 0]);
    expect(ends(masked.gradient, u)).toEqual([0, 0]);
    expect(ends(masked.entries.prox, u, 1)).toEqual([3, -2]);
    const drawn = masked.entries.perturbed?.(streamOf(arena)) ?? masked.entries;
    expect(ends(drawn.prox, u, 1)).toEqual([3, -2]);
  });

  test('its draws have the chances that its likelihood gives them', () => {
    const arena = testArena();
    const size = 20000;
    const drawn = written(
      size,
      arena,
      noiseFrom(noise).simulate,
      arena.vector(size).fill(level),
      streamOf(arena),
    );
    // Equal bins of draws, each against the likelihood summed or integrated over it.
    const isSmooth = Boolean(noise.sigma);
    const spacing = isSmooth ? noise.sigma / 20 : noise.kind === 'poisson' ? noise.gain : 1;
    const cellOf = (y) => Math.round(y / spacing);
    const cells = Array.from(drawn, cellOf).sort((a, b) => a - b);
    let [statistic, bins, seen, expected, next] = [0, 0, 0, 0, 0];
    for (let cell = cells[0]; cell <= cells.at(-1); cell++) {
      const { energy, constant } = likelihoodOf(noise, [cell * spacing], arena);
      expected += size * spacing * Math.exp(-energy(arena.copyOf([level])) - constant());
      for (; cells[next] === cell; next++) {
        seen++;
      }
      if (expected > 200) {
        statistic += (seen - expected) ** 2 / expected;
        [bins, seen, expected] = [bins + 1, 0, 0];
      }
    }
    expect(bins).toBeGreaterThan(1);
    expect(statistic).toBeLessThan(bins + 4 * Math.sqrt(2 * bins));
  });

  test('its gradient is true at plausible rates, and never steeper than it says', () => {
    const arena = testArena();
    const { gradient, finerGradient, stiffness, curvature, entries } = likelihoodOf(
      noise,
      readings,
      arena,
    );
    const size = readings.length;
    const bounds = stiffness?.() ?? arena.vector(size).fill(curvature.greatest);
    expect(Math.max(...bounds)).toBeLessThanOrEqual(curvature.greatest * 1.001);
    const at = (u) => arena.vector(size).fill(u);
    for (let u = 1e-3; u < 100; u *= 1.5) {
      const [low, high] = [u, 1.5 * u].map((v) => written(size, arena, gradient, at(v)));
      for (const [i, bound] of bounds.entries()) {
        expect(high[i] - low[i]).toBeGreaterThan(-1e-5);
        expect(high[i] - low[i]).toBeLessThan(1.001 * bound * 0.5 * u + 1e-5);
      }
    }
    const finer = finerGradient ?? ((x, _allowance, out) => gradient(x, out));
    for (const [u, found] of [
      [90, written(size, arena, gradient, at(90))],
      [0.1, written(size, arena, finer, at(0.1), 1e5)],
    ]) {
      expect(largestGap(found, written(size, arena, entries.slope, at(u)))).toBeLessThan(1e-4);
    }
  });
});

// The shifted Poisson and the normal limits are not the law itself, but must share its moments.
test.each([
  [{ kind: PG, gain: 0.5, sigma: 2.5, offset: 100 }, 4],
  [{ kind: 'poisson', gain: 1 }, 3000],
  [{ kind: 'poisson', gain: 1 }, 3e6],
  [{ kind: 'binomial', trials: 5000 }, 2],
  [{ kind: 'binomial', trials: 1e7 }, 0.5],
  [
    {
      kind: 'gaussian',
      sigma: { shape: [20000], data: filled([20000], 0).data.map((_, i) => 1 + (i % 3)) },
    },
    2,
  ],
])('the score has mean zero, and the curvature for its variance (%#)', (noise, level) => {
  const arena = testArena();
  const u = arena.vector(20000).fill(level);
  const drawn = written(u.length, arena, noiseFrom(noise).simulate, u, streamOf(arena));
  const { entries } = likelihoodOf(noise, drawn, arena);
  const [slopes, curvatures] = [entries.slope, entries.curvature].map((method) =>
    written(u.length, arena, method, u),
  );
  expectAverage(slopes, 0);
  expectAverage(
    slopes.map((slope, i) => slope ** 2 - curvatures[i]),
    0,
  );
});

test.each([
  [{ kind: 'poisson', gain: 1 / 5 }, 3 / 5, [0.568729, 0.553054, 0.6]],
  [{ kind: 'poisson', gain: 1 / 5, background: 0.025 / 5 }, 3 / 5, [0.565239, 0.550305, 0.595]],
  [{ kind: 'binomial', gain: 1 / 2.5, trials: 10 }, 6, [0.378583, 0.389203, 0.366516]],
  [{ kind: 'geometric', gain: 1 / 0.025 }, 50, [0.604321, 0.566118, 0.808108]],
  [{ kind: 'poisson', gain: 1 }, 0, [0.25, 0.375, 0]],
])('the scalar prox at 0.5 for κ = 4, 8 and 0 is known (%j)', (noise, y, answers) => {
  const arena = testArena();
  const { entries } = likelihoodOf(noise, [y], arena);
  for (const [k, step] of [1 / 4, 1 / 8, 1e8].entries()) {
    expect(written(1, arena, entries.prox, arena.copyOf([0.5]), step)[0]).toBeCloseTo(
      answers[k],
      5,
    );
  }
});

test.each([
  [{ kind: 'gaussian', sigma: 3 }, 5, 9],
  [{ kind: 'poisson', gain: 2 }, 12, 24],
  [{ kind: PG, gain: 2, sigma: 8 }, 30, 124],
])('a perturbed observation has the noise once more (%j)', (noise, y, variance) => {
  const arena = testArena();
  const size = 5000;
  const { entries } = likelihoodOf(noise, Array(size).fill(y), arena);
  const likeliest = (of) => written(size, arena, of.prox, arena.vector(size), 1e9);
  const drawn = likeliest(entries.perturbed(streamOf(arena)));
  expectAverage(drawn, y);
  expectAverage(
    drawn.map((value) => (value - y) ** 2),
    variance,
  );
  expect(likeliest(entries)[0]).toBeCloseTo(y, 3);
});
