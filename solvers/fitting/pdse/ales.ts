// ALES, the rule by which PDSE stops. After a warm-up it stops once the picture and the loss are
// both still, or once the loss has stopped falling and does not swing.
import { z } from 'zod';
import type { Arena, Vector } from '../../../numerics/arena.ts';
import { meanOf } from '../../../numerics/mean.ts';
import { combine, dot, scale } from '../../../numerics/vector.ts';
import { rowsOf } from '../../draws/family.ts';

export const alesOptions = z.strictObject({
  window: z.int().min(2).max(100).default(10).describe('W, the iterations that must be still'),
  stillness: z
    .number()
    .min(0)
    .default(1e-3)
    .describe('δ, the variance below which the picture is still, in units of spread²'),
  patience: z
    .int()
    .min(2)
    .max(10_000)
    .default(20)
    .describe('P, how many iterations without progress end the fit'),
  progress: z
    .number()
    .gt(0)
    .lt(1)
    .default(1e-3)
    .describe('α, the least share by which the loss must fall to count as progress'),
  warmUp: z.int().min(0).max(1e6).default(30).describe('E, the iterations before any test'),
  swings: z
    .enum(['absolute', 'relative'])
    .default('absolute')
    .describe('how changes of the loss are measured: absolute, or relative to the loss'),
});

export type AlesOptions = z.output<typeof alesOptions>;

export const VERDICTS = ['iterations', 'stillness', 'patience'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Of α, the variance below which the loss is still. */
const STILL_LOSS: number = 0.01;

export class Ales {
  readonly state: { pictures: Vector; losses: Float64Array; best: number; waited: number };
  private readonly pictures: Vector[];
  private readonly mean: Vector;
  private readonly gap: Vector;

  constructor(
    private readonly options: AlesOptions,
    size: number,
    private readonly spread: number,
    arena: Arena,
  ) {
    const { window, patience } = options;
    const losses = new Float64Array(Math.max(window, patience));
    this.state = { pictures: arena.vector(window * size), losses, best: 0, waited: 0 };
    this.pictures = rowsOf(this.state.pictures, window);
    this.mean = arena.vector(size);
    this.gap = arena.vector(size);
  }

  reset(): void {
    this.state.pictures.fill(0);
    this.state.losses.fill(0);
    this.state.best = Number.MAX_VALUE;
    this.state.waited = 0;
  }

  /** Takes iterate k, counted from 0, and gives the reason to stop there, if there is one. */
  judge(k: number, picture: Vector, loss: number): Verdict | undefined {
    const { state } = this;
    const { window, patience, progress, warmUp } = this.options;
    scale(this.pictures[k % window], 1 / this.spread, picture);
    state.losses[k % state.losses.length] = loss;
    if (k < warmUp) {
      return undefined;
    }
    if (k > 2 * warmUp && this.isStill(k)) {
      return 'stillness';
    }
    if (loss < (1 - progress) * state.best) {
      state.best = loss;
      state.waited = 0;
    } else {
      state.waited += k < 1.5 * warmUp ? 0.5 : 1;
    }
    if (state.waited < patience) {
      return undefined;
    }
    state.waited = patience / 2;
    return this.swing(k) > 2 * progress ? undefined : 'patience';
  }

  /** The variance of the window's pictures about their plain mean. The later count for more. */
  variance(k: number): number {
    const { pictures, mean, gap } = this;
    const window = pictures.length;
    if (k + 1 < window) {
      return Infinity;
    }
    mean.fill(0);
    for (const picture of pictures) {
      combine(mean, 1, mean, 1 / window, picture);
    }
    let sum = 0;
    for (let i = 1; i <= window; i++) {
      combine(gap, 1, pictures[(k + i) % window], -1, mean);
      sum += i * dot(gap, gap);
    }
    return (2 * sum) / (window * (window + 1) * gap.length);
  }

  /** The newest first. */
  private lastLosses(k: number, count: number): number[] {
    const { losses } = this.state;
    return Array.from(
      { length: Math.min(count, k + 1) },
      (_, j) => losses[(k - j) % losses.length],
    );
  }

  private isStill(k: number): boolean {
    const { window, progress, stillness } = this.options;
    const losses = this.lastLosses(k, window);
    const mean = meanOf(losses);
    const variance = meanOf(losses.map((loss) => (loss - mean) ** 2));
    return variance < STILL_LOSS * progress && this.variance(k) < stillness;
  }

  private swing(k: number): number {
    const { patience, swings } = this.options;
    const losses = this.lastLosses(k, patience);
    const changes = losses
      .slice(1)
      .map((before, j) => Math.abs(losses[j] - before) / (swings === 'relative' ? before || 1 : 1));
    return meanOf(changes);
  }
}
