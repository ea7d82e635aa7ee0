import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tv } from '../../../models/priors/tv.ts';
import { Arena } from '../../../numerics/arena.ts';
import { TotalVariation } from '../../../numerics/total-variation.ts';
import { combine, dot } from '../../../numerics/vector.ts';
import { divergence, gradient, tvProx, tvValue } from '../../oracles/total-variation.ts';
import { check } from '../../support/property.ts';
import { largestGap, mean, normalArray, normalVector } from '../../support/vectors.ts';

const side = fc.integer({ min: 1, max: 19 });
const inner = (a, b) => a.reduce((sum, v, i) => sum + v * b[i], 0);

test("the oracle's divergence is minus the adjoint of its gradient", () => {
  check(
    fc.property(side, side, (rows, columns) => {
      const [u, ...p] = [1, 2, 3].map((seed) =>
        Float64Array.from(normalArray(rows * columns, seed)),
      );
      const [across, down] = gradient(u, rows, columns);
      expect(inner(across, p[0]) + inner(down, p[1])).toBeCloseTo(
        -inner(u, divergence(p, rows, columns)),
        9,
      );
    }),
  );
});

test('the kernel matches the oracle in every channel, and its prox keeps the mean', () => {
  check(
    fc.property(side, side, fc.integer({ min: 1, max: 25 }), (rows, columns, iterations) =>
      Arena.scoped((arena) => {
        const size = rows * columns;
        const variation = new TotalVariation({ rows, columns }, arena);
        const x = normalVector(arena, 2 * size);
        const out = arena.vector(2 * size).fill(1);
        variation.addEnvelopeGradient(x, 0.8, 0.5, iterations, out);
        const prox = x.map((v, i) => v - 0.5 * (out[i] - 1));
        const planes = (values) => [values.slice(0, size), values.slice(size)];
        const expected = planes(x).flatMap((plane) => [
          ...tvProx(plane, rows, columns, 0.4, iterations),
        ]);
        expect(largestGap(prox, expected)).toBeLessThan(1e-5);
        expect(mean(planes(prox)[0])).toBeCloseTo(mean(planes(x)[0]), 5);
        const values = planes(x).map((plane) => tvValue(plane, rows, columns));
        expect(variation.value(x)).toBeCloseTo(values[0] + values[1], 3);
      }),
    ),
    150,
  );
});

test('the prox of a step moves each side by threshold over its length', () => {
  Arena.scoped((arena) => {
    const x = arena.copyOf([0, 0, 0, 0, 9, 9]);
    const out = arena.vector(6);
    new TotalVariation({ rows: 1, columns: 6 }, arena).addEnvelopeGradient(x, 2, 1, 500, out);
    expect(largestGap(out, [-0.5, -0.5, -0.5, -0.5, 1, 1])).toBeLessThan(1e-4);
  });
});

test('the gradient is the derivative of the energy', () => {
  Arena.scoped((arena) => {
    const options = tv.options.parse({ kind: 'tv', iterations: 200 });
    const prior = tv.create(options, { space: { extent: [9, 7], channels: 1 }, arena });
    prior.weights[0] = 0.7;
    const [x, direction] = [1, 2].map((seed) => normalVector(arena, 63, seed));
    const [slope, moved] = [arena.vector(63), arena.vector(63)];
    prior.addGradient(x, 0.2, slope);
    const energyAt = (distance) => {
      combine(moved, 1, x, distance, direction);
      return prior.energy(moved, 0.2);
    };
    expect((energyAt(0.01) - energyAt(-0.01)) / 0.02).toBeCloseTo(dot(slope, direction), 1);
  });
});

test.each([
  [0.02, 1e-3],
  [0.02, 1e-2],
  [0.005, 1e-2],
  [0.02, 0.1],
])('a tolerance of %d holds on a picture as rough as a draw, at λθ² = %d', (tolerance, reach) => {
  Arena.scoped((arena) => {
    const space = { extent: [64, 64], channels: 1 };
    const x = normalVector(arena, 64 * 64);
    // At this weight, TV has its mean under the prior.
    const weight = x.length / tvValue(x, 64, 64);
    const [found, exact] = [{ tolerance }, { iterations: 400 }].map((given) => {
      const prior = tv.create(tv.options.parse({ kind: 'tv', ...given }), { space, arena });
      prior.weights[0] = weight;
      const out = arena.vector(x.length);
      prior.addGradient(x, reach / weight ** 2, out);
      return out;
    });
    combine(found, 1, found, -1, exact);
    const error = Math.sqrt(dot(found, found) / dot(exact, exact));
    expect(error).toBeLessThan(tolerance);
    expect(error).toBeGreaterThan(tolerance / 10);
  });
});

test('a lone iteration keeps the Lipschitz constant 1/λ, which a faint chequerboard reaches', () => {
  Arena.scoped((arena) => {
    const x = arena.vector(32 * 32);
    x.set(x.map((_, i) => 1e-3 * (-1) ** (i + (i >> 5))));
    const out = arena.vector(x.length);
    new TotalVariation({ rows: 32, columns: 32 }, arena).addEnvelopeGradient(x, 1, 0.5, 1, out);
    expect(out[5 * 32 + 7] / x[5 * 32 + 7]).toBeCloseTo(0.996 / 0.5, 3);
  });
});
