import { NewerVersionError } from '../../numerics/newer-version.ts';
import type { Entry } from '../store.ts';
import type { OpenMark } from './catalogue.ts';
import { OwnedJob, type Ownership } from './owned-job.ts';

/** A coordinator holds this many jobs for each of the cluster's threads, within these bounds. */
const JOBS_PER_THREAD: number = 2;
const FEWEST_JOBS: number = 32;
const MOST_JOBS: number = 4096;
/** A search from the start finds whatever lost news has hidden. */
const LEASES_PER_SEARCH: number = 30;

/**
 * Takes open jobs from the store, group by group in turn, and holds a bounded number. Of those that
 * wait it knows only how far it has read in each group.
 */
export class Admission {
  readonly owned = new Map<string, OwnedJob>();
  /** For each group that may have more, the last mark that was read. The next to be served is first. */
  private readonly cursors = new Map<string, number>();
  private readonly counts = new Map<string, number>();
  private readonly runs = new Set<Promise<void>>();
  private newest: number = 0;
  private wanted = { fill: false, discover: false, restart: true };
  private isBusy: boolean = false;
  private isClosing: boolean = false;
  private beats: number = 0;

  constructor(private readonly context: Ownership) {}

  /** Looks for jobs that have been submitted since it last looked. */
  discover(): void {
    this.wanted.discover = true;
    void this.work();
  }

  /** Looks at every open job again, since one that was passed over may now be free or runnable. */
  restart(): void {
    this.wanted.restart = true;
    this.discover();
  }

  /** The same at the next beat, so that many reasons to look make one search. */
  restartSoon(): void {
    this.wanted.restart = true;
  }

  beat(): void {
    for (const job of this.owned.values()) {
      job.beat();
    }
    const period = LEASES_PER_SEARCH * this.context.timing.beatsPerLease;
    this.wanted.restart ||= ++this.beats % period === 0;
    this.discover();
  }

  private async work(): Promise<void> {
    if (this.isBusy) {
      return;
    }
    this.isBusy = true;
    try {
      while ((this.wanted.fill || this.wanted.discover) && !this.isClosing) {
        const { discover, restart } = this.wanted;
        this.wanted = { fill: false, discover: false, restart: restart && !discover };
        if (discover) {
          await this.findGroups(restart);
        }
        await this.fill();
      }
    } catch (error) {
      this.wanted.restart = true;
      this.context.logger.warn({ error: (error as Error).message }, 'open jobs cannot be read');
    }
    this.isBusy = false;
  }

  private async findGroups(isRestart: boolean): Promise<void> {
    if (isRestart) {
      this.newest = 0;
      this.cursors.clear();
    }
    for await (const { key, revision } of this.context.catalogue.marks.list(this.newest)) {
      const [share] = key.split('.');
      this.newest = revision;
      if (!this.cursors.has(share)) {
        this.cursors.set(share, revision - 1);
        // A long search must not keep the nodes waiting.
        await this.fill();
      }
    }
  }

  private get limit(): number {
    const wanted = JOBS_PER_THREAD * this.context.roster.threads;
    return Math.min(MOST_JOBS, Math.max(FEWEST_JOBS, wanted));
  }

  /** A group that has nothing here gets in beyond the limit, so that it need not wait for a place. */
  private hasRoom(share: string): boolean {
    const count = this.counts.get(share) ?? 0;
    return count === 0 || (count < this.limit / this.cursors.size && this.owned.size < this.limit);
  }

  private async fill(): Promise<void> {
    // A group that is served moves to the back, where this same loop comes to it again.
    for (const [share, cursor] of this.cursors) {
      if (this.isClosing || this.owned.size >= 2 * this.limit) {
        return;
      }
      if (this.hasRoom(share)) {
        const { value: mark } = await this.context.catalogue.marks.list(cursor, share).next();
        this.cursors.delete(share);
        if (mark) {
          this.cursors.set(share, mark.revision);
          this.take(mark);
        }
      }
    }
  }

  private take(mark: Entry<OpenMark>): void {
    const job = new OwnedJob(this.context, mark);
    const { id, share } = job;
    if (this.isClosing || !this.context.roster.canRun(mark.value.needs)) {
      return;
    }
    const held = this.owned.get(id);
    if (held) {
      held.isMarkedAgain ||= held.mark.revision !== mark.revision;
      return;
    }
    this.owned.set(id, job);
    this.counts.set(share, (this.counts.get(share) ?? 0) + 1);
    const run = job
      .run()
      .catch((error: Error) => {
        this.context.logger.warn({ job: id, error: error.message }, 'job dropped');
        return !(error instanceof NewerVersionError);
      })
      .then((isUnfinished) => {
        this.runs.delete(run);
        this.forget(job, isUnfinished || job.isMarkedAgain);
      });
    this.runs.add(run);
  }

  private forget({ id, share }: OwnedJob, isUnfinished: boolean): void {
    const left = (this.counts.get(share) ?? 1) - 1;
    left > 0 ? this.counts.set(share, left) : this.counts.delete(share);
    this.owned.delete(id);
    // It is looked for at the next beat and not now, in case it would only be dropped again.
    this.wanted.restart ||= isUnfinished;
    this.wanted.fill = true;
    void this.work();
  }

  /** Has every job checkpoint, and gives it up. */
  async close(): Promise<void> {
    this.isClosing = true;
    for (const job of this.owned.values()) {
      job.stop();
    }
    await Promise.all(this.runs);
  }
}
