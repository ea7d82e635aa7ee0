import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { LoadedJob, WrittenJob } from '../io/job.ts';
import { firstClashOf, formatsIn, writeFormats } from '../io/result-formats.ts';
import {
  REPORT_FILE,
  type Results,
  readResults,
  resultsOf,
  type Summary,
  writeJob,
  writeParameterTrace,
  writeResults,
  writeSummary,
} from '../io/results.ts';
import { InputError } from '../numerics/failure.ts';
import type { PlainData } from '../numerics/plain-data.ts';
import { measure, reviewTruth } from '../posterior/metrics.ts';
import type { Findings } from '../schedulers/findings.ts';
import { packJob, tensorFromData } from '../schedulers/job/packed.ts';
import { drawsOf, type JobSpec, samplesOf } from '../schedulers/job/spec.ts';
import { blobIdOf } from '../storage/blob-folder.ts';
import { applyCalibration, checkCalibration, isCalibratedAs } from './calibrated.ts';
import { checkJob } from './check-job.ts';
import type { Computed, Control, Engine } from './engine.ts';
import { anotherJob, type Identity, identify } from './identity.ts';
import { type RunFolder, refuseClash } from './run-folder.ts';
import { runInFolder } from './run-in-folder.ts';

export interface RunResult extends Results {
  readonly summary: Summary;
}

export interface JobControl extends Control {
  /** Set for a validation's trials, which are many, and whose cost is measured. */
  readonly omitsReport?: boolean;
  /** Hears of the job's likely mistakes before the work, which may be long. */
  readonly forewarn?: (warning: string) => void;
}

/** The identity that the job has in `out`. Throws if the folder holds the work of another. */
export function identifyJob({ spec, defaults }: WrittenJob, out: string): Identity {
  return identify(packJob(spec, { save: blobIdOf }), defaults, out);
}

/** Writes a finished job's further formats, its job.yaml and its report, and last its summary. */
async function conclude(
  { path, summary: earlier }: RunFolder,
  job: LoadedJob,
  results: Results,
  found: Omit<Summary, 'formats' | 'metrics'>,
  { omitsReport }: JobControl,
): Promise<RunResult> {
  const { truth, range, output } = job.spec;
  // What an earlier run wrote here is written again, so that no file is left stale.
  const kept = earlier && 'formats' in earlier ? formatsIn(path, earlier) : [];
  const { calibration, arrays, warnings } = applyCalibration(path, job.spec, results.maps, earlier);
  const draft: Summary = {
    ...found,
    calibration,
    metrics: truth ? measure(results.maps, truth.tensor, range) : null,
    formats: [...new Set([...kept, ...output.formats])].sort(),
  };
  const notes = [
    ...job.notes,
    ...warnings,
    ...(truth ? reviewTruth(results.maps.mean, truth.tensor) : []),
    ...(await writeFormats(path, results, job, draft)),
  ];
  const summary = { ...draft, warnings: [...new Set([...draft.warnings, ...notes])] };
  writeJob(path, job);
  const all = { ...results, extras: { ...results.extras, ...arrays } };
  if (!omitsReport) {
    (await import('../io/report/run.ts')).writeRunReport(path, job, all, summary);
  }
  writeSummary(path, summary);
  return { summary, ...all };
}

async function publish(
  folder: RunFolder,
  job: LoadedJob,
  fingerprint: string,
  computed: Computed,
  control: JobControl,
): Promise<RunResult> {
  const { parameterTrace, ...findings } = computed.findings as Findings;
  const tensors = Object.entries(computed.maps).map(([name, map]) => [
    name,
    tensorFromData(map as PlainData),
  ]);
  const results = resultsOf(Object.fromEntries(tensors));
  await writeResults(folder.path, results, job.spec.range);
  if (parameterTrace) {
    writeParameterTrace(folder.path, parameterTrace);
  }
  const arrays = Object.keys(computed.maps);
  const found = { version: 1, status: 'done', ...findings, arrays, fingerprint } as const;
  return conclude(folder, job, results, found, control);
}

/** Whether a finished run of this job's fingerprint is the one that the job would end with. */
export function isLongEnough({ draws, diagnostics }: Summary, spec: JobSpec): boolean {
  return draws === drawsOf(spec) || (diagnostics.stoppedEarly === true && draws < drawsOf(spec));
}

/** Whether the finished run in `out` lacks a format or its report, or has another calibration than the job's. */
export function lacksFiles(out: string, summary: Summary, spec: JobSpec): boolean {
  const written = formatsIn(out, summary);
  return (
    spec.output.formats.some((name) => !written.includes(name)) ||
    !isCalibratedAs(summary, spec) ||
    !existsSync(join(out, REPORT_FILE))
  );
}

/** Gives a finished run the files that it lacks, from its NPY files. It needs no checkpoint. */
async function addFiles(
  folder: RunFolder,
  job: LoadedJob,
  control: JobControl,
): Promise<RunResult | undefined> {
  const { path, summary } = folder;
  const isFinished = summary && 'arrays' in summary && isLongEnough(summary, job.spec);
  if (!isFinished || !lacksFiles(path, summary, job.spec)) {
    return undefined;
  }
  const results = await readResults(path, summary);
  return results && conclude(folder, job, results, summary, control);
}

/** Refuses to replace finished results with another job's, or with a shorter run's. */
function guardResults({ path, summary }: RunFolder, spec: JobSpec, fingerprint: string): void {
  if (summary && 'files' in summary) {
    throw anotherJob(path);
  }
  refuseClash(path, summary ? undefined : firstClashOf(path, spec.output.formats));
  if (summary?.status !== 'done') {
    return;
  }
  if (summary.fingerprint !== fingerprint || !('draws' in summary)) {
    throw anotherJob(path);
  }
  const samples = samplesOf(spec);
  if (samples !== undefined && summary.draws > drawsOf(spec)) {
    const least = (summary.draws / drawsOf(spec)) * samples;
    throw new InputError(
      'solver.samples',
      `${path} already holds a run with ${Math.round(least)}. Ask for at least that many, or choose another --out.`,
    );
  }
}

/** Starts, resumes or extends one observation's job in `out`. */
export async function runJob(
  loaded: LoadedJob,
  out: string,
  engine: Engine,
  control: JobControl,
): Promise<RunResult> {
  const { spec } = loaded;
  const doubts = checkJob(spec, engine.machine);
  const job = { ...loaded, notes: [...loaded.notes, ...doubts] };
  for (const doubt of doubts) {
    control.forewarn?.(doubt);
  }
  checkCalibration(spec);
  const identity = identifyJob(job, out);
  const { fingerprint } = identity;
  return runInFolder(
    {
      identity,
      pack: (blobs) => packJob(spec, blobs),
      guard: (folder) => guardResults(folder, spec, fingerprint),
      record: () => writeJob(out, job),
      recall: (folder) => addFiles(folder, job, control),
      publish: (computed, folder) => publish(folder, job, fingerprint, computed, control),
    },
    out,
    engine,
    control,
  );
}
