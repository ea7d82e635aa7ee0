import type { PosteriorMaps } from './maps.ts';

/** The low bits of a float64 that a float32 leaves zero. */
const SPARE_BITS: number = 2 ** 29 - 1;

/**
 * Per-pixel summaries of draws, one after another, whose weights sum to 1. A bound is the least
 * draw at which the cumulative weight reaches its share.
 */
export function weightedMaps(
  draws: Float32Array,
  weights: Float64Array,
  level: number,
): Omit<PosteriorMaps, 'mcse' | 'rhat' | 'ess'> {
  const count = weights.length;
  const size = draws.length / count;
  const [mean, std, lower, upper] = [0, 1, 2, 3].map(() => new Float32Array(size));
  // Each key carries its draw's index in its spare bits, since sorting by a comparator is slow.
  const keys = new Float64Array(count);
  const words = new Uint32Array(keys.buffer);
  const indexAt = (rank: number): number => words[2 * rank] & SPARE_BITS;

  function quantile(share: number, pixel: number): number {
    let rank = 0;
    for (let below = weights[indexAt(0)]; below < share && rank + 1 < count; ) {
      below += weights[indexAt(++rank)];
    }
    return draws[indexAt(rank) * size + pixel];
  }

  for (let pixel = 0; pixel < size; pixel++) {
    let centre = 0;
    for (let k = 0; k < count; k++) {
      keys[k] = draws[k * size + pixel];
      centre += weights[k] * keys[k];
    }
    let variance = 0;
    for (let k = 0; k < count; k++) {
      variance += weights[k] * (keys[k] - centre) ** 2;
      words[2 * k] |= k;
    }
    keys.sort();
    mean[pixel] = centre;
    std[pixel] = Math.sqrt(variance);
    lower[pixel] = quantile((1 - level) / 2, pixel);
    upper[pixel] = quantile((1 + level) / 2, pixel);
  }
  return { mean, std, lower, upper };
}

/**
 * `count` of the weighted draws, which then weigh alike, by systematic resampling. `offset` is
 * uniform between 0 and 1. A heavy draw may be there more than once.
 */
export function resampleDraws(
  draws: Float32Array,
  weights: Float64Array,
  count: number,
  offset: number,
): Float32Array[] {
  const size = draws.length / weights.length;
  const last = weights.findLastIndex((weight) => weight > 0);
  let index = 0;
  let below = weights[0];
  return Array.from({ length: count }, (_, k) => {
    while (below < (k + offset) / count && index < last) {
      below += weights[++index];
    }
    return draws.subarray(index * size, (index + 1) * size);
  });
}
