// Per-pixel histograms of 32 bins, whose width is a power of two that doubles whenever the draws
// outgrow them. Between 16 and 32 bins span a pixel's draws, and any two grids nest.
import type { Arena, Vector } from '../numerics/arena.ts';
import { kernels } from '../numerics/kernels.ts';
import { copy } from '../numerics/vector.ts';

export const BINS: number = 32;
/** Draws wait in a word per pixel, so that the bulky counts pass through the cache less often. */
const QUEUE_LENGTH: number = 6;
/** The most draws that 16-bit counts hold, such that half of it is also a number of full queues. */
const CAPACITY: number = 65_520;

export type Histogram = {
  /** Each pixel's lowest and highest draw, which fix its bins. */
  readonly low: Vector;
  readonly high: Vector;
  /** `BINS` counts per pixel. Bin k, from k to k + 1 widths, is in slot k mod `BINS`. */
  readonly counts: Uint16Array;
};

export type ChainHistogram = Histogram & { readonly queue: Uint32Array };

export function createHistogram(size: number, arena: Arena): Histogram {
  return {
    low: arena.vector(size),
    high: arena.vector(size),
    counts: arena.array(Uint16Array, size * BINS),
  };
}

/** How many draws one count stands for, in a chain of `draws`. */
function strideOf(draws: number): number {
  let stride = 1;
  while (draws > CAPACITY * stride) {
    stride *= 2;
  }
  return stride;
}

/** Which draw of a run of `stride` is counted. It varies, or a periodic chain would be aliased. */
function chosenIn(run: number, stride: number): number {
  const spread = Math.imul(run, 0x9e3779b1);
  const mixed = Math.imul(spread ^ (spread >>> 15), 0x85ebca6b) >>> 0;
  return Math.floor((mixed / 2 ** 32) * stride);
}

/** The total of a pixel's counts and queue in a chain of `draws`. */
function takenOf(draws: number): number {
  const stride = strideOf(draws);
  const runs = Math.floor(draws / stride);
  return runs + (chosenIn(runs, stride) < draws % stride ? 1 : 0);
}

function halve({ low, high, counts }: Histogram, seed: number): void {
  kernels.histogramHalve(low.byteLength, low.byteOffset, high.byteOffset, counts.byteOffset, seed);
}

/**
 * Takes in the draw that follows `earlier` others. Whenever the counts are full they are halved,
 * and from then on half as many draws are counted, so all parts of a chain keep equal weight.
 */
export function countDraw(histogram: ChainHistogram, draw: Vector, earlier: number): void {
  const { low, high, queue, counts } = histogram;
  if (earlier === 0) {
    copy(low.subarray(0, draw.length), draw);
    copy(high, low);
  }
  const stride = strideOf(earlier + 1);
  if (stride > strideOf(earlier)) {
    halve(histogram, stride * low.length);
  }
  const taken = Math.floor(earlier / stride);
  if (earlier % stride !== chosenIn(taken, stride)) {
    return;
  }
  const queued = taken % QUEUE_LENGTH;
  kernels.histogramQueue(
    draw.byteLength,
    low.byteOffset,
    high.byteOffset,
    queue.byteOffset,
    counts.byteOffset,
    draw.byteOffset,
    taken,
    queued,
  );
  if (queued === QUEUE_LENGTH - 1) {
    kernels.histogramFlush(draw.byteLength, queue.byteOffset, counts.byteOffset);
  }
}

/** The sum of the histograms of about equally long chains: exact until the counts are full. */
export class PooledHistogram {
  readonly histogram: Histogram;
  private chains = 0;
  private halvings = 0;
  /** No pixel's counts add up to more than this. */
  private ceiling = 0;

  constructor(size: number, arena: Arena) {
    this.histogram = createHistogram(size, arena);
  }

  add(chain: ChainHistogram, draws: number): void {
    const { low, high, counts } = this.histogram;
    if (this.chains === 0) {
      copy(low, chain.low);
      copy(high, chain.high);
    }
    const taken = takenOf(draws);
    while (this.ceiling + Math.ceil(taken / 2 ** this.halvings) > CAPACITY) {
      this.halvings++;
      halve(this.histogram, -this.halvings * low.length);
      this.ceiling = Math.ceil(this.ceiling / 2);
    }
    this.ceiling += Math.ceil(taken / 2 ** this.halvings);
    kernels.histogramMerge(
      low.byteLength,
      low.byteOffset,
      high.byteOffset,
      counts.byteOffset,
      chain.low.byteOffset,
      chain.high.byteOffset,
      chain.counts.byteOffset,
      chain.queue.byteOffset,
      taken % QUEUE_LENGTH,
      this.halvings,
      this.chains * low.length,
    );
    this.chains++;
  }
}
