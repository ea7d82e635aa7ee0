import { afterEach, expect, test } from 'vitest';
import { Arena } from '../../../numerics/arena.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { applied, operatorOf } from '../../support/operators.ts';
import { largestGap, normalArray, normalVector } from '../../support/vectors.ts';

const arena = new Arena();
afterEach(() => arena.release());

const maskOf = (mask, shape = mask.shape) => operatorOf({ kind: 'mask', mask }, shape, arena);

test('unobserved values have no influence, even NaN', () => {
  const data = normalArray(1850, 3).map((value) => (value > -0.3 ? -7 : 0));
  const operator = maskOf({ shape: [37, 50], data }, [37, 50, 3]);
  const y = normalVector(arena, 3 * 1850);
  const spoiled = arena.copyOf(y.map((value, i) => (data[i % 1850] ? value : Number.NaN)));
  for (const method of ['adjoint', 'start']) {
    expect(applied(operator, method, spoiled, arena)).toEqual(applied(operator, method, y, arena));
  }
  expect(operator.estimateNoise(spoiled)).toBe(operator.estimateNoise(y));
  operator.clearUnobserved(spoiled);
  expect([...spoiled]).toEqual([...y.map((value, i) => (data[i % 1850] ? value : 0))]);
});

test('a colour mask follows the channels, and a grey one saved as colour serves a grey picture', () => {
  const kept = (operator, size) => [
    ...applied(operator, 'forward', arena.vector(size).fill(1), arena),
  ];
  expect(kept(maskOf({ shape: [1, 2, 3], data: [1, 1, 0, 0, 0, 1] }), 6)).toEqual([
    1, 0, 1, 0, 0, 1,
  ]);
  expect(kept(maskOf({ shape: [1, 2, 3], data: [0, 0, 0, 9, 9, 9] }, [1, 2]), 2)).toEqual([0, 1]);
});

test('the start continues a ramp across a large hole, and one voxel across a volume', () => {
  const isInside = (index) => index > 15 && index < 110;
  const data = new Float32Array(125 * 131).map((_, i) => !(isInside(i % 131) && isInside(i / 131)));
  const ramp = arena.copyOf(data.map((_, i) => i % 131));
  const start = applied(maskOf({ shape: [125, 131], data }), 'start', ramp, arena);
  expect(largestGap(start, ramp)).toBeLessThan(0.05 * 131);
  const single = maskOf({ shape: [5, 6, 7], data: new Float32Array(210).fill(1, 17, 18) });
  const y = arena.vector(210).fill(4, 17, 18);
  expect(new Set(applied(single, 'start', y, arena))).toEqual(new Set([4]));
});

test.each([
  [{ shape: [2, 2], data: [0, 0, 0, 0] }, /operator.mask: .*zero everywhere/],
  [{ shape: [2, 2], data: [1, 0, 0, Number.NaN] }, /operator.mask: .*NaN/],
  [{ shape: [4], data: [1, 1, 1, 1] }, /operator.mask: .*Give a 2×2 mask/],
])('bad mask %# is refused', (mask, message) => {
  expect(() => maskOf(mask, [2, 2])).toThrow(message);
});

function hiddenBy(options, shape) {
  const operator = operatorOf({ kind: 'mask', ...options }, shape, arena);
  const y = applied(operator, 'forward', arena.vector(countOf(shape)).fill(1), arena);
  return [...y.keys()].filter((i) => y[i] === 0);
}

test('a box is where it says, or centred, in every channel', () => {
  const box = { rows: 2, columns: 3 };
  expect(hiddenBy({ box: { ...box, top: 0, left: 4 } }, [4, 7])).toEqual([4, 5, 6, 11, 12, 13]);
  const centred = [9, 10, 11, 16, 17, 18];
  expect(hiddenBy({ box }, [4, 7, 3])).toEqual(
    [0, 28, 56].flatMap((c) => centred.map((i) => c + i)),
  );
  expect(() => hiddenBy({ box: { ...box, top: 3 } }, [4, 7])).toThrow(
    /^operator.box: reaches past/,
  );
  expect(() => hiddenBy({ box }, [2, 3])).toThrow(/^operator.box: leaves no pixel/);
  expect(() => hiddenBy({}, [2, 3])).toThrow(/^operator.mask: is missing/);
});

test('random holes have the stated share, lie evenly, and follow their own seed', () => {
  const [first, again, other] = [1, 1, 2].map((seed) =>
    hiddenBy({ random: { missing: 0.7, seed } }, [40, 25]),
  );
  expect(first).toHaveLength(700);
  expect(again).toEqual(first);
  // Both counts are hypergeometric, with standard deviations near 7.
  expect(Math.abs(first.filter((i) => i < 500).length - 350)).toBeLessThan(28);
  expect(Math.abs(first.filter((i) => other.includes(i)).length - 490)).toBeLessThan(28);
});
