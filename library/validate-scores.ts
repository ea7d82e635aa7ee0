// Scores finished trials against their references, and writes the two tables.
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { CancelledError } from '../numerics/failure.ts';
import { lazy } from '../numerics/lazy.ts';
import { answerOf, METRICS, type Scores, scorer } from '../scoring/metrics.ts';
import { KEPT_DRAWS, type Plan } from '../scoring/plan.ts';
import { type Floor, type Spreads, spreadsOf } from '../scoring/spread.ts';
import { exactDraws, type Trial } from '../scoring/trial.ts';
import type { Guarantee } from '../solvers/family.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import type { Control } from './engine.ts';
import { secondsPerDraw } from './validate-cost.ts';
import type { Entry } from './validate-entries.ts';
import { type Outcome, readAnswer, type TrialJob } from './validate-trials.ts';

export const TABLES = { rows: 'scores.csv', trials: 'trials.csv' } as const;

export type ValidationTrial = {
  readonly problem: string;
  readonly solver: string;
  readonly trial: number;
  /** Its job's results. */
  readonly folder: string;
} & (
  | { readonly status: 'failed'; readonly error: string }
  | {
      readonly status: 'done';
      readonly scores: Scores;
      readonly floor: Scores | null;
      readonly warnings: readonly string[];
    }
);

/** One solver on one problem. Its figures leave out the trials that failed. */
export type ValidationRow = {
  readonly problem: string;
  readonly solver: string;
  readonly kind: string;
  readonly guarantee: Guarantee;
  /** In each trial. */
  readonly draws: number;
  readonly done: number;
  readonly failed: number;
  /** Trials whose job gave a warning. */
  readonly warned: number;
  /** CPU time. It alone differs from run to run, and it is null on a cluster. */
  readonly secondsPerDraw: number | null;
  readonly scores: Spreads;
  /** What as many exact draws score, up to 10,000: the sampling noise. Null for a single draw. */
  readonly floor: Floor | null;
};

function floorDraws({ draws }: Entry): number {
  return Math.min(draws, KEPT_DRAWS);
}

/** All the solvers' answers to one trial share its reference, which is the costly part. */
async function scoreTrial(
  trial: Trial,
  entries: readonly Entry[],
  outcomes: ReadonlyMap<TrialJob, Outcome>,
  { referenceDraws, level }: Plan,
): Promise<ValidationTrial[]> {
  const score = lazy(() => scorer(exactDraws(trial, referenceDraws, 0), trial.problem));
  const floors = new Map<number, Scores>();
  function floorOf(draws: number): Scores {
    const floor = floors.get(draws) ?? score()(answerOf(exactDraws(trial, draws, 1), level));
    floors.set(draws, floor);
    return floor;
  }
  const scored: ValidationTrial[] = [];
  for (const entry of entries) {
    const job = entry.trials[trial.index];
    const { folder } = job;
    const outcome = outcomes.get(job);
    const place = { problem: trial.problem.name, solver: entry.solver, trial: trial.index, folder };
    if (outcome?.status === 'done') {
      scored.push({
        ...place,
        status: 'done',
        scores: score()(await readAnswer(folder)),
        floor: entry.draws > 1 ? floorOf(floorDraws(entry)) : null,
        warnings: outcome.summary.warnings,
      });
    } else if (outcome?.status === 'failed') {
      scored.push({ ...place, ...outcome });
    }
  }
  return scored;
}

function rowOf(entry: Entry, all: readonly ValidationTrial[]): ValidationRow {
  const { solver, kind, guarantee, draws } = entry;
  const problem = entry.problem.name;
  const own = all.filter((trial) => trial.solver === solver && trial.problem === problem);
  const done = own.filter((trial) => trial.status === 'done');
  const floors = done.flatMap(({ floor }) => floor ?? []);
  return {
    problem,
    solver,
    kind,
    guarantee,
    draws,
    done: done.length,
    failed: own.length - done.length,
    warned: done.filter(({ warnings }) => warnings.length > 0).length,
    secondsPerDraw: secondsPerDraw(entry.folder),
    scores: spreadsOf(done.map(({ scores }) => scores)),
    floor: floors.length > 0 ? { draws: floorDraws(entry), ...spreadsOf(floors) } : null,
  };
}

export async function scoreEntries(
  entries: readonly Entry[],
  outcomes: ReadonlyMap<TrialJob, Outcome>,
  plan: Plan,
  { signal, watch }: Control,
): Promise<{ rows: ValidationRow[]; trials: ValidationTrial[] }> {
  const problems = new Set(entries.map(({ problem }) => problem));
  const trials: ValidationTrial[] = [];
  let done = 0;
  watch(() => ({ stage: 'scoring', done, total: problems.size * plan.trials }));
  for (const problem of problems) {
    const rivals = entries.filter((entry) => entry.problem === problem);
    for (let index = 0; index < plan.trials; index++, done++) {
      await setImmediate();
      if (signal.aborted) {
        throw new CancelledError('The run was stopped.');
      }
      trials.push(
        ...(await scoreTrial({ problem, seed: plan.seed, index }, rivals, outcomes, plan)),
      );
    }
  }
  return { rows: entries.map((entry) => rowOf(entry, trials)), trials };
}

async function writeCsv(path: string, records: readonly object[]): Promise<void> {
  const { stringify } = await import('csv-stringify/sync');
  const text = stringify([...records], {
    header: true,
    escape_formulas: true,
    cast: { number: (value) => ({ value: String(value), escape_formulas: false }) },
  });
  writeAtomically(path, [text]);
}

export async function writeTables(
  out: string,
  rows: readonly ValidationRow[],
  trials: readonly ValidationTrial[],
): Promise<void> {
  const wide = rows.map(({ scores, floor, ...row }) => {
    const cells = METRICS.flatMap((name) => [
      [name, scores[name]?.average],
      [`${name}P10`, scores[name]?.p10],
      [`${name}P90`, scores[name]?.p90],
      [`${name}Floor`, floor?.[name]?.average],
    ]);
    return { ...row, ...Object.fromEntries(cells) };
  });
  const long = trials.map((one) => {
    const { problem, solver, trial, status } = one;
    const cells = METRICS.map((name) => [name, 'scores' in one ? one.scores[name] : null]);
    const notes = 'error' in one ? one.error : one.warnings.join(' ');
    return { problem, solver, trial, status, ...Object.fromEntries(cells), notes };
  });
  await writeCsv(join(out, TABLES.rows), wide);
  await writeCsv(join(out, TABLES.trials), long);
}
