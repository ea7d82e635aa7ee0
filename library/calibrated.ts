// Applies a calibration to a job, if it was fitted for that job's model.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { encodeNpy } from '../io/arrays/npy.ts';
import { bindCalibration } from '../io/calibration-file.ts';
import type { WrittenJob } from '../io/job.ts';
import type { Defaults } from '../io/job-defaults.ts';
import type { Maps, Summary } from '../io/results.ts';
import { NetworkOption } from '../models/options.ts';
import { InputError } from '../numerics/failure.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { correct } from '../posterior/calibration.ts';
import { measure } from '../posterior/metrics.ts';
import { differences, type Keys, restated, storedHashOf } from '../schedulers/job/identity.ts';
import { arraysOf, specToJson } from '../schedulers/job/packed.ts';
import { drawsOf, type JobSpec, parseJob } from '../schedulers/job/spec.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { blobIdOf } from '../storage/blob-folder.ts';

const FIELD: string = 'output.calibration';
const NAMES = { lower: 'lower-calibrated', upper: 'upper-calibrated' } as const;
/** How the draws are counted and shared out, which leaves their law as it is. */
const LENGTH_KEYS: readonly string[] = ['samples', 'until', 'chains', 'shards', 'batch'];
/** Bounds from this many times more or fewer draws are no longer those that were corrected. */
const DRAWS_SLACK: number = 2;

function decidingKeys(spec: JobSpec): object {
  const { operator, noise, prior, estimation, range } = spec;
  const solver = Object.entries(spec.solver).filter(([key]) => !LENGTH_KEYS.includes(key));
  const keys = { operator, noise, prior, solver: Object.fromEntries(solver), estimation };
  // Of the priors, only a network is told black and white.
  const hasNetwork = arraysOf(prior).some(([, input]) => input instanceof NetworkOption);
  return hasNetwork ? { ...keys, range } : keys;
}

/** For a job whose files have been read. */
export function modelKeysOf(spec: JobSpec): Keys {
  return specToJson(decidingKeys(spec), (input) => blobIdOf(input.pack())) as Keys;
}

/** Throws unless the job's calibration, if it has one, was fitted for its model and level. */
export function checkCalibration(spec: JobSpec): void {
  const { calibration, level } = spec.output;
  if (!calibration) {
    return;
  }
  const { model, level: fitted } = calibration.value;
  if (level !== fitted) {
    throw new InputError(
      FIELD,
      `${calibration.label} corrects intervals of level ${fitted}. Set output.level to that, or calibrate again.`,
    );
  }
  const changes = differences(restated(model, restateModel), modelKeysOf(spec));
  if (changes.length > 0) {
    throw new InputError(
      FIELD,
      `${calibration.label} was fitted for another ${changes.join(', ')}. Use the job that was calibrated, or calibrate this one.`,
    );
  }
}

function restateModel(model: Keys): Keys {
  return specToJson(decidingKeys(parseJob({ ...model, observation: 0 })), storedHashOf) as Keys;
}

/** Those of a job's defaults that its calibration depends on. */
export function modelDefaultsOf({ spec, defaults = {} }: WrittenJob): Defaults {
  const parts = Object.keys(decidingKeys(spec));
  const entries = Object.entries(defaults).filter(([path]) => parts.includes(path.split('.')[0]));
  return Object.fromEntries(entries);
}

/** The defaults of the job for which this job's calibration was fitted, if it has one. */
export async function calibratedDefaults({ spec, folder }: WrittenJob): Promise<Defaults> {
  const { calibration } = spec.output;
  if (!calibration) {
    return {};
  }
  await bindCalibration(calibration, FIELD, folder);
  return calibration.value.defaults;
}

export function isCalibratedAs({ calibration }: Summary, { output }: JobSpec): boolean {
  return calibration?.scale === output.calibration?.value.scale;
}

/** Writes the corrected bounds, or removes those of a calibration that the job no longer has. */
export function applyCalibration(
  out: string,
  spec: JobSpec & { readonly range: [number, number] },
  { mean, lower, upper }: Maps,
  earlier: object | undefined,
): { calibration?: Summary['calibration']; arrays: Record<string, Tensor>; warnings: string[] } {
  const stored = spec.output.calibration?.value;
  if (!(stored && lower && upper)) {
    for (const name of earlier && 'calibration' in earlier ? Object.values(NAMES) : []) {
      rmSync(join(out, `${name}.npy`), { force: true });
    }
    return { arrays: {}, warnings: [] };
  }
  const bounds = correct({ mean, lower, upper }, stored);
  const arrays = { [NAMES.lower]: bounds.lower, [NAMES.upper]: bounds.upper };
  for (const [name, array] of Object.entries(arrays)) {
    writeAtomically(join(out, `${name}.npy`), [encodeNpy(array)]);
  }
  const { truth, range } = spec;
  const coverage = truth ? measure({ mean, ...bounds }, truth.tensor, range).coverage : null;
  const isOff = Math.abs(Math.log(drawsOf(spec) / stored.draws)) > Math.log(DRAWS_SLACK);
  const warning = `The calibration was fitted with ${stored.draws} draws, and this job has ${drawsOf(spec)}, so its promise does not hold. Calibrate with as many.`;
  return {
    calibration: { scale: stored.scale, pictures: stored.pictures, coverage },
    arrays,
    warnings: isOff ? [warning] : [],
  };
}
