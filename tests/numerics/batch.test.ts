import { inverse, Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { InterleavedBatch, mapDraws, RowBatch } from '../../numerics/batch/batch.ts';
import { Matrices, SharedMatrix } from '../../numerics/batch/matrices.ts';
import { QuasiNewton } from '../../numerics/batch/quasi-newton.ts';
import { testArena } from '../support/arena.ts';
import { expectNear } from '../support/diffusion.ts';
import { normalArray } from '../support/vectors.ts';

const COUNT = 7;
const DRAWS = [...Array(COUNT).keys()];

function packed(batch, rows) {
  const all = batch.vector(rows[0].length);
  batch.pack(batch.arena.copyOf(rows.flatMap((row) => [...row])), all);
  return all;
}

test.each([RowBatch, InterleavedBatch])('%o keeps its draws apart', (Layout) => {
  const batch = new Layout(COUNT, testArena());
  const [xs, ys] = [0, 10].map((seed) => DRAWS.map((j) => normalArray(5, seed + j)));
  const [x, y] = [xs, ys].map((rows) => packed(batch, rows));
  const [dots, flags] = [batch.numbers(), batch.numbers()];
  batch.dot(dots, x, y);
  batch.combine(y, 2, x, dots, y);
  flags.set([0, 1, 0, 0, 1, 1, 0]);
  batch.choose(x, flags, y);
  const rows = batch.arena.vector(5 * COUNT);
  batch.unpack(x, rows);
  const wanted = xs.flatMap((row, j) => {
    const dot = row.reduce((sum, value, i) => sum + value * ys[j][i], 0);
    return [...row.map((value, i) => (flags[j] ? 2 * value + dot * ys[j][i] : value))];
  });
  expectNear(rows, wanted, 1e-5);
  expect([...batch.draw(batch.repeat(xs[0]), 6)]).toEqual([...xs[0]]);
});

test.each([1, 3, 4, 10])('matrices of %i columns agree with float64', (size) => {
  const batch = new InterleavedBatch(COUNT, testArena());
  const xs = DRAWS.map((j) => normalArray(size, 20 + j));
  const expectEach = (found, wanted) => {
    for (const j of DRAWS) {
      expectNear(batch.draw(found, j), wanted(Matrix.columnVector(xs[j]), j).to1DArray(), 1e-4);
    }
  };
  const tall = Matrix.from1DArray(size + 2, size, normalArray((size + 2) * size));
  const image = batch.vector(size + 2);
  new SharedMatrix(size + 2, size, batch.arena)
    .fill((i, j) => tall.get(i, j))
    .times(packed(batch, xs), image);
  expectEach(image, (x) => tall.mmul(x));

  const each = DRAWS.map((j) => {
    const root = Matrix.from1DArray(size, size, normalArray(size * size, 30 + j));
    return root.mmul(root.transpose()).add(Matrix.eye(size));
  });
  const [matrices, factor] = [0, 1].map(() => new Matrices(batch, size));
  matrices.values.set(
    packed(
      batch,
      each.map((matrix) => matrix.to1DArray()),
    ),
  );
  const [x, product] = [packed(batch, xs), batch.vector(size)];
  matrices.times(x, product);
  expectEach(product, (v, j) => each[j].mmul(v));
  factor.factor(matrices);
  factor.solveLower(x);
  factor.solveUpper(x);
  expectEach(x, (v, j) => solve(each[j], v));
  matrices.invert();
  expectEach(matrices.values, (_, j) => inverse(each[j]));
});

/** Rosenbrock's valley, whose minimum is at (1, 1). */
function valley(batch) {
  function evaluate(x, gradient, energies) {
    mapDraws(
      batch,
      ([a, b], out, j) => {
        energies[j] = (1 - a) ** 2 + 100 * (b - a * a) ** 2;
        out.set([2 * (a - 1) - 400 * a * (b - a * a), 200 * (b - a * a)]);
      },
      x,
      gradient,
    );
  }
  return { evaluate, variance: 1e6, reach: 1 };
}

test.each([RowBatch, InterleavedBatch])('L-BFGS in %o solves each draw as if alone', (Layout) => {
  const starts = DRAWS.map((j) => normalArray(2, 40 + j).map((z) => 2 * z));
  function minima(rows, floor) {
    const batch = new Layout(rows.length, testArena());
    const x = packed(batch, rows);
    new QuasiNewton(batch, 2, floor).minimise(valley(batch), x, 200);
    return rows.map((_, j) => [...batch.draw(x, j)]);
  }
  const found = minima(starts);
  expectNear(found.flat(), Array(2 * COUNT).fill(1), 5e-3);
  expect(minima([starts[5]])).toEqual([found[5]]);
  expectNear(minima([[3, 2]], 1.5)[0], [1.5, 2.25], 1e-3);
});
