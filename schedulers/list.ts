// Which scheduler drives which kind of job. A coordinator knows jobs only through this file.
import type { Json } from '../numerics/plain-data.ts';
import { ChainScheduler } from './chains.ts';
import { DrawScheduler } from './draws.ts';
import { EnsembleScheduler } from './ensemble.ts';
import { fingerprintOf, keysOf } from './job/identity.ts';
import type { PackedJob } from './job/packed.ts';
import { isTraining, recipeOf } from './job/recipe.ts';
import { parseJob, samplesOf, solverOf } from './job/spec.ts';
import type { Scheduler } from './scheduler.ts';
import { SoulScheduler } from './soul.ts';
import { TrainingScheduler } from './training.ts';

/** Jobs with one fingerprint differ only in length, and a longer one can extend a shorter one. */
export type Lineage = { readonly fingerprint: string; readonly length: number };

/** By the name of the solver's family. */
const schedulers: Readonly<Record<string, new (job: PackedJob, snapshot?: Json) => Scheduler>> = {
  chains: ChainScheduler,
  estimation: SoulScheduler,
  ensembles: EnsembleScheduler,
  draws: DrawScheduler,
};

/** `snapshot` is the job's own, or that of a shorter job with its fingerprint. */
export function schedulerFor(job: PackedJob, snapshot?: Json): Scheduler {
  if (isTraining(job)) {
    return new TrainingScheduler(job, snapshot);
  }
  return new schedulers[solverOf(parseJob(job.spec)).family.name](job, snapshot);
}

export function lineageOf(job: PackedJob): Lineage {
  const length = isTraining(job) ? recipeOf(job.spec).steps : samplesOf(parseJob(job.spec));
  return { fingerprint: fingerprintOf(keysOf(job)), length: length ?? 1 };
}
