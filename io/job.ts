import { dirname, resolve } from 'node:path';
import { priorOf } from '../models/model.ts';
import { ArrayOption, type InputOption, NetworkOption } from '../models/options.ts';
import { CalibrationOption } from '../schedulers/job/calibration.ts';
import { arraysOf } from '../schedulers/job/packed.ts';
import { isMapping } from '../schedulers/job/parse.ts';
import { type JobInput, type JobSpec, parseJob } from '../schedulers/job/spec.ts';
import type { Geometry } from './arrays/nifti/geometry.ts';
import { bindCalibration } from './calibration-file.ts';
import { bindArray } from './job-arrays.ts';
import { type Defaults, parseWithDefaults } from './job-defaults.ts';
import { applySettings, readJobFile } from './job-file.ts';
import { bindNetwork } from './job-networks.ts';

export interface WrittenJob {
  readonly spec: JobSpec;
  /** What its paths are relative to. */
  readonly folder: string;
  /** What was filled in for the keys that it left out. */
  readonly defaults?: Defaults;
}

export interface OpenedJob extends WrittenJob {
  /** As the user wrote it, with `--set` applied. */
  readonly given: unknown;
}

export interface LoadedJob extends WrittenJob {
  readonly spec: JobSpec & { readonly range: [number, number] };
  /** What the user should know about how the files were read. */
  readonly notes: readonly string[];
  /** Where the observation's voxels lie, if its file says so. */
  readonly geometry?: Geometry | null;
}

/** Checks a job file or object, without opening the files that it names. */
export async function openJob(
  job: string | object,
  settings: readonly string[] = [],
  standIns: Partial<JobInput> = {},
): Promise<OpenedJob> {
  const written = typeof job === 'string' ? await readJobFile(job) : job;
  const folder = resolve(typeof job === 'string' ? dirname(job) : '.');
  const given = applySettings(isMapping(written) ? { ...standIns, ...written } : written, settings);
  return { ...parseWithDefaults(parseJob, given), folder, given };
}

/** The job with the defaults that an earlier release gave it, in place of today's. */
export function keepDefaults(job: OpenedJob, earlier: Defaults): OpenedJob {
  return { ...job, ...parseWithDefaults(parseJob, job.given, earlier) };
}

/** Gives an array or a network its contents. An array says what its file told of it. */
export async function bindInput(
  input: InputOption,
  field: string,
  folder: string,
  request?: Parameters<typeof bindArray>[3],
): Promise<Awaited<ReturnType<typeof bindArray>> | undefined> {
  if (input instanceof NetworkOption) {
    await bindNetwork(input, field, folder);
  } else if (input instanceof CalibrationOption) {
    await bindCalibration(input, field, folder);
  }
  return input instanceof ArrayOption ? bindArray(input, field, folder, request) : undefined;
}

/**
 * Reads the job's files, apart from the fields in `skipped`, and settles what they decide. `admit`
 * hears of each array's size from its header, and may throw to refuse it.
 */
export async function loadJob(
  { spec, folder, defaults }: WrittenJob,
  skipped: readonly string[] = [],
  admit?: (field: string, values: number) => void,
): Promise<LoadedJob> {
  let { range } = spec;
  let geometry: LoadedJob['geometry'];
  const notes: string[] = [];
  const inputs = arraysOf(spec).filter(([name]) => !skipped.includes(name));
  for (const [field, input] of inputs) {
    const isObservation = field === 'observation';
    const file = await bindInput(input, field, folder, {
      nan: isObservation ? spec.nan : undefined,
      admit: (values) => admit?.(field, values),
    });
    geometry = isObservation ? file?.geometry : geometry;
    notes.push(...(file?.notes ?? []));
    range ??= isObservation || field === 'truth' ? file?.range : undefined;
  }
  if (inputs.some(([field]) => field.startsWith('prior.'))) {
    // In place, as binding is, so that the files of a dataset share one settled prior.
    const settled = priorOf(spec.prior).settle?.(spec.prior);
    Object.assign(spec.prior, settled?.keys);
    notes.push(...(settled?.notes ?? []));
  }
  return { spec: { ...spec, range: range ?? [0, 1] }, folder, defaults, notes, geometry };
}
