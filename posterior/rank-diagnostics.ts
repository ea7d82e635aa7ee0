// Rank-normalised split R-hat, and bulk and tail ESS, of one number's traces (Vehtari, Gelman,
// Simpson, Carpenter and Bürkner 2021). They hold for heavy tails, and see chains of unequal spread.

import { meanOf } from '../numerics/mean.ts';
import { normalQuantile } from '../numerics/normal.ts';
import { quantileOf } from './order-statistics.ts';

/** Null where the trace is too short, never moved, or is not finite. */
export type TraceDiagnostics = {
  readonly rhat: number | null;
  readonly bulkEss: number | null;
  readonly tailEss: number | null;
};

type Chains = readonly Float64Array[];

/** Each half of a chain needs a few lags. */
const SHORTEST: number = 8;
const TAIL: number = 0.05;

function sortedValues(chains: Chains): Float64Array {
  const all = new Float64Array(chains.length * chains[0].length);
  for (const [k, chain] of chains.entries()) {
    all.set(chain, k * chain.length);
  }
  return all.sort();
}

/** Each value becomes the normal score of its rank among all. Ties share their mean rank. */
function normalScores(chains: Chains): Chains {
  const sorted = sortedValues(chains);
  const scores = new Map<number, number>();
  for (let first = 0, end = 0; first < sorted.length; first = end) {
    while (sorted[end] === sorted[first]) {
      end++;
    }
    const rank = (first + end + 1) / 2;
    scores.set(sorted[first], normalQuantile((rank - 3 / 8) / (sorted.length + 1 / 4)));
  }
  return chains.map((chain) => chain.map((value) => scores.get(value) ?? 0));
}

/** The variance within chains, the pooled one, and the mean autocovariance at a lag. */
function variancesOf(chains: Chains): { within: number; pooled: number; at(lag: number): number } {
  const { length } = chains[0];
  const means = chains.map(meanOf);
  const centred = chains.map((chain, k) => chain.map((value) => value - means[k]));
  function at(lag: number): number {
    let sum = 0;
    for (const chain of centred) {
      for (let i = lag; i < length; i++) {
        sum += chain[i] * chain[i - lag];
      }
    }
    return sum / (length * chains.length);
  }
  const grand = meanOf(means);
  const between = means.reduce((sum, mean) => sum + (mean - grand) ** 2, 0) / (means.length - 1);
  const biased = at(0);
  return { within: (biased * length) / (length - 1), pooled: biased + between, at };
}

function rhatOf(chains: Chains): number {
  const { within, pooled } = variancesOf(chains);
  return Math.sqrt(pooled / within);
}

/** Sums pairs of autocorrelations for as long as they stay positive and falling (Geyer 1992). */
function effectiveSizeOf(chains: Chains): number {
  const { length } = chains[0];
  const { within, pooled, at } = variancesOf(chains);
  const correlation = (lag: number): number => 1 - (within - at(lag)) / pooled;
  let [even, odd] = [1, correlation(1)];
  let [sum, least] = [0, Infinity];
  for (let lag = 2; lag < length - 3 && even + odd > 0; lag += 2) {
    least = Math.min(least, even + odd);
    sum += least;
    [even, odd] = [correlation(lag), correlation(lag + 1)];
  }
  const draws = length * chains.length;
  const time = 2 * sum - 1 + Math.max(even, 0);
  return pooled > 0 ? draws / Math.max(time, 1 / Math.log10(draws)) : Number.NaN;
}

function finite(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}

/** `traces` are equally long, one for each chain. */
export function diagnoseTraces(traces: Chains): TraceDiagnostics {
  const sorted = sortedValues(traces);
  if (traces[0].length < SHORTEST || !Number.isFinite(sorted[0] + sorted[sorted.length - 1])) {
    return { rhat: null, bulkEss: null, tailEss: null };
  }
  const half = Math.floor(traces[0].length / 2);
  const halves = traces.flatMap((trace) => [trace.subarray(0, half), trace.subarray(-half)]);
  const median = quantileOf(sorted, 0.5);
  const bulk = normalScores(halves);
  const folded = normalScores(halves.map((chain) => chain.map((v) => Math.abs(v - median))));
  const tails = [TAIL, 1 - TAIL].map((probability) => {
    const bound = quantileOf(sorted, probability);
    return effectiveSizeOf(halves.map((chain) => chain.map((value) => Number(value <= bound))));
  });
  return {
    rhat: finite(Math.max(rhatOf(bulk), rhatOf(folded))),
    bulkEss: finite(effectiveSizeOf(bulk)),
    tailEss: finite(Math.min(...tails)),
  };
}
