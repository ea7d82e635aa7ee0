import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { applySettings, readJobFile } from '../io/job-file.ts';
import { REPORT_FILE, writeSummary } from '../io/results.ts';
import { CancelledError, InputError } from '../numerics/failure.ts';
import { type Plan, type PlanInput, parsePlan } from '../scoring/plan.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { type Control, checkAttached, DetachedError, type Engine } from './engine.ts';
import { groupOf } from './group.ts';
import { launch, type Run, type RunOptions } from './run.ts';
import { claimRunFolder, type RunFolder, refuseClash } from './run-folder.ts';
import type { JobControl } from './run-job.ts';
import { CostMeter } from './validate-cost.ts';
import { type Entry, planEntries, type Skipped } from './validate-entries.ts';
import {
  scoreEntries,
  TABLES,
  type ValidationRow,
  type ValidationTrial,
  writeTables,
} from './validate-scores.ts';
import { type Outcome, runTrials, type TrialJob } from './validate-trials.ts';

/** The contents of a validation's summary.json. */
export type ValidationSummary = Pick<Plan, 'seed' | 'trials' | 'level' | 'referenceDraws'> & {
  readonly version: 1;
  readonly status: 'done';
  readonly fingerprint: string;
  readonly rows: readonly ValidationRow[];
  readonly skipped: readonly Skipped[];
};

export interface ValidationResult {
  readonly summary: ValidationSummary;
  /** In the order of trials.csv. */
  readonly trials: readonly ValidationTrial[];
}

/** Any plan may share a folder with another. Each trial's own job guards its results. */
const FINGERPRINT: string = 'validation';
const PLAN_FILE: string = 'plan.yaml';

function guardFolder({ path, summary }: RunFolder): void {
  if (summary && summary.fingerprint !== FINGERPRINT) {
    throw new InputError(
      '--out',
      `${path} holds a run that is no validation. Choose another folder.`,
    );
  }
  const written = [PLAN_FILE, ...Object.values(TABLES)];
  refuseClash(path, summary ? undefined : written.find((name) => existsSync(join(path, name))));
}

/** Here, entries take turns, so that each one's cost is its own. A cluster gets them all at once. */
async function runEntries(
  entries: readonly Entry[],
  engine: Engine,
  control: Control,
): Promise<Map<TrialJob, Outcome>> {
  const outcomes = new Map<TrialJob, Outcome>();
  const all = entries.flatMap(({ trials }) => trials);
  control.watch(() => ({ stage: 'trials', done: outcomes.size, total: all.length }));
  if (!engine.machine) {
    await runTrials(all, engine, control, (trial, outcome) => outcomes.set(trial, outcome));
    return outcomes;
  }
  for (const { folder, trials } of entries) {
    mkdirSync(folder, { recursive: true });
    const meter = new CostMeter(folder);
    await runTrials(trials, engine, control, (trial, outcome) => {
      outcomes.set(trial, outcome);
      if (outcome.status === 'done' && outcome.isNew) {
        meter.charge(outcome.summary.draws);
      }
    }).catch((error) => {
      if (error instanceof CancelledError) {
        meter.charge(0);
      }
      throw error;
    });
  }
  return outcomes;
}

async function carryOut(
  plan: Plan,
  out: string,
  engine: Engine,
  control: Control,
): Promise<ValidationResult> {
  const { entries, skipped } = await planEntries(plan, out);
  const { seed, trials, level, referenceDraws } = plan;
  const heading = { version: 1, status: 'running', fingerprint: FINGERPRINT } as const;
  const group = groupOf(out);

  async function work(): Promise<ValidationResult> {
    writeSummary(out, heading);
    // The trials stay, so an earlier plan's tables can be had again at the cost of scoring.
    for (const name of [...Object.values(TABLES), REPORT_FILE]) {
      rmSync(join(out, name), { force: true });
    }
    writeAtomically(join(out, PLAN_FILE), [stringify(plan)]);
    const grouped: JobControl = { ...control, group, omitsReport: true };
    const outcomes = await runEntries(entries, engine, grouped);
    checkAttached(group, 'trials', [...outcomes.values()]);
    const scored = await scoreEntries(entries, outcomes, plan, control);
    const summary: ValidationSummary = {
      ...heading,
      status: 'done',
      seed,
      trials,
      level,
      referenceDraws,
      rows: scored.rows,
      skipped,
    };
    await writeTables(out, scored.rows, scored.trials);
    (await import('./validate-report.ts')).writeValidationReport(out, PLAN_FILE, summary);
    writeSummary(out, summary);
    return { summary, trials: scored.trials };
  }

  const root = await claimRunFolder(out);
  try {
    guardFolder(root);
    return await work().catch((error: Error) => {
      if (!(error instanceof DetachedError)) {
        const status = error instanceof CancelledError ? 'interrupted' : 'failed';
        writeSummary(out, { ...heading, status, error: error.message });
      }
      throw error;
    });
  } finally {
    root.release();
  }
}

/**
 * Scores solvers on problems whose posteriors are known. `plan` is the path of a plan file, or the
 * same keys as an object. A trial that fails does not stop the rest.
 */
export function validate(plan: string | PlanInput, options: RunOptions): Run<ValidationResult> {
  return launch(options, async (settings) => {
    const written = typeof plan === 'string' ? await readJobFile(plan, 'plan') : plan;
    const checked = parsePlan(applySettings(written, settings));
    return {
      mostThreads: Infinity,
      carryOut: (...rest) => carryOut(checked, ...rest),
    };
  });
}
