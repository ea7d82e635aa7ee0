import type { z } from 'zod';
import type { Definition, OptionsSchema, PartOptions } from '../models/definition.ts';
import type { Model, ModelOptions } from '../models/model.ts';
import type { NoiseCapability } from '../models/noise/noise.ts';
import type { OperatorCapability } from '../models/operators/operator.ts';
import type { Capability } from '../models/priors/prior.ts';

/** How far a solver's spread can be believed. */
export type Guarantee = 'exact' | 'approximate' | 'heuristic' | 'point';

/** Solvers that are run alike. `Options` holds the keys that all of them have. */
export interface Family<Options extends PartOptions = PartOptions> {
  /** Names its scheduler, in schedulers/list.ts. */
  readonly name: string;
  /** Set where the prior's parameters must be numbers, since nothing estimates an `auto`. */
  readonly needsFixedPrior?: boolean;
  /** How many draws the finished job has. */
  draws(options: Options): number;
  /** How many threads one job can keep busy. */
  threads(options: Options): number;
  /** `solver.samples`, in a family whose finished runs a larger one extends. */
  samples?(options: Options): number;
}

/** What the list holds of any solver. Each family adds the `create` that its tasks call. */
export interface Solver<Schema extends OptionsSchema = OptionsSchema> extends Definition<Schema> {
  readonly family: Family;
  /** With its default options. */
  readonly guarantee: Guarantee;
  /** Present where some options change the guarantee. */
  guaranteeWith?(options: z.output<Schema>): Guarantee;
  /** What it asks of the prior. */
  readonly needs: readonly Capability[];
  /** Present where a prior that offers these will do instead. */
  readonly otherNeeds?: readonly Capability[];
  /** What it asks of the operator beyond the forward map. By default, the adjoint. */
  readonly operatorNeeds?: readonly OperatorCapability[];
  /** What it asks of the noise beyond a likelihood. */
  readonly noiseNeeds?: readonly NoiseCapability[];
  /** Set where it has a loss of its own, so that its model needs no likelihood. */
  readonly ignoresNoise?: boolean;
  /** Throws an InputError where it cannot serve this model. Must be quick. */
  check?(options: z.output<Schema>, model: Model, spec?: ModelOptions): void;
}

export function guaranteeOf(solver: Solver, options: PartOptions): Guarantee {
  return solver.guaranteeWith?.(options) ?? solver.guarantee;
}
