// Jobs that another release of Posteriori stored.
import { NewerVersionError } from '../../numerics/newer-version.ts';
import { VERSION } from '../../proto/contract.ts';
import { lineageOf } from '../../schedulers/list.ts';
import type { Entry } from '../store.ts';
import { type Catalogue, type JobRecord, printOf } from './catalogue.ts';

/** Why this release must leave a job alone: a later one stored it, with keys that are unknown here. */
export function refusalOf({ job, release }: JobRecord): NewerVersionError | undefined {
  try {
    if (release.localeCompare(VERSION, 'en', { numeric: true }) > 0) {
      lineageOf(job);
    }
    return undefined;
  } catch (error) {
    return new NewerVersionError(
      '--coordinator',
      `Posteriori ${release} stored this job, and ${VERSION} cannot read it (${(error as Error).message}). Upgrade the cluster.`,
    );
  }
}

/**
 * A job keeps the id that it was given, but a release that adds an option gives the same job another
 * fingerprint. This reads each stored job by today's schema, so that it is found and not run twice.
 */
export class FormerPrints {
  private readonly byPresent = new Map<string, Set<string>>();
  /** The revision up to which the jobs have been read. */
  private cursor: number = 0;
  private reading: Promise<void> | undefined;

  constructor(private readonly catalogue: Catalogue) {}

  /** The other prints under which jobs with this fingerprint have been stored. */
  async of(fingerprint: string): Promise<string[]> {
    this.reading ??= this.catchUp().finally(() => {
      this.reading = undefined;
    });
    await this.reading;
    return [...(this.byPresent.get(printOf(fingerprint)) ?? [])];
  }

  private async catchUp(): Promise<void> {
    for await (const entry of this.catalogue.jobs.list(this.cursor)) {
      this.note(entry);
      this.cursor = entry.revision;
    }
  }

  private note({ key, value }: Entry<JobRecord>): void {
    try {
      const [former, present] = [printOf(key), printOf(lineageOf(value.job).fingerprint)];
      if (former !== present) {
        this.byPresent.set(present, (this.byPresent.get(present) ?? new Set()).add(former));
      }
    } catch {
      // A job that cannot be read here is the same as none that can be submitted here.
    }
  }
}
