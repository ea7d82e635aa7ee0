import type { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { Json } from '../../numerics/plain-data.ts';
import type { RandomStream } from '../../numerics/random.ts';
import type { Space } from '../../numerics/space.ts';
import type { Definition, OptionsSchema } from '../definition.ts';
import type { FreeParameter } from '../free-parameter.ts';
import type { Levels } from '../networks/denoiser/conversion.ts';
import type { Range } from '../networks/denoiser/units.ts';
import type { Hierarchy } from '../networks/hierarchical-vae.ts';
import type { Alignment } from '../networks/latent/alignment.ts';
import type { Autoencoder } from '../networks/latent/autoencoder.ts';
import type { Device } from '../networks/session.ts';
import type { Auto } from '../options.ts';
import type { Component } from './mixture-components.ts';

/**
 * What a prior can do for a solver. `density` means that `Prior.energy` is there; `denoiser` and
 * `vjp`, that `Prior.denoiser` is; and the last three, that the member of their name is.
 */
export type Capability =
  'gradient' | 'density' | 'denoiser' | 'vjp' | 'consistency' | 'latent' | 'hierarchy';

/**
 * D(x, σ) = E[picture | picture + σε = x], in the job's units. Every vector holds a batch of one or
 * more unknowns, one after another. `out` is never an input.
 */
export interface Denoiser {
  /** The σ that it serves. They are equal for a network of one level. */
  readonly levels: Levels;
  /** False for a consistency model, whose result is a draw and gives no score. */
  readonly isMean: boolean;
  /** Black and white, where it was trained on pictures that have them. */
  readonly range?: Range;
  /** The closest σ that it serves. Some networks know only their timesteps' levels. */
  nearest(noiseLevel: number): number;
  denoise(x: Vector, noiseLevel: number, out: Vector): void;
  /** out = (∂D/∂x)ᵀ cotangent. `denoised` gets D(x, σ), which comes at little further cost. */
  vjp(x: Vector, noiseLevel: number, cotangent: Vector, out: Vector, denoised?: Vector): void;
}

/** A prior of pictures x = decoder(z), with a model of z. */
export interface Latent extends Autoencoder {
  /** D(u, σ) for u = z + σε, in the latent's own units. */
  readonly denoiser: Denoiser;
  /** Present where the job gives `prior.alignment`. */
  readonly alignment?: Alignment;
}

/**
 * A prior ∝ exp(−Σₖ θₖ gₖ(x)). One that is not smooth stands for its Moreau envelope, whose
 * gradient is (x − prox(x))/λ; `smoothing` is that λ, and a smooth prior ignores it.
 *
 * Methods are pure functions of their arguments and of `weights`: nothing carries over between
 * calls, so that a chain resumes exactly. They allocate nothing after their first call.
 */
export interface Prior {
  /** θ, read afresh at every call. Estimation writes into it. Empty if there is none to learn. */
  readonly weights: Float64Array;
  /** Whether the gradient is the prior's own, with no smoothing. */
  readonly isSmooth: boolean;
  /**
   * The variance that the prior leaves to a pixel, given its surroundings; within a factor of two
   * will do. Steps and smoothing are scaled by it.
   */
  variance(): number;
  /** An upper bound on the Lipschitz constant of the gradient. */
  lipschitz(smoothing: number): number;
  /** out += the gradient of the negative log density at x. */
  addGradient(x: Vector, smoothing: number, out: Vector): void;
  /** The negative log density, up to a constant. */
  energy?(x: Vector, smoothing: number): number;
  /** An exact draw. Where there is one, chains start from it and so can find separate modes. */
  draw?(random: RandomStream, out: Vector): void;
  /** out = an exact draw, given standard normal numbers. Unlike `draw`, it starts no chain. */
  readonly fromLatent?: (latent: Vector, out: Vector) => void;
  /** Present whenever a weight may be `auto`. */
  readonly terms?: Terms;
  /** What estimation can set, apart from the weights. */
  readonly parameters?: readonly FreeParameter[];
  readonly denoiser?: Denoiser;
  /** C(x, σ), the end of the probability-flow path through x, which lies at `levels.least`. */
  readonly consistency?: Denoiser;
  readonly latent?: Latent;
  readonly hierarchy?: Hierarchy;
  /** Present where it is a mixture of Gaussians, or one Gaussian. */
  readonly components?: () => readonly Component[];
  /** Warnings about data whose naive reconstruction is `start`. Throws where it cannot serve. */
  review?(start: Vector): string[];
}

/** The gₖ, as estimation of the weights needs them. */
export interface Terms {
  /** Present where the job does not give θ as `weight`, but a v under `key`, with θ = v^power. */
  readonly statedAs?: { readonly key: string; readonly power: number };
  /** out[k] = gₖ(x), unsmoothed. */
  measure(x: Vector, smoothing: number, out: Float64Array): void;
  /**
   * out[k] = the mean of gₖ under the prior, which is d/(αθ) for a term homogeneous of degree α.
   * Without it, estimation runs a second chain on the prior alone.
   */
  expect?(out: Float64Array): void;
  /** Positive first guesses at the weights, in the units of a naive reconstruction x. */
  guess(x: Vector): number[];
}

export interface PriorContext {
  readonly space: Space;
  readonly arena: Arena;
  /** The job's black and white. */
  readonly range?: Range;
  /** The naive reconstruction, for first guesses. */
  readonly start?: Vector;
  /** Where networks run. */
  readonly device?: Device;
}

/** The keys that a prior's files decide, and what the user should hear of them. */
export interface Settlement {
  readonly keys: object;
  readonly notes: readonly string[];
}

export interface PriorDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Definition<Schema> {
  readonly offers: readonly Capability[];
  /** The weights as the job gives them. The caller fills `Prior.weights`, after `create`. */
  weights(options: z.output<Schema>): Auto<number>[];
  /** The keys of the prior's `parameters` that the job leaves on `auto`. */
  unknowns?(options: z.output<Schema>): string[];
  /** The weights in the job's own terms, for the summary: `{ weight: 0.044 }`. */
  report(weights: readonly number[], options: z.output<Schema>): Record<string, Json>;
  /** Slow checks of its files. The client runs them once, and the keys travel with the job. */
  settle?(options: z.output<Schema>): Settlement;
  /** Throws an InputError where the options do not fit the space. Must be quick. */
  create(options: z.output<Schema>, context: PriorContext): Prior;
}
