import type { Arena } from '../numerics/arena.ts';
import type { ChainStatistics } from './chain-statistics.ts';
import { PooledHistogram } from './histogram.ts';
import type { PosteriorMaps } from './maps.ts';
import { Marginal } from './marginal.ts';

/** The moments and quantiles of several groups of draws, of any sizes, taken in one at a time. */
export class PooledDraws {
  readonly mean: Float64Array;
  /** Sums of squares, of the groups' means and about them. */
  readonly between: Float64Array;
  readonly within: Float64Array;
  private readonly counts: PooledHistogram;
  private draws = 0;

  constructor(
    private readonly size: number,
    arena: Arena,
  ) {
    this.mean = arena.array(Float64Array, size);
    this.between = arena.array(Float64Array, size);
    this.within = arena.array(Float64Array, size);
    this.counts = new PooledHistogram(size, arena);
  }

  /** Leaves `group` as it is and keeps no hold on it. The order of groups affects rounding. */
  add({ state }: ChainStatistics): void {
    const { size, mean, between, within } = this;
    const { draws, origin, sum, squares } = state;
    const earlier = this.draws;
    this.draws += draws;
    const share = draws / this.draws;
    for (let i = 0; i < size; i++) {
      const offset = sum[i] / draws;
      const gap = origin[i] + offset - mean[i];
      mean[i] += share * gap;
      between[i] += earlier * share * gap * gap;
      within[i] += Math.max(squares[i] - offset * sum[i], 0);
    }
    this.counts.add(state, draws);
  }

  /**
   * The maps, in ordinary memory, with equal-tailed bounds that hold `level` of the draws.
   * `extraVariance` is what Rao-Blackwellisation took out of the recorded values. Without `ess`, the
   * draws are independent.
   */
  maps(
    level: number,
    extraVariance?: Float32Array,
    ess?: Float32Array,
  ): Omit<PosteriorMaps, 'rhat' | 'ess'> {
    const { size, within, between } = this;
    const [std, lower, upper, mcse] = [0, 1, 2, 3].map(() => new Float32Array(size));
    const marginal = new Marginal(this.counts.histogram);
    for (let i = 0; i < size; i++) {
      const variance = (within[i] + between[i]) / (this.draws - 1);
      std[i] = Math.sqrt(variance + (extraVariance ? extraVariance[i] : 0));
      mcse[i] = Math.sqrt(variance / (ess ? ess[i] : this.draws));
      marginal.load(i);
      lower[i] = marginal.quantile((1 - level) / 2);
      upper[i] = marginal.quantile((1 + level) / 2);
    }
    return { mean: new Float32Array(this.mean), std, lower, upper, mcse };
  }
}
