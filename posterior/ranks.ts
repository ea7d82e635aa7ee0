// Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018). Where the truth
// was drawn from the prior, its rank among an exact sampler's draws is uniform, in any statistic.
// Neyman's smooth test (1937) asks whether the ranks lean to one side, or crowd the ends or the middle.
import { normalQuantile } from '../numerics/normal.ts';

export type RankedStatistic = {
  readonly name: string;
  /** How often each rank came, from 0 to the number of draws. */
  readonly counts: readonly number[];
  /** In standard errors. Above 0, the truth tends to lie above the draws. */
  readonly shift: number;
  /** In standard errors. Above 0, the draws are too narrow; below, too wide. */
  readonly dispersion: number;
};

export type RankTest = {
  readonly passed: boolean;
  /** The score that an exact sampler exceeds, in any statistic, in one calibration of a hundred. */
  readonly limit: number;
  readonly statistics: readonly RankedStatistic[];
};

const FALSE_ALARMS: number = 0.01;
const PROBES: number = 6;

interface Statistic {
  readonly name: string;
  /** `centre` depends on the observation alone. */
  of(values: Float32Array, centre: Float32Array): number;
}

function statisticsOf(size: number): Statistic[] {
  const probes = Math.min(PROBES, size);
  const entries = Array.from({ length: probes }, (_, k): Statistic => {
    const at = Math.floor(((k + 0.5) * size) / probes);
    return { name: `entry ${at}`, of: (values) => values[at] };
  });
  return [
    ...entries,
    { name: 'sum', of: (values) => values.reduce((sum, value) => sum + value, 0) },
    {
      name: 'distance from the mean',
      of: (values, centre) => values.reduce((sum, value, i) => sum + (value - centre[i]) ** 2, 0),
    },
  ];
}

/** The standard score of Σ weight(rank), for a weight that is centred here. */
function scoreOf(counts: readonly number[], weight: (place: number) => number): number {
  const raw = counts.map((_, rank) => weight(rank - (counts.length - 1) / 2));
  const mean = raw.reduce((sum, value) => sum + value) / raw.length;
  const variance = raw.reduce((sum, value) => sum + (value - mean) ** 2, 0) / raw.length;
  const trials = counts.reduce((sum, count) => sum + count);
  const total = counts.reduce((sum, count, rank) => sum + count * (raw[rank] - mean), 0);
  return variance > 0 ? total / Math.sqrt(trials * variance) : 0;
}

export class Ranks {
  private statistics: Statistic[] = [];
  private counts: number[][] = [];

  /** `draws` holds as many in every trial, one after another. */
  add(truth: Float32Array, draws: Float32Array): void {
    const size = truth.length;
    const each = Array.from({ length: draws.length / size }, (_, k) =>
      draws.subarray(k * size, (k + 1) * size),
    );
    if (this.counts.length === 0) {
      this.statistics = statisticsOf(size);
      this.counts = this.statistics.map(() => Array(each.length + 1).fill(0));
    }
    // The truth counts in the centre like any draw, so that all of them stay exchangeable.
    const centre = truth.map((value, i) =>
      each.reduce((sum, draw) => sum + draw[i] / (each.length + 1), value / (each.length + 1)),
    );
    for (const [k, { of }] of this.statistics.entries()) {
      const actual = of(truth, centre);
      this.counts[k][each.filter((draw) => of(draw, centre) < actual).length]++;
    }
  }

  test(): RankTest {
    const statistics = this.statistics.map(({ name }, k) => ({
      name,
      counts: this.counts[k],
      shift: scoreOf(this.counts[k], (place) => place),
      dispersion: scoreOf(this.counts[k], (place) => place ** 2),
    }));
    const scores = statistics.flatMap(({ shift, dispersion }) => [shift, dispersion]);
    const limit = normalQuantile(1 - FALSE_ALARMS / (2 * scores.length));
    return { passed: scores.every((score) => Math.abs(score) <= limit), limit, statistics };
  }
}
