import { writeSummary } from '../io/results.ts';
import { CancelledError } from '../numerics/failure.ts';
import { type Computed, type Control, DetachedError, type Engine, type Work } from './engine.ts';
import { type Identity, writeIdentity } from './identity.ts';
import { claimRunFolder, type RunFolder } from './run-folder.ts';

/** What differs between a sampling job and a training one. */
export interface Undertaking<Result> extends Pick<Work, 'pack'> {
  readonly identity: Identity;
  /** Throws if what the folder holds must not be replaced. */
  guard(folder: RunFolder): void;
  /** The result, if what the folder holds gives it with nothing computed. */
  recall?(folder: RunFolder): Promise<Result | undefined>;
  /** Writes the job or recipe, with its defaults filled in. */
  record(): void;
  /** Writes the results, the summary last. */
  publish(computed: Computed, folder: RunFolder): Result | Promise<Result>;
}

/** Holds `out` while the work is computed, and keeps the status in its summary true. */
export async function runInFolder<Result>(
  { pack, identity, guard, recall, record, publish }: Undertaking<Result>,
  out: string,
  engine: Engine,
  control: Control,
): Promise<Result> {
  const { fingerprint } = identity;
  const folder = await claimRunFolder(out);
  let isReporting = false;
  // Finished results stand, with their own job and summary, until longer ones replace them.
  function begin(): void {
    writeIdentity(out, identity);
    isReporting = folder.summary?.status !== 'done';
    if (isReporting) {
      writeSummary(out, { version: 1, status: 'running', fingerprint });
      record();
    }
  }
  try {
    guard(folder);
    const work = { pack, fingerprint, folder, begin };
    return (await recall?.(folder)) ?? (await publish(await engine.compute(work, control), folder));
  } catch (error) {
    if (isReporting && !(error instanceof DetachedError)) {
      const status = error instanceof CancelledError ? 'interrupted' : 'failed';
      writeSummary(out, { version: 1, status, fingerprint, error: (error as Error).message });
    }
    throw error;
  } finally {
    folder.release();
  }
}
