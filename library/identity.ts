// identity.json says which job a folder holds, in a form that every later release can compare.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { recordPathIn } from '../coordinator/local-journal.ts';
import { explainFileError } from '../io/file-error.ts';
import type { Defaults } from '../io/job-defaults.ts';
import { IDENTITY_FILE, readSummary } from '../io/results.ts';
import { InputError } from '../numerics/failure.ts';
import {
  differences,
  fingerprintOf,
  type Keys,
  keysOf,
  restated,
} from '../schedulers/job/identity.ts';
import type { PackedJob } from '../schedulers/job/packed.ts';
import { isMapping } from '../schedulers/job/parse.ts';
import { readVersioned, writeVersioned } from '../storage/versioned-json.ts';
import { checkpointIn } from './run-folder.ts';

const VERSION: number = 1;
const MOST_DIFFERENCES: number = 6;

export interface Identity {
  /** Marks the folder's summary and checkpoint as this job's. It stays what it was at the start. */
  readonly fingerprint: string;
  readonly keys: Keys;
  readonly defaults: Defaults;
}

/** A folder whose job failed and left no work is free for its correction. */
export function holdsWork(out: string): boolean {
  const summary = readSummary(out);
  if (summary && 'files' in summary) {
    return summary.failed < summary.files;
  }
  return (summary && summary.status !== 'failed') || existsSync(recordPathIn(checkpointIn(out)));
}

/** Where the file is missing or damaged, the fingerprints alone tell one job from another. */
function identityIn(out: string): Identity | undefined {
  try {
    const { fingerprint, keys, defaults } = readVersioned(join(out, IDENTITY_FILE), VERSION) ?? {};
    const isWhole = typeof fingerprint === 'string' && isMapping(keys) && isMapping(defaults);
    return isWhole && holdsWork(out) ? ({ fingerprint, keys, defaults } as Identity) : undefined;
  } catch (error) {
    throw explainFileError(error, out, '--out');
  }
}

/** Those with which the work in `out` began. */
export function defaultsIn(out: string): Defaults {
  return identityIn(out)?.defaults ?? {};
}

export function anotherJob(out: string, changes: readonly string[] = []): InputError {
  const more = changes.length > MOST_DIFFERENCES ? ', and more' : '';
  const listed = changes.slice(0, MOST_DIFFERENCES).join(', ');
  return new InputError(
    '--out',
    `${out} holds a different job.${listed && ` It differs in ${listed}${more}.`} Choose another folder, or delete this one.`,
  );
}

/** The identity that `job` has in `out`. Throws if the folder holds the work of another. */
export function identify(job: PackedJob, defaults: Defaults | undefined, out: string): Identity {
  const keys = keysOf(job);
  const held = identityIn(out);
  const changes = held ? differences(restated(held.keys), keys) : [];
  if (changes.length > 0) {
    throw anotherJob(out, changes);
  }
  return {
    fingerprint: held?.fingerprint ?? fingerprintOf(keys),
    keys,
    defaults: { ...defaults, ...held?.defaults },
  };
}

export function writeIdentity(out: string, identity: Identity): void {
  writeVersioned(join(out, IDENTITY_FILE), { version: VERSION, ...identity });
}
