// The types of what programs give. They allow what the schemas' own types do not know of: a part
// without its usual kind, and the parts of plug-ins.
import type { UsualSolver } from '../schedulers/job/fit.ts';
import type { JobInput } from '../schedulers/job/spec.ts';
import type { RecipeInput } from '../solvers/training/options.ts';

type PluginOptions = { readonly kind: `${string}.${string}`; readonly [option: string]: unknown };

type WithoutKind<Options, Usual extends string> = Options extends { kind: Usual }
  ? Omit<Options, 'kind'> & { readonly kind?: undefined }
  : never;

type Part<Options, Usual extends string> = Options | WithoutKind<Options, Usual>;

type Instrument = Exclude<NonNullable<JobInput['operator']>, { kind: 'compose' }> | PluginOptions;

/** A job's keys. An array may be a file's path, a list of numbers, or a `Tensor`. */
export interface Job extends Omit<JobInput, 'operator' | 'noise' | 'prior' | 'solver'> {
  /** The instrument. By default the identity. */
  operator?: Instrument | { kind: 'compose'; operators: readonly Instrument[] };
  /** By default Gaussian, of a level that is estimated. */
  noise?: Part<JobInput['noise'], 'gaussian'>;
  /** By default total variation, of a weight that is estimated. */
  prior?: Part<JobInput['prior'], 'tv'> | PluginOptions;
  /** With no `kind`, one is chosen that suits the model. */
  solver?: Part<JobInput['solver'], UsualSolver> | PluginOptions;
}

/** A job whose observation is yet to be made. */
export type Simulation = Omit<Job, 'observation'> & Partial<Pick<Job, 'observation'>>;

/** A training recipe's keys. */
export interface Recipe extends Omit<RecipeInput, 'network' | 'objective'> {
  network?: Part<RecipeInput['network'], 'unet'>;
  objective?: Part<RecipeInput['objective'], 'denoiser'>;
}
