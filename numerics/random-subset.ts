import { Arena } from './arena.ts';
import { RandomStream } from './random.ts';

/**
 * `count` of the indices below `length`, in order, as a function of the seed alone. With `weightOf`,
 * they are drawn one by one in proportion to it (Efraimidis and Spirakis 2006), and an infinite
 * weight is sure to be drawn.
 */
export function randomSubset(
  length: number,
  count: number,
  key: { readonly seed: number; readonly purpose: string },
  weightOf: (index: number) => number = (): number => 1,
): Int32Array {
  const waits = Arena.scoped((arena) => {
    const random = new RandomStream({ ...key, shard: 0 }, arena);
    return new Float64Array(length).map((_, i) => -Math.log(random.uniform()) / weightOf(i));
  });
  const last = waits.toSorted()[count - 1];
  let ties = count - waits.reduce((sooner, wait) => sooner + Number(wait < last), 0);
  return new Int32Array(length)
    .map((_, i) => i)
    .filter((i) => waits[i] < last || (waits[i] === last && ties-- > 0));
}
