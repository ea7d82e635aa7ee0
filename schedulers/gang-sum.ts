// A barrier's addends are summed in pairs, then pairs of pairs, by their shards' numbers alone. So a
// member can add up its own part of that tree before it sends anything, and change no bit of the sum.
import type { Offer } from './gang.ts';

function add(sum: Float32Array, addend: Float32Array): Float32Array {
  if (addend.length !== sum.length) {
    throw new RangeError('The addends of a barrier differ in length.');
  }
  for (let i = 0; i < sum.length; i++) {
    sum[i] += addend[i];
  }
  return sum;
}

/**
 * Takes the offers of neighbouring shards, in order. Each branch that has no other shards below `end`
 * gets its sum in its first offer, and none in the rest. The given arrays are left as they are.
 */
function foldBranches(offers: readonly Offer[], end: number): (Float32Array | undefined)[] {
  const addends = offers.map(({ addend }) => addend);
  for (let width = 1; width < offers.length; width *= 2) {
    for (const [index, { shard, addend }] of offers.entries()) {
      const [left, right] = [addends[index], addends[index + width]];
      if (right && shard % (2 * width) === 0 && shard + 2 * width <= end) {
        addends[index] = left ? add(left === addend ? left.slice() : left, right) : right.slice();
        addends[index + width] = undefined;
      }
    }
  }
  return addends;
}

/** One member's offers, with as few addends as will give the same sum. */
export function partlySummed(offers: readonly Offer[]): Offer[] {
  const addends = foldBranches(offers, (offers.at(-1)?.shard ?? 0) + 1);
  return offers.map((offer, index) => ({ ...offer, addend: addends[index] }));
}

/** Of every shard's offer, in order. */
export function sumOf(offers: readonly Offer[]): Float32Array {
  return foldBranches(offers, Infinity)[0] ?? new Float32Array();
}
