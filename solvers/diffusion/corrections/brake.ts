import type { Vector } from '../../../numerics/arena.ts';
import type { Batch } from '../../../numerics/batch/batch.ts';
import { combine, copy } from '../../../numerics/vector.ts';

/** One move may miss the stiffest direction, so a step grows back by no more than this. */
const RECOVERY: number = 1.25;

/**
 * Shortens a draw's Langevin step h to 1/L, where L = |Δ∇U|/|Δx| is the curvature along its
 * last move. A nonlinear operator states its curvature only for unknowns that about fit the
 * data, and at a high level a chain may start far from those.
 */
export class Brake {
  private readonly lastPoint: Vector;
  private readonly lastGradient: Vector;
  /** Of h, for each draw. */
  private readonly shares: Float64Array;
  private readonly moved: Float64Array;
  private readonly turned: Float64Array;
  private hasLast: boolean = false;

  constructor(
    private readonly batch: Batch,
    size: number,
  ) {
    [this.lastPoint, this.lastGradient] = [0, 1].map(() => batch.vector(size));
    [this.shares, this.moved, this.turned] = [0, 1, 2].map(() => batch.numbers());
  }

  /** Begins a chain, at the whole step. */
  release(): void {
    this.shares.fill(1);
    this.hasLast = false;
  }

  /** Scales the gradient at x and the noise, so that a step of h with them is the shorter one. */
  apply(h: number, x: Vector, gradient: Vector, noise: Vector): void {
    const { batch, shares, moved: roots } = this;
    if (this.hasLast) {
      this.measure(h, x, gradient);
    }
    copy(this.lastPoint, x);
    copy(this.lastGradient, gradient);
    this.hasLast = true;
    for (let j = 0; j < batch.count; j++) {
      roots[j] = Math.sqrt(shares[j]);
    }
    batch.combine(gradient, 0, gradient, shares, gradient);
    batch.combine(noise, 0, noise, roots, noise);
  }

  private measure(h: number, x: Vector, gradient: Vector): void {
    const { batch, lastPoint, lastGradient, shares, moved, turned } = this;
    combine(lastPoint, 1, x, -1, lastPoint);
    combine(lastGradient, h, gradient, -h, lastGradient);
    batch.dot(moved, lastPoint, lastPoint);
    batch.dot(turned, lastGradient, lastGradient);
    for (let j = 0; j < batch.count; j++) {
      const stable = moved[j] > 0 ? Math.sqrt(moved[j] / turned[j]) : 1;
      shares[j] = Math.min(1, RECOVERY * shares[j], stable);
    }
  }
}
