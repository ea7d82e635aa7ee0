import type { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import type { Definition, OptionsSchema } from '../definition.ts';
import type { FreeParameter } from '../free-parameter.ts';
import type { Operator } from '../operators/operator.ts';

export interface Curvature {
  readonly least: number;
  /** The Lipschitz constant of the gradient. */
  readonly greatest: number;
  /** Present where the noise differs by entry, and `greatest` is that of the surest: an average one's. */
  readonly typical?: number;
}

/** The negative log likelihood f(x) of one observation, up to a constant. */
export interface Likelihood {
  /** Bounds on the curvature of f. */
  readonly curvature: Curvature;
  /** Present where f(x) = |y − Ax|²/(2σ²) for a linear A, which lets a solver treat it in closed form. */
  readonly quadratic?: { readonly sigma: number; readonly backProjection: Vector };
  /** What estimation can set. The curvature and `quadratic` follow it. */
  readonly parameters?: readonly FreeParameter[];
  /** Present where the noise is independent from entry to entry. */
  readonly entries?: EntryLikelihood;
  /** Set where f is defined only for x ≥ 0, as for counts of photons. */
  readonly isNonNegative?: boolean;
  energy(x: Vector): number;
  /** ln p(y | x) = −f(x) − constant(), as the evidence needs. */
  constant(): number;
  /**
   * out = ∇f(x). A count's curvature has no bound as its rate falls, so there the gradient goes on
   * as a straight line, below a rate that the count makes implausible.
   */
  gradient(x: Vector, out: Vector): void;
  /** As `gradient`, but true to f for as long as its curvature is below `allowance`, too. */
  readonly finerGradient?: (x: Vector, allowance: number, out: Vector) => void;
  /** Present where the noise differs by entry: d, for which the gradient's Jacobian is at most diag(d). */
  readonly stiffness?: () => Vector;
  /** Present where y is not A(x) plus noise of mean zero. out = the naive reconstruction. */
  readonly start?: (out: Vector) => void;
}

/**
 * f as a sum Σ φᵢ(uᵢ) over the entries of the clean measurement u = A(x). Each φᵢ is convex, and an
 * entry that was never measured counts nothing. `out` may be the input.
 */
export interface EntryLikelihood {
  energy(u: Vector): number;
  /** out = φ′(u) */
  slope(u: Vector, out: Vector): void;
  /** out = φ″(u) */
  curvature(u: Vector, out: Vector): void;
  /** out = argmin over u of φ(u) + |u − v|²/(2·step). For counts, a measured u is at least 0. */
  prox(v: Vector, step: number, out: Vector): void;
  /**
   * The same for an observation drawn afresh about this one, as randomise-then-optimise asks. The
   * result lasts until the next call.
   */
  perturbed?(random: RandomStream): EntryLikelihood;
}

/** One object both simulates and scores, so that the two cannot drift apart. */
export interface Noise {
  /** out = a noisy measurement of `clean`, which is Ax. */
  simulate(clean: Vector, random: RandomStream, out: Vector): void;
  likelihood(measurement: Measurement, arena: Arena): Likelihood;
}

export interface Measurement {
  readonly operator: Operator;
  readonly observation: Vector;
}

/** The numbers that fix a noise model, under their job keys. */
export type NoiseParameters = { readonly [name: string]: number };

/** `white` is Gaussian noise of one level, which `NoiseParameters` holds as `sigma`. */
export type NoiseCapability = 'likelihood' | 'white';

export interface NoiseDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Definition<Schema> {
  /** By default, a likelihood alone. */
  offers?(options: z.output<Schema>): readonly NoiseCapability[];
  /** The job's numbers, with any `auto` estimated. There is no measurement while simulating. */
  resolve(options: z.output<Schema>, measurement?: Measurement): NoiseParameters;
  /** The keys of the likelihood's `parameters` that the job leaves on `auto`. */
  unknowns?(options: z.output<Schema>): string[];
  /** Warnings about how the estimated numbers fit the data. */
  review?(
    options: z.output<Schema>,
    parameters: NoiseParameters,
    measurement: Measurement,
  ): string[];
  create(parameters: NoiseParameters, options: z.output<Schema>): Noise;
}
