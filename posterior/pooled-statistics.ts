import type { Arena } from '../numerics/arena.ts';
import type { ChainStatistics } from './chain-statistics.ts';
import { EffectiveSize } from './effective-size.ts';
import type { PosteriorMaps } from './maps.ts';
import { addScatter, batchCuts, middleCut } from './moments.ts';
import { PooledDraws } from './pooled-draws.ts';

/** Each half of a chain needs two draws to have a variance. */
export const FEWEST_DRAWS: number = 4;
/** Chains that stand still at different values have this R-hat, which JSON can hold. */
const LARGEST_RHAT: number = 1000;
/** A first value this many standard deviations from its chain's mean is far out. */
const FAR: number = 5;

/** The chains of a run, taken in one at a time, in 112 bytes per pixel however many there are. */
export class PooledStatistics {
  private readonly pool: PooledDraws;
  // Sums of squares, each a part of that within the chains.
  private readonly betweenHalves: Float64Array;
  private readonly betweenBatches: Float64Array;
  private chains = 0;
  /** Per chain. */
  private draws = 0;
  private batchLengths: number[] = [];
  private farStarts = 0;

  constructor(
    private readonly size: number,
    arena: Arena,
  ) {
    this.pool = new PooledDraws(size, arena);
    this.betweenHalves = arena.array(Float64Array, size);
    this.betweenBatches = arena.array(Float64Array, size);
  }

  /** Leaves `chain` as it is and keeps no hold on it. The order of chains affects rounding. */
  add(chain: ChainStatistics): void {
    const { state } = chain;
    const { draws, sum, squares } = state;
    if (chain.size !== this.size || draws === 0 || (this.chains > 0 && draws !== this.draws)) {
      throw new RangeError(
        `A chain of ${draws} draws of ${chain.size} values cannot join ` +
          `${this.chains} chains of ${this.draws} draws of ${this.size}.`,
      );
    }
    this.draws = draws;
    this.chains++;
    this.pool.add(chain);
    for (let i = 0; i < this.size; i++) {
      const offset = sum[i] / draws;
      const scatter = Math.max(squares[i] - offset * sum[i], 0);
      this.farStarts += draws * offset * offset > FAR * FAR * scatter ? 1 : 0;
    }
    if (draws >= FEWEST_DRAWS) {
      const cuts = batchCuts(state, draws);
      const ends = [...cuts.map((cut) => cut.draws), draws];
      this.batchLengths = ends.map((end, batch) => end - (ends[batch - 1] ?? 0));
      addScatter(this.betweenBatches, state, cuts, draws);
      addScatter(this.betweenHalves, state, [middleCut(state, draws)], draws);
    }
  }

  /**
   * The share of first values that lie far from the rest of their chain. A burn-in that is a little
   * too short inflates the variance and coarsens the bounds' bins, yet R-hat does not see it.
   */
  get farStartShare(): number {
    return this.farStarts / (this.chains * this.size);
  }

  /** Those of `PooledDraws`, with R-hat and ESS. */
  maps(level: number, extraVariance?: Float32Array): PosteriorMaps {
    if (this.chains === 0) {
      throw new RangeError('There are no maps before a chain has been added.');
    }
    const mixing = this.mixing();
    return { ...this.pool.maps(level, extraVariance, mixing.ess), ...mixing };
  }

  /** Split R-hat (Gelman et al. 2013), with unequal halves weighted by their lengths, and ESS. */
  private mixing(): Pick<PosteriorMaps, 'rhat' | 'ess'> {
    const { size, chains, draws, betweenHalves } = this;
    const { within: withinChains, between: betweenChains } = this.pool;
    const rhat = new Float32Array(size).fill(Number.NaN);
    const ess = new Float32Array(size).fill(Number.NaN);
    if (draws < FEWEST_DRAWS) {
      return { rhat, ess };
    }
    const effectiveSize = new EffectiveSize(chains, this.batchLengths);
    const half = draws / 2;
    for (let i = 0; i < size; i++) {
      const total = withinChains[i] + betweenChains[i];
      if (total > 0) {
        const between = (betweenChains[i] + betweenHalves[i]) / (2 * chains - 1);
        const within = Math.max(withinChains[i] - betweenHalves[i], 0) / (chains * (draws - 2));
        rhat[i] = Math.min(Math.sqrt((half - 1 + between / within) / half), LARGEST_RHAT);
        ess[i] = effectiveSize.of(total, betweenChains[i], this.betweenBatches[i]);
      }
    }
    return { rhat, ess };
  }
}
