// The verdict on a run. Each pixel's R-hat and ESS is noisy, and the extremes of many noisy numbers
// grow with their count. So the verdict rests on the worst hundredth of the pixels, and on single
// pixels only where R-hat is beyond anything that chance gives.

import type { PosteriorMaps } from './maps.ts';
import { quantileOf, sortDefined } from './order-statistics.ts';
import { FEWEST_DRAWS } from './pooled-statistics.ts';
import type { TraceDiagnostics } from './rank-diagnostics.ts';

const WORST_SHARE: number = 0.01;
const RHAT_LIMIT: number = 1.1;
/** The worst hundredth of the estimates lies near this when every pixel's true ESS is 100. */
const ESS_LIMIT: number = 50;
/** Chains whose means are a little over two standard deviations apart reach this R-hat. */
const STUCK_RHAT: number = 1.5;
/** By Chebyshev's inequality, at most 4% of any distribution is five standard deviations out. */
const FAR_START_LIMIT: number = 0.05;
/** A short run says too little about its autocorrelation to justify a larger multiple. */
const LARGEST_EXTENSION: number = 30;
const USUAL_SAMPLES: number = 500;

export type NamedDiagnostics = TraceDiagnostics & { readonly name: string };

/** Figures are over the pixels where R-hat and ESS are defined, and null if there are none. */
export type Diagnostics = {
  rhatMax: number | null;
  /** The 99th percentile. */
  rhatHigh: number | null;
  rhatMedian: number | null;
  essMin: number | null;
  /** The 1st percentile. */
  essLow: number | null;
  essMedian: number | null;
  /** How many pixels have an R-hat above 1.5. */
  stuckPixels: number;
  /** How many never moved, or have too few draws. */
  undefinedPixels: number;
  /** The share of pixels whose first kept draw is over five standard deviations out. */
  farStartShare: number;
  /** In the order of the last axis of traces.npy. */
  traces: readonly NamedDiagnostics[];
  /** Null when it cannot be told. */
  converged: boolean | null;
};

export interface RunLength {
  readonly chains: number;
  readonly samples: number;
  readonly burnIn: number;
}

function percentileOf(sorted: Float32Array, probability: number): number | null {
  return sorted.length === 0 ? null : quantileOf(sorted, probability);
}

function unmixedTraces(traces: readonly NamedDiagnostics[]): NamedDiagnostics[] {
  return traces.filter(({ rhat }) => rhat !== null && rhat > RHAT_LIMIT);
}

/** `farStartShare` is the pool's. Without it, a burn-in that is a little too short goes unseen. */
export function diagnose(
  maps: Pick<PosteriorMaps, 'rhat' | 'ess'>,
  farStartShare = 0,
  traces: readonly NamedDiagnostics[] = [],
): Diagnostics {
  const rhat = sortDefined(maps.rhat);
  const ess = sortDefined(maps.ess);
  const rhatHigh = percentileOf(rhat, 1 - WORST_SHARE);
  const essLow = percentileOf(ess, WORST_SHARE);
  const stuckPixels = rhat.length - 1 - rhat.findLastIndex((value) => value <= STUCK_RHAT);
  return {
    rhatMax: percentileOf(rhat, 1),
    rhatHigh,
    rhatMedian: percentileOf(rhat, 0.5),
    essMin: percentileOf(ess, 0),
    essLow,
    essMedian: percentileOf(ess, 0.5),
    stuckPixels,
    undefinedPixels: maps.rhat.length - rhat.length,
    farStartShare,
    traces,
    converged:
      rhatHigh === null || essLow === null
        ? null
        : rhatHigh <= RHAT_LIMIT &&
          essLow >= ESS_LIMIT &&
          stuckPixels === 0 &&
          unmixedTraces(traces).length === 0 &&
          farStartShare <= FAR_START_LIMIT,
  };
}

/** Rounds up to two significant digits. */
function roundUp(count: number): number {
  const unit = 10 ** Math.max(Math.floor(Math.log10(count)) - 1, 0);
  return Math.ceil(count / unit) * unit;
}

/** R-hat² − 1 falls, and ESS rises, in proportion to the draws. This leaves a margin of two. */
function samplesNeeded(samples: number, rhatHigh: number, essLow: number, rhatMax: number): number {
  const shortfall = Math.max(
    1,
    ESS_LIMIT / essLow,
    (rhatHigh ** 2 - 1) / (RHAT_LIMIT ** 2 - 1),
    (rhatMax ** 2 - 1) / (STUCK_RHAT ** 2 - 1),
  );
  return roundUp(Math.max(samples * Math.min(2 * shortfall, LARGEST_EXTENSION), USUAL_SAMPLES));
}

function whyUndefined(samples: number): string {
  return samples < FEWEST_DRAWS
    ? `Convergence cannot be told: R-hat and ESS need at least ${FEWEST_DRAWS} draws per chain, ` +
        `and this run has ${samples}. Extend it with --set solver.samples=${USUAL_SAMPLES}.`
    : `Convergence cannot be told: no pixel moved in ${samples} draws, so the error bars mean ` +
        'nothing. Leave solver.step at its default, and check that noise.sigma and the prior ' +
        "are in the data's units.";
}

function burnInWarnings({ farStartShare }: Diagnostics, run: RunLength): string[] {
  if (farStartShare <= FAR_START_LIMIT) {
    return [];
  }
  const burnIn = roundUp(Math.max(2 * run.burnIn, run.burnIn + run.samples / 2));
  return [
    `The run had not converged when the burn-in ended: in ${Math.round(100 * farStartShare)}% of ` +
      'pixels the first kept draw is far from the rest, which widens the error bars. ' +
      `Run into a new folder with --set solver.burnIn=${burnIn}.`,
  ];
}

function mixingWarnings(diagnostics: Diagnostics, run: RunLength): string[] {
  const { rhatMax, rhatHigh, essLow, stuckPixels } = diagnostics;
  if (rhatMax === null || rhatHigh === null || essLow === null) {
    return [whyUndefined(run.samples)];
  }
  const parts = run.chains > 1 ? 'the chains' : 'the two halves of the chain';
  const findings: string[] = [];
  if (rhatHigh > RHAT_LIMIT) {
    findings.push(
      `${parts} disagree (R-hat reaches ${Math.ceil(1000 * rhatHigh) / 1000} in the worst 1% of pixels, ` +
        `and should be at most ${RHAT_LIMIT})`,
    );
  } else if (stuckPixels > 0) {
    findings.push(
      `${parts} disagree widely at ${stuckPixels} ${stuckPixels === 1 ? 'pixel' : 'pixels'} ` +
        `(R-hat reaches ${rhatMax.toFixed(2)}; rhat.npy shows where)`,
    );
  }
  const unmixed = unmixedTraces(diagnostics.traces);
  if (findings.length === 0 && unmixed.length > 0) {
    const listed = unmixed.map(({ name, rhat }) => `${name} (R-hat ${rhat?.toFixed(2)})`);
    findings.push(`${parts} disagree on these traces: ${listed.join(', ')}`);
  }
  if (essLow < ESS_LIMIT) {
    findings.push(
      `there are too few independent draws (the effective sample size falls to ` +
        `${Math.floor(essLow)} in the worst 1% of pixels, and should be at least ${ESS_LIMIT})`,
    );
  }
  if (findings.length === 0) {
    return [];
  }
  const worst = Math.max(rhatHigh, ...unmixed.map(({ rhat }) => rhat ?? 1));
  const samples = samplesNeeded(run.samples, worst, essLow, rhatMax);
  const warnings = [
    `The run has not converged, so its error bars are not reliable: ${findings.join(', and ')}. ` +
      `Extend it with --set solver.samples=${samples}.`,
  ];
  if (stuckPixels > 0) {
    const burnIn = roundUp(Math.max(2 * run.burnIn, samples / 5));
    warnings.push(
      `If R-hat stays above ${STUCK_RHAT} in the longer run, ${parts} either still remember the ` +
        `start (run into a new folder with --set solver.burnIn=${burnIn}) or sit in different ` +
        'modes of the posterior, which this solver does not cross.',
    );
  }
  return warnings;
}

/** What is wrong with a run and what to change, in plain words. Empty if it has converged. */
export function convergenceWarnings(diagnostics: Diagnostics, run: RunLength): string[] {
  return [...burnInWarnings(diagnostics, run), ...mixingWarnings(diagnostics, run)];
}
