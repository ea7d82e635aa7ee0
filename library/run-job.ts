import type { LoadedJob } from '../io/job.ts';
import {
  type Maps,
  type Summary,
  writeJob,
  writeMaps,
  writeParameterTrace,
  writeSummary,
} from '../io/results.ts';
import { InputError } from '../numerics/failure.ts';
import type { PlainData } from '../numerics/plain-data.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { measure } from '../posterior/metrics.ts';
import type { Findings } from '../schedulers/findings.ts';
import { fingerprintOf, packJob, tensorFromData } from '../schedulers/job/packed.ts';
import { drawsOf, type JobSpec, samplesOf } from '../schedulers/job/spec.ts';
import { blobIdOf } from '../storage/blob-folder.ts';
import { checkJob } from './check-job.ts';
import type { Computed, Control, Engine } from './engine.ts';
import { anotherJob, type RunFolder } from './run-folder.ts';
import { runInFolder } from './run-in-folder.ts';

export interface RunResult {
  readonly summary: Summary;
  readonly maps: Maps;
  /** The draws that `output.draws` kept, as (chain, draw, ...). */
  readonly draws?: Tensor;
}

export function identify(spec: JobSpec): string {
  return fingerprintOf(packJob(spec, { save: blobIdOf }));
}

/** Scores a finished job against its truth and writes its files, the summary last. */
async function publish(
  out: string,
  job: LoadedJob,
  fingerprint: string,
  computed: Computed,
): Promise<RunResult> {
  const { truth, range } = job.spec;
  const { parameterTrace, ...findings } = computed.findings as Findings;
  const tensors = Object.entries(computed.maps).map(([name, map]) => [
    name,
    tensorFromData(map as PlainData),
  ]);
  const { draws, ...maps }: Maps & { draws?: Tensor } = Object.fromEntries(tensors);
  const summary: Summary = {
    format: 1,
    status: 'done',
    ...findings,
    warnings: [...findings.warnings, ...job.notes],
    metrics: truth ? measure(maps, truth.tensor, range) : null,
    fingerprint,
  };
  await writeMaps(out, maps, range);
  if (parameterTrace) {
    writeParameterTrace(out, parameterTrace);
  }
  writeJob(out, job);
  writeSummary(out, summary);
  return { summary, maps, draws };
}

/** Refuses to replace finished results with another job's, or with a shorter run's. */
function guardResults({ path, summary }: RunFolder, spec: JobSpec, fingerprint: string): void {
  if (summary && 'files' in summary) {
    throw anotherJob(path);
  }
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
  job: LoadedJob,
  out: string,
  engine: Engine,
  control: Control,
): Promise<RunResult> {
  const { spec } = job;
  checkJob(spec);
  const fingerprint = identify(spec);
  return runInFolder(
    {
      fingerprint,
      pack: (blobs) => packJob(spec, blobs),
      guard: (folder) => guardResults(folder, spec, fingerprint),
      record: () => writeJob(out, job),
      publish: (computed) => publish(out, job, fingerprint, computed),
    },
    out,
    engine,
    control,
  );
}
