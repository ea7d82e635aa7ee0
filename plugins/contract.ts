// What a user's plug-in exports. Arrays are flat, in NumPy's order, in the job's own units. Each
// function must depend on its arguments alone, or runs will not resume to the same bytes.
import type { Tensor } from '../numerics/tensor.ts';
import type { Guarantee } from '../solvers/family.ts';

/** `out` arrives as zeros. Neither array may be kept, and `input` must not be changed. */
export type ArrayMap = (input: Float32Array, out: Float32Array) => void;

export interface PluginOption {
  /** An `array` is a file or a list of numbers. */
  readonly type: 'number' | 'boolean' | 'text' | 'array';
  /** With none, a job must give the option. */
  readonly default?: number | boolean | string;
  readonly description?: string;
}

export type PluginValues = Readonly<Record<string, number | boolean | string | Tensor>>;

export interface PluginPart {
  /** With a prefix and a dot, as in `lab.vignette`, so that no built-in kind can ever clash. */
  readonly kind: string;
  readonly summary?: string;
  readonly options?: Readonly<Record<string, PluginOption>>;
}

export interface PluginInstrument {
  /** The shape of the side that was not given, if the two differ. */
  readonly shape?: readonly number[];
  readonly forward: ArrayMap;
  readonly adjoint?: ArrayMap;
  /** out = (∂A/∂x)ᵀ cotangent, at x. */
  vjp?(x: Float32Array, cotangent: Float32Array, out: Float32Array): void;
}

export interface PluginOperator extends PluginPart {
  /** Which derivative it gives. By default the adjoint, which makes it linear. */
  readonly derivative?: 'adjoint' | 'vjp' | 'none';
  /** It is given the observation's shape when solving, and the picture's when simulating. */
  create(
    options: PluginValues,
    given: { readonly side: 'observation' | 'picture'; readonly shape: readonly number[] },
  ): PluginInstrument;
}

/** A density ∝ exp(−g), given by `gradient` with `lipschitz`, by `prox`, or by `denoise`. */
export interface PluginDensity {
  /** How much a pixel varies, given its surroundings. Within a factor of two will do. */
  readonly variance: number;
  energy?(x: Float32Array): number;
  readonly gradient?: ArrayMap;
  readonly lipschitz?: number;
  /** out = argmin over u of g(u) + |u − x|²/(2·step) */
  prox?(x: Float32Array, step: number, out: Float32Array): void;
  /** out = E[picture | picture + noiseLevel·ε = x] */
  denoise?(x: Float32Array, noiseLevel: number, out: Float32Array): void;
}

export interface PluginPrior extends PluginPart {
  /** `gradient` stands for `prox` too, and `density` for `energy`. */
  readonly offers: readonly ('gradient' | 'density' | 'denoiser')[];
  create(options: PluginValues, shape: readonly number[]): PluginDensity;
}

/** The posterior ∝ exp(−f − g), as a plug-in's solver sees it. */
export interface PluginPosterior {
  /** Of the whole unknown, which may reach beyond the picture. */
  readonly shape: readonly number[];
  /** A naive reconstruction. */
  readonly start: Float32Array;
  /** A bound on the Lipschitz constant of ∇f + ∇g. */
  readonly lipschitz: number;
  readonly likelihoodGradient: ArrayMap;
  readonly priorGradient: ArrayMap;
  /** f + g, if the solver needs `density`. */
  energy(x: Float32Array): number;
  /** If the solver needs `denoiser`. */
  denoise(x: Float32Array, noiseLevel: number, out: Float32Array): void;
}

/** The only source of chance that gives the same bytes everywhere. */
export interface PluginRandom {
  /** Standard normal numbers, one for each unknown. They last until the next call. */
  normals(): Float32Array;
  uniform(): number;
}

export interface PluginMethod {
  /** How many steps one draw takes, in the family `draws`. */
  readonly steps?: number;
  /** Changes x in place. Nothing else lasts from one step to the next. */
  step(x: Float32Array, random: PluginRandom, index: number): void;
}

export interface PluginSolver extends PluginPart {
  /** A Markov chain, or independent draws that each begin at the naive reconstruction. */
  readonly family: 'chains' | 'draws';
  readonly guarantee: Guarantee;
  readonly needs: PluginPrior['offers'];
  create(options: PluginValues, posterior: PluginPosterior): PluginMethod;
}

/** A plug-in module's default export. */
export interface Plugin {
  readonly operators?: readonly PluginOperator[];
  readonly priors?: readonly PluginPrior[];
  readonly solvers?: readonly PluginSolver[];
}
