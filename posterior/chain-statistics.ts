import type { Arena, Vector } from '../numerics/arena.ts';
import { type ChainHistogram, countDraw, createHistogram } from './histogram.ts';
import { keepDraw, keptDrawsOf, roomForDraws } from './kept-draws.ts';
import { createMoments, type Moments, sumValue } from './moments.ts';

export type ChainRecord = Moments & ChainHistogram & { draws: number; kept: Float32Array };

/**
 * What is kept of one chain: 128 bytes per pixel, and the draws that were asked for. It never knows
 * how many are to come, so a run that is extended equals one that was long from the start.
 */
export class ChainStatistics {
  /** Everything there is. A checkpoint is restored into it in place. */
  readonly state: ChainRecord;

  /** `keep` is how many of its draws to keep whole. */
  constructor(
    readonly size: number,
    arena: Arena,
    keep: number = 0,
  ) {
    // The kernels write whole SIMD words.
    const padded = 4 * Math.ceil(size / 4);
    this.state = {
      draws: 0,
      ...createMoments(padded, arena),
      ...createHistogram(padded, arena),
      queue: arena.array(Uint32Array, padded),
      kept: roomForDraws(keep, size),
    };
  }

  /**
   * `value` feeds the mean, variance, R-hat and ESS, and `draw` the quantiles. A Rao-Blackwellised
   * solver passes E[x | z] and a draw of x given z.
   */
  record(value: Vector, draw: Vector = value): void {
    const { state, size } = this;
    if (value.length !== size || draw.length !== size) {
      throw new RangeError(`Expected ${size} values, not ${value.length} and ${draw.length}.`);
    }
    sumValue(state, value, state.draws);
    countDraw(state, draw, state.draws);
    state.draws++;
    keepDraw(state.kept, draw, state.draws);
  }

  /** The kept draws, in order, as views that last until the state changes. */
  keptDraws(): Float32Array[] {
    return keptDrawsOf(this.state.kept, this.size, this.state.draws);
  }
}
