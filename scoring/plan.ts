// What to validate: which solvers, on which problems, how many times.
import { z } from 'zod';
import { entriesOf, kindOf } from '../models/definition.ts';
import { InputError } from '../numerics/failure.ts';
import { isMapping, parseOptions } from '../schedulers/job/parse.ts';
import type { JobInput } from '../schedulers/job/spec.ts';
import { drawFamily } from '../solvers/draws/family.ts';
import { solvers } from '../solvers/list.ts';
import { jobPrior } from './prior.ts';
import { problems } from './problems/list.ts';
import { simulateTrial, type Trial } from './trial.ts';

const MOST_TRIALS: number = 10_000;
/** The CMD and the MMD see at most this many of a solver's draws. The MMD's cost is their square. */
export const KEPT_DRAWS: number = 10_000;
/** A picture's few dozen independent draws would score little but their own noise. */
const USUAL_SAMPLES: number = 1000;
/** A solver's name becomes a folder's, on file systems that ignore case too. */
const NAME: RegExp = /^[a-z0-9][a-z0-9_-]{0,63}$/;

const problemNames: string[] = problems.map(({ name }) => name);
const solverOptions = z.record(z.string(), z.unknown(), {
  error: 'expected keys and values, such as { kind: tds }',
});

export const planSchema = z.strictObject({
  version: z.literal(1).default(1),
  seed: z
    .int()
    .min(0)
    .max(2 ** 32 - 1)
    .default(0)
    .describe('fixes the trials and every random number'),
  problems: z
    .array(z.enum(problemNames))
    .min(1)
    .default(problemNames)
    .describe('which to score on'),
  trials: z.int().min(1).max(MOST_TRIALS).default(20).describe('observations of each problem'),
  solver: solverOptions.default({}).describe('the one solver, or what all of `solvers` share'),
  solvers: z
    .record(z.string(), solverOptions.nullable())
    .optional()
    .describe('options by name; a name stands for the kind unless one is given'),
  level: z.number().gt(0).lt(1).default(0.9).describe('of the intervals whose coverage is scored'),
  referenceDraws: z.int().min(100).max(100_000).default(10_000).describe('exact draws per trial'),
});

/** A plan as a user writes it. */
export type PlanInput = z.input<typeof planSchema>;

type SolverOptions = Readonly<Record<string, unknown>>;

export type Plan = Omit<z.output<typeof planSchema>, 'solver' | 'solvers'> & {
  /** Each is checked with its first job. */
  readonly solvers: Readonly<Record<string, SolverOptions>>;
};

function withDefaults(name: string, given: SolverOptions): SolverOptions {
  const options = { kind: name, ...given };
  const family = entriesOf(solvers).find((solver) => kindOf(solver) === options.kind)?.family;
  return family?.name === drawFamily.name
    ? { kind: name, samples: USUAL_SAMPLES, ...given }
    : options;
}

export function parsePlan(value: unknown): Plan {
  if (!isMapping(value)) {
    throw new InputError('plan', 'expected keys such as solver, problems and trials.');
  }
  const { solver, solvers: named, ...plan } = parseOptions(planSchema, value);
  const entries = Object.entries(named ?? (solver.kind ? { [String(solver.kind)]: {} } : {}));
  if (entries.length === 0) {
    throw new InputError('solver.kind', 'is missing. Name a solver: `posteriori list` shows them.');
  }
  const misnamed = entries.find(([name]) => !NAME.test(name));
  if (misnamed) {
    throw new InputError(
      named ? 'solvers' : 'solver.kind',
      `${JSON.stringify(misnamed[0].slice(0, 80))} cannot name a solver. Use up to 64 lower-case letters, digits and hyphens.`,
    );
  }
  return {
    ...plan,
    problems: [...new Set(plan.problems)],
    solvers: Object.fromEntries(
      entries.map(([name, own]) => [name, withDefaults(name, { ...solver, ...own })]),
    ),
  };
}

/** An ordinary job. It holds the trial's observation, and neither its truth nor its reference. */
export function jobOf(trial: Trial, solver: SolverOptions, level: number): JobInput {
  const { problem, seed, index } = trial;
  return {
    // With one seed for all, the trials would repeat one Monte Carlo error and not average it.
    seed: seed * MOST_TRIALS + index,
    observation: simulateTrial(trial).observation,
    ...problem.instrument,
    prior: jobPrior(problem.prior),
    solver: solver as JobInput['solver'],
    output: { level, draws: KEPT_DRAWS },
  };
}
