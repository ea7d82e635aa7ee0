import { z } from 'zod';
import { DivergenceError } from '../../numerics/failure.ts';
import type { Ensemble, Resident } from './ensemble.ts';
import { systematicAncestors } from './resampling.ts';

export const resampleBelowOption: z.ZodDefault<z.ZodNumber> = z
  .number()
  .min(0)
  .max(1)
  .default(0.5)
  .describe('resample when the effective sample size is under this share of the particles');

/** The ESS after one weighting, and the temperature or noise level that it belongs to. */
export type Stage = { readonly at: number; readonly ess: number };

export type SmcReport = {
  readonly logEvidence: number;
  /** Null where the estimate is not a positive number. */
  readonly logEvidenceVariance: number | null;
  readonly ess: number;
  /** How many of the first particles have descendants, and how many in effect, by weight. */
  readonly ancestors: number;
  readonly effectiveAncestors: number;
  readonly resamplings: number;
  /** How many particles were sent between shards. */
  readonly migrants: number;
};

type State = {
  /** ln W, normalised. */
  readonly logWeights: Float64Array;
  /** Each particle's first ancestor. */
  readonly origins: Int32Array;
  logEvidence: number;
  logEvidenceVariance: number;
  resamplings: number;
  migrants: number;
};

export function effectiveSize(weights: Float64Array): number {
  let [sum, squares] = [0, 0];
  for (let j = 0; j < weights.length; j++) {
    sum += weights[j];
    squares += weights[j] * weights[j];
  }
  return (sum * sum) / squares;
}

/**
 * The core of sequential Monte Carlo: weights, evidence and resampling. Every member keeps all the
 * weights, in float64, and so makes the same decisions.
 *
 * The variance of ln Z comes from the genealogy, after Lee and Whiteley (2018). Let H be the chance
 * that two particles, drawn by weight, have different first ancestors. The estimate is the fall in
 * ln H over all weightings. Departure: they allow for resampling by the fall that a multinomial one
 * causes on average. A systematic one causes less, so the fall that it did cause is left out.
 */
export class Smc {
  readonly state: State;
  /** The weightings since this object was made. */
  readonly stages: Stage[] = [];
  private readonly gathered: Float64Array;
  private readonly shares: Float64Array;

  constructor(private readonly ensemble: Ensemble) {
    const { size } = ensemble;
    this.state = {
      logWeights: new Float64Array(size).fill(-Math.log(size)),
      origins: Int32Array.from({ length: size }, (_, slot) => slot),
      logEvidence: 0,
      logEvidenceVariance: 0,
      resamplings: 0,
      migrants: 0,
    };
    this.gathered = new Float64Array(size);
    this.shares = new Float64Array(size);
  }

  weights(): Float64Array {
    const weights = this.state.logWeights.slice();
    for (let j = 0; j < weights.length; j++) {
      weights[j] = Math.exp(weights[j]);
    }
    return weights;
  }

  /** A barrier. Every particle's logarithm of a weight, given this member's, until the next call. */
  async share(logarithms: Float64Array): Promise<Float64Array> {
    const all = await this.ensemble.gather(logarithms, this.gathered);
    const isBroken = all.some((value) => !(value < Infinity));
    if (isBroken) {
      throw new DivergenceError(
        "A particle's weight is NaN. Check that the operator and the prior give finite values " +
          'wherever the prior may reach, and that noise.sigma is in the units of the data.',
      );
    }
    return all;
  }

  /** W ← W·w^power/c and ln Z += ln c, given every particle's ln w. Returns the ESS. */
  multiply(logarithms: Float64Array, at: number, power: number = 1): number {
    const { state } = this;
    const { logWeights } = state;
    const before = 1 - 1 / effectiveSize(this.sharesOf(this.weights()));
    let peak = -Infinity;
    for (let j = 0; j < logWeights.length; j++) {
      logWeights[j] += power * logarithms[j];
      peak = Math.max(peak, logWeights[j]);
    }
    if (!Number.isFinite(peak)) {
      throw new DivergenceError(
        'Every weight vanished: no particle can explain the observation. Check noise.sigma, ' +
          "and that the prior is in the data's units.",
      );
    }
    for (let j = 0; j < logWeights.length; j++) {
      logWeights[j] -= peak;
    }
    const weights = this.weights();
    const logTotal = Math.log(weights.reduce((sum, weight) => sum + weight));
    for (let j = 0; j < logWeights.length; j++) {
      logWeights[j] -= logTotal;
    }
    state.logEvidence += peak + logTotal;
    state.logEvidenceVariance += Math.log(before / (1 - 1 / effectiveSize(this.sharesOf(weights))));
    const ess = effectiveSize(weights);
    this.stages.push({ at, ess });
    return ess;
  }

  /** Resamples systematically. `carried` is what a particle takes with it. */
  async resample(carried: readonly Resident[]): Promise<void> {
    const { state, ensemble } = this;
    const ancestors = systematicAncestors(this.weights(), ensemble.commonUniform());
    const { sources, migrants } = await ensemble.breed(ancestors, carried);
    state.origins.set(sources.map((source) => state.origins[source]));
    state.logWeights.fill(-Math.log(ensemble.size));
    state.resamplings++;
    state.migrants += migrants;
  }

  report(): SmcReport {
    const { logEvidence, logEvidenceVariance: variance, resamplings, migrants } = this.state;
    const weights = this.weights();
    return {
      logEvidence,
      logEvidenceVariance: variance > 0 && variance < Infinity ? variance : null,
      ess: effectiveSize(weights),
      ancestors: new Set(this.state.origins).size,
      effectiveAncestors: effectiveSize(this.sharesOf(weights)),
      resamplings,
      migrants,
    };
  }

  /** The weight of each first ancestor's descendants. */
  private sharesOf(weights: Float64Array): Float64Array {
    const { origins } = this.state;
    const shares = this.shares.fill(0);
    for (let j = 0; j < weights.length; j++) {
      shares[origins[j]] += weights[j];
    }
    return shares;
  }
}
