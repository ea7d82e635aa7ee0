import { type AdamSettings, stepAdam } from '../adamw.ts';
import type { Vector } from '../arena.ts';
import { copy, scale } from '../vector.ts';
import type { Batch } from './batch.ts';

export interface Descent {
  readonly iterations: number;
  /** The size of x's values. Adam's ε is a fixed number, so the gradient must lose its units. */
  readonly unit: number;
  /** In the units of x. */
  readonly rate: number;
  /** Comes before each `gradient`, at the same x. It sets to 1 the flags of the draws that stop. */
  visit?(x: Vector, isDone: Float64Array): void;
  gradient(x: Vector, out: Vector): void;
}

const USUAL: Omit<AdamSettings, 'learningRate'> = {
  betas: [0.9, 0.999],
  weightDecay: 0,
  clip: Infinity,
  averaging: 0,
};

/** Adam on every draw, each to its own stop, with no memory of earlier calls. */
export class BatchedAdam {
  private readonly vectors: Vector[];
  private readonly isDone: Float64Array;

  constructor(
    private readonly batch: Batch,
    size: number,
  ) {
    this.vectors = [0, 1, 2, 3, 4].map(() => batch.vector(size));
    this.isDone = batch.numbers();
  }

  minimise(x: Vector, descent: Descent): void {
    const { batch, isDone } = this;
    const [gradient, first, second, average, before] = this.vectors;
    const state = { weights: x, first: first.fill(0), second: second.fill(0), average, updates: 0 };
    const settings = { ...USUAL, learningRate: descent.rate };
    isDone.fill(1).fill(0, 0, batch.count);
    for (let i = 0; i < descent.iterations; i++) {
      descent.visit?.(x, isDone);
      if (!isDone.includes(0)) {
        return;
      }
      descent.gradient(x, gradient);
      scale(gradient, descent.unit, gradient);
      if (descent.visit) {
        copy(before, x);
      }
      stepAdam(state, gradient, settings);
      if (descent.visit) {
        batch.choose(x, isDone, before);
      }
    }
  }
}
