import { z } from 'zod';
import { definitionOf, type PartOptions, schemaOf } from '../../models/definition.ts';
import { createModel, type Model, type Parameters } from '../../models/model.ts';
import type { Device } from '../../models/networks/session.ts';
import { noises } from '../../models/noise/list.ts';
import { operators } from '../../models/operators/list.ts';
import { complexArrayOption, rangeOption } from '../../models/options.ts';
import { priors } from '../../models/priors/list.ts';
import type { Arena } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { refuseNewer } from '../../numerics/newer-version.ts';
import { estimationOptions } from '../../solvers/estimation/options.ts';
import { type Family, guaranteeOf, type Solver } from '../../solvers/family.ts';
import { solvers } from '../../solvers/list.ts';
import { checkFit, usualSolver } from './fit.ts';
import { outputOptions } from './output.ts';
import { isMapping, JOB_VERSION, parseOptions, withKinds } from './parse.ts';

export const jobSchema = z.strictObject({
  version: z.literal(1).default(1),
  seed: z.int().min(0).default(0).describe('fixes every random number'),
  observation: complexArrayOption.describe('the measurement'),
  nan: z
    .enum(['refuse', 'unobserved'])
    .default('refuse')
    .describe('what NaN in the observation means'),
  truth: complexArrayOption.optional().describe('the clean picture, used for metrics only'),
  range: rangeOption
    .optional()
    .describe("black and white; by default an integer file's own range, else [0, 1]"),
  operator: schemaOf(operators).prefault({ kind: 'identity' }),
  noise: schemaOf(noises).prefault({ kind: 'gaussian' }),
  prior: schemaOf(priors).prefault({ kind: 'tv' }),
  solver: schemaOf(solvers).prefault({ kind: 'uhmc' }),
  estimation: estimationOptions.prefault({}),
  output: outputOptions.prefault({}),
});

/** A job as a user writes it. */
export type JobInput = z.input<typeof jobSchema>;
/** A checked job, with every default filled in. */
export type JobSpec = z.output<typeof jobSchema>;

/** Parts whose options may be given without a kind, as by `--set prior.weight=0.1`. */
export const DEFAULT_KINDS: Readonly<Record<string, string>> = {
  noise: 'gaussian',
  prior: 'tv',
};

/** The job's solver. A family's own tasks name the type that its solvers have. */
export function solverOf<Entry extends Solver = Solver>(spec: JobSpec): Entry {
  return definitionOf<Solver>(solvers, spec.solver) as Entry;
}

/** The model of the job's observation, as its solver needs it. */
export function createJobModel(
  spec: JobSpec,
  arena: Arena,
  parameters?: Parameters,
  device?: Device,
): Model {
  const { ignoresNoise } = solverOf(spec);
  return createModel({ ...spec, ignoresNoise }, spec.observation.tensor, arena, parameters, device);
}

/** The options of a job whose solver is known to be of `family`. */
export function optionsIn<Options extends PartOptions>(
  family: Family<Options>,
  spec: JobSpec,
): Options {
  if (solverOf(spec).family.name !== family.name) {
    throw new Error(`${spec.solver.kind} is not of the family ${family.name}.`);
  }
  return spec.solver as PartOptions as Options;
}

/** How many draws the finished job will have. */
export function drawsOf(spec: JobSpec): number {
  const solver = solverOf(spec);
  const isPoint = solver.family.samples && guaranteeOf(solver, spec.solver) === 'point';
  return isPoint ? 1 : solver.family.draws(spec.solver);
}

/** How many threads the job can keep busy. */
export function threadsOf(spec: JobSpec): number {
  return Math.max(solverOf(spec).family.threads(spec.solver), spec.estimation.chains);
}

/** The job's `solver.samples`, if a larger one would extend it. */
export function samplesOf(spec: JobSpec): number | undefined {
  return solverOf(spec).family.samples?.(spec.solver);
}

/** A job apart from its solver, which may then be chosen to fit. */
const partsSchema = jobSchema.extend({ solver: z.unknown().optional() });

/** Checks everything that can be checked without reading a file. */
export function parseJob(value: unknown): JobSpec {
  if (!isMapping(value)) {
    throw new InputError(
      'job',
      'expected keys such as observation, operator and noise. `posteriori init` writes an example.',
    );
  }
  refuseNewer('version', 'the job', value.version, JOB_VERSION);
  const filled = withKinds(value, DEFAULT_KINDS);
  const { solver = {} } = value;
  if (isMapping(solver) && !('kind' in solver)) {
    filled.solver = { kind: usualSolver(parseOptions(partsSchema, filled)), ...solver };
  }
  const spec = parseOptions(jobSchema, filled);
  checkFit(solverOf(spec), spec);
  return spec;
}
