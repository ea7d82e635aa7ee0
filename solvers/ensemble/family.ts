import { z } from 'zod';
import type { OptionsSchema } from '../../models/definition.ts';
import type { Model } from '../../models/model.ts';
import { type Auto, countOrAuto } from '../../models/options.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { MAX_VALUES } from '../../numerics/limits.ts';
import type { PlainData } from '../../numerics/plain-data.ts';
import type { Family, Solver } from '../family.ts';
import type { Tuning } from '../solver.ts';
import { type Ensemble, MOST_PARTICLES, type Resident } from './ensemble.ts';
import type { Smc } from './smc.ts';

/**
 * An algorithm over an ensemble, as one member of a gang runs it. All that lasts from one step to
 * the next is in `resident` and `shared`.
 */
export interface EnsembleMethod {
  /** The state of this member's particles. */
  readonly resident: Readonly<Record<string, Resident>>;
  /** The state that all members keep alike. */
  readonly shared: PlainData;
  /** Present where the particles have weights. */
  readonly smc?: Smc;
  init(): void;
  /** `index` counts from 0. Says whether there is another step. */
  step(index: number): Promise<boolean>;
  /** At the end, for each of this member's particles: the same number of unknowns, in a row. */
  draws(): readonly Vector[];
  tuning?(): Tuning;
}

export interface EnsembleContext {
  readonly model: Model;
  readonly ensemble: Ensemble;
  readonly arena: Arena;
}

/** A solver of the family `ensembles`. */
export interface EnsembleDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Solver<Schema> {
  /** About how many steps it takes, for showing progress. */
  steps(options: z.output<Schema>): number;
  create(options: z.output<Schema>, context: EnsembleContext): EnsembleMethod;
}

export interface EnsembleOptions {
  readonly kind: string;
  readonly particles: number;
  readonly islands: number;
  readonly shards: Auto<number>;
  /** The draws kept of each particle, in a solver that keeps more than the last. */
  readonly snapshots?: number;
}

const USUAL_SHARDS: number = 8;
/** A smaller shard would waste the network's batches. */
const PARTICLES_PER_SHARD: number = 8;

export function shardCount({ particles, shards }: EnsembleOptions): number {
  return shards === 'auto'
    ? Math.min(USUAL_SHARDS, Math.ceil(particles / PARTICLES_PER_SHARD))
    : Math.min(shards, particles);
}

export const ensembleFamily: Family<EnsembleOptions> = {
  name: 'ensembles',
  needsFixedPrior: true,
  draws: ({ particles, islands, snapshots = 1 }) => particles * islands * snapshots,
  threads: (options) => options.islands * shardCount(options),
};

/** The refusals that all ensembles share. */
export function checkEnsemble(options: EnsembleOptions, model: Model): void {
  const width = Math.max(model.size, model.observation.length);
  const draws = ensembleFamily.draws(options);
  const values = Math.max(options.particles * width, draws * model.size);
  if (values > MAX_VALUES) {
    const most = Math.floor((options.particles * MAX_VALUES) / values);
    throw new InputError(
      'solver.particles',
      `the ensemble would hold ${values} values, past the limit of ${MAX_VALUES}. ` +
        (most > 1 ? `Ask for at most ${most}, or crop the picture.` : 'Crop the picture.'),
    );
  }
}

type EnsembleShape = Record<'particles' | 'islands', z.ZodDefault<z.ZodInt>> & {
  shards: z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>>;
};

/** The options that every ensemble has, with one solver's default size. */
export function ensembleOptions(particles: number): EnsembleShape {
  return {
    particles: z
      .int()
      .min(2)
      .max(MOST_PARTICLES)
      .default(particles)
      .describe('particles in each island'),
    islands: z
      .int()
      .min(1)
      .max(256)
      .default(1)
      .describe('independent ensembles, merged at the end'),
    shards: countOrAuto(1, 256)
      .default('auto')
      .describe('the most threads that can share an island; auto is up to 8'),
  };
}
