import type { JobInput } from '../schedulers/job/spec.ts';
import type { Chance } from './chance.ts';
import type { Component } from './prior.ts';

/**
 * One piece of a function that lies above prior × likelihood everywhere. Rejection under it gives
 * independent draws of the posterior itself, with no chain to converge and no weights to collapse.
 */
export interface Envelope {
  /** ln of its integral, up to a constant that all the pieces share. */
  readonly logMass: number;
  /** A draw of this piece, kept with the probability (prior × likelihood)/piece. */
  attempt(chance: Chance): number[] | undefined;
}

/** A measurement of the prior's ten unknowns, whose posterior can be drawn exactly. */
export interface Problem {
  readonly name: string;
  readonly summary: string;
  readonly prior: readonly Component[];
  /** The instrument, as a job states it. */
  readonly instrument: Pick<JobInput, 'operator' | 'noise'>;
  /** ε̄ of the MMD: the distance between two posterior draws, on average over trials. */
  readonly bandwidth: number;
  /** α of the CMD: four times the largest posterior standard deviation, on average over trials. */
  readonly momentScale: number;
  measure(truth: readonly number[], chance: Chance): number[];
  envelopes(observation: readonly number[]): Envelope[];
}
