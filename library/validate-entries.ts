// A plan's pairs of a solver and a problem, checked before any of them is run.
import { join } from 'node:path';
import type { LoadedJob } from '../io/job.ts';
import { readSummary } from '../io/results.ts';
import { InputError } from '../numerics/failure.ts';
import { drawsOf, solverOf } from '../schedulers/job/spec.ts';
import { jobOf, type Plan } from '../scoring/plan.ts';
import type { Problem } from '../scoring/problem.ts';
import { problems } from '../scoring/problems/list.ts';
import { type Guarantee, guaranteeOf } from '../solvers/family.ts';
import { checkJob } from './check-job.ts';
import { identifyJob } from './run-job.ts';
import { loadTrial, type TrialJob } from './validate-trials.ts';

/** One solver on one problem. */
export interface Entry {
  readonly problem: Problem;
  /** The plan's name for it. */
  readonly solver: string;
  readonly kind: string;
  readonly guarantee: Guarantee;
  /** In each trial. */
  readonly draws: number;
  readonly folder: string;
  readonly trials: readonly TrialJob[];
}

/** A solver that does not fit a problem. */
export type Skipped = {
  readonly problem: string;
  readonly solver: string;
  readonly reason: string;
};

/** Trials, problems and solvers may be added to a folder, and `samples` may grow. */
function guardEarlier({ folder, draws, trials }: Entry, first: LoadedJob): void {
  identifyJob(first, trials[0].folder);
  for (const trial of trials) {
    const summary = readSummary(trial.folder);
    if (summary && 'draws' in summary && summary.draws > draws) {
      throw new InputError(
        'solver.samples',
        `${folder} holds trials of ${summary.draws} draws, and this asks for ${draws}. Ask for at least as many, or choose another --out.`,
      );
    }
  }
}

async function entryOf(
  plan: Plan,
  solver: string,
  problem: Problem,
  out: string,
): Promise<Entry | InputError> {
  const folder = join(out, 'runs', solver, problem.name);
  const trials = Array.from(
    { length: plan.trials },
    (_, index): TrialJob => ({
      folder: join(folder, String(index).padStart(4, '0')),
      name: `Trial ${index} of ${solver} on ${problem.name}`,
      job: () => jobOf({ problem, seed: plan.seed, index }, plan.solvers[solver], plan.level),
    }),
  );
  let first: LoadedJob;
  try {
    first = await loadTrial(trials[0]);
    checkJob(first.spec);
  } catch (error) {
    if (error instanceof InputError && error.field !== '--out') {
      return error;
    }
    throw error;
  }
  const { spec } = first;
  const { kind } = spec.solver;
  const guarantee = guaranteeOf(solverOf(spec), spec.solver);
  const draws = guarantee === 'point' ? 1 : drawsOf(spec);
  const entry = { problem, solver, kind, guarantee, draws, folder, trials };
  guardEarlier({ ...entry, draws: drawsOf(spec) }, first);
  return entry;
}

/** A solver is refused if it fits none of the problems, as it is when an option of its is wrong. */
export async function planEntries(
  plan: Plan,
  out: string,
): Promise<{ entries: Entry[]; skipped: Skipped[] }> {
  const entries: Entry[] = [];
  const skipped: Skipped[] = [];
  const chosen = problems.filter(({ name }) => plan.problems.includes(name));
  const names = Object.keys(plan.solvers);
  for (const solver of names) {
    const refusals: InputError[] = [];
    for (const problem of chosen) {
      const entry = await entryOf(plan, solver, problem, out);
      if (entry instanceof InputError) {
        refusals.push(entry);
        skipped.push({ problem: problem.name, solver, reason: entry.message });
      } else {
        entries.push(entry);
      }
    }
    if (refusals.length === chosen.length) {
      const [{ field, problem }] = refusals;
      const own = names.length > 1 ? field.replace(/^solver\b/, `solvers.${solver}`) : field;
      throw new InputError(own, problem);
    }
  }
  const place = ({ problem }: Entry): number => chosen.indexOf(problem);
  return { entries: entries.sort((a, b) => place(a) - place(b)), skipped };
}
