import { expect, test } from 'vitest';
import { Ales, alesOptions } from '../../../solvers/fitting/pdse/ales.ts';
import { testArena } from '../../support/arena.ts';

const PRINTED = { window: 10, stillness: 1e-3, patience: 20, progress: 1e-3, warmUp: 30 };

/** For pictures of one pixel. */
function alesOf(options) {
  const arena = testArena();
  const ales = new Ales(alesOptions.parse({ ...PRINTED, ...options }), 1, 1, arena);
  const picture = arena.vector(1);
  ales.reset();
  return { ales, judge: (k, value, loss) => ales.judge(k, picture.fill(value), loss) };
}

test('the variance weighs the later pictures more', () => {
  const { ales, judge } = alesOf({ window: 3 });
  const variances = [7, 0, 0, 3].map((value, k) => {
    judge(k, value, 1);
    return ales.variance(k);
  });
  expect(variances[1]).toBe(Infinity);
  expect(variances[3]).toBeCloseTo(2.5, 6);
});

const flickering = (k) => (-1) ** k;

test.each([
  ['a constant loss', () => 0, () => 0.01, 'absolute', [57, 'patience']],
  ['a still picture', () => 0, (k) => 0.01 * 0.99 ** k, 'absolute', [61, 'stillness']],
  ['a moving picture', flickering, (k) => 0.01 * 0.99 ** k, 'absolute', undefined],
  ['wide swings', flickering, (k) => 1 + 0.1 * (k % 2), 'absolute', undefined],
  ['small swings', flickering, (k) => 0.01 + 0.001 * (k % 2), 'absolute', [57, 'patience']],
  ['relative swings', flickering, (k) => 0.01 + 0.001 * (k % 2), 'relative', undefined],
])('ALES on %s', (_name, pictureAt, lossAt, swings, expected) => {
  const { judge } = alesOf({ swings });
  const verdicts = Array.from({ length: 300 }, (_, k) => [k, judge(k, pictureAt(k), lossAt(k))]);
  expect(verdicts.find(([, verdict]) => verdict)).toEqual(expected);
});
