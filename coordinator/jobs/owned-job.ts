import { CancelledError, failureOf } from '../../numerics/failure.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { schedulerFor } from '../../schedulers/list.ts';
import type { Progress, Scheduler } from '../../schedulers/scheduler.ts';
import { LostBlobError } from '../../storage/blobs.ts';
import { JobDriver } from '../job-driver.ts';
import type { Context } from '../peers.ts';
import { type Entry, onlyNewer } from '../store.ts';
import type { QueueDispatcher } from '../tasks/queue-dispatcher.ts';
import { JobTickets } from '../tasks/ticket.ts';
import {
  type Catalogue,
  isOpen,
  type JobRecord,
  type JobState,
  type OpenMark,
} from './catalogue.ts';
import { ClusterJournal } from './cluster-journal.ts';
import { refusalOf } from './releases.ts';

export interface Ownership extends Context {
  readonly catalogue: Catalogue;
  readonly dispatcher: QueueDispatcher;
  /** For jobs that name none. */
  readonly checkpointSeconds: number;
  /** Aborts when the coordinator can wait no longer for the store. */
  readonly closed: AbortSignal;
}

/** How a run's end changes the job's state. One that was only stopped goes back to the queue. */
function conclusionOf(error: unknown, { job }: JobRecord): (state: JobState) => JobState {
  if (error instanceof CancelledError) {
    return (state) => (state.status === 'running' ? { ...state, status: 'queued' } : state);
  }
  const lost = error instanceof LostBlobError ? error.blob : undefined;
  const lostInput = Object.keys(job.arrays).find((field) => job.arrays[field] === lost);
  const failure = failureOf(error);
  return (state) => ({ ...state, status: 'failed', failure, lostInput, endedAt: Date.now() });
}

/** A job from the moment that a coordinator tries to take it until it gives it up. */
export class OwnedJob {
  readonly id: string;
  readonly share: string;
  /** It was submitted again while it was held, perhaps just as it ended. */
  isMarkedAgain: boolean = false;
  private readonly stopping = new AbortController();
  private driver: JobDriver | undefined;
  private journal: ClusterJournal | undefined;
  private fault: Error | undefined;

  constructor(
    private readonly context: Ownership,
    readonly mark: Entry<OpenMark>,
  ) {
    [this.share, this.id] = mark.key.split('.');
  }

  progress(): Progress | undefined {
    return this.driver?.progress();
  }

  beat(): void {
    this.journal?.beat();
    if (this.context.roster.isForAnotherRelease(this.mark.value.needs)) {
      this.stop();
    }
  }

  stop(): void {
    this.stopping.abort();
  }

  /** True if the job was given up unfinished, and so must be looked for again. */
  async run(): Promise<boolean> {
    const { catalogue, roster, bus, logger, metrics } = this.context;
    const { id } = this;
    const [record, seen] = await Promise.all([catalogue.jobs.read(id), catalogue.states.read(id)]);
    if (!record || !isOpen(seen?.value)) {
      await catalogue.marks.remove(this.mark);
      return false;
    }
    const refusal = refusalOf(record.value);
    if (refusal) {
      throw refusal;
    }
    const former = seen?.value.owner;
    if (former && former !== bus.self && (await roster.isAlive(former))) {
      return false;
    }
    const claimed = await catalogue.states.update(
      id,
      (state) =>
        isOpen(state) && (!state?.owner || state.owner === former)
          ? { ...state, status: 'running', owner: bus.self }
          : undefined,
      seen ?? null,
    );
    if (!claimed) {
      return false;
    }
    logger.info({ job: id, group: record.value.group || undefined, former }, 'job taken');
    const state = await this.drive(record.value, claimed);
    const status = state?.status ?? 'taken over';
    logger.info({ job: id, status, failure: state?.failure }, 'job given up');
    if (isOpen(state)) {
      bus.announce('vacancy', id);
      return true;
    }
    metrics.jobs.inc({ status });
    bus.announce('end', id);
    await catalogue.marks.remove(this.mark);
    return false;
  }

  private async drive(record: JobRecord, claimed: Entry<JobState>): Promise<JobState | undefined> {
    const { catalogue, dispatcher, closed, checkpointSeconds } = this.context;
    const snapshot = claimed.value.snapshot ?? (await this.inherit(record));
    let scheduler: Scheduler;
    try {
      scheduler = schedulerFor(record.job, snapshot);
    } catch (error) {
      const failed = { ...conclusionOf(error, record)(claimed.value), owner: undefined };
      return (await catalogue.states.update(this.id, () => failed, claimed))?.value;
    }
    this.journal = new ClusterJournal(this.context, catalogue, scheduler, claimed, (cause) => {
      this.fault ??= cause;
      this.stop();
    });
    const tickets = new JobTickets({
      id: this.id,
      share: this.share,
      inputs: new Set(Object.values(record.job.arrays)),
      checkpointSeconds: record.checkpointSeconds ?? checkpointSeconds,
      device: record.needs?.device,
    });
    this.driver = new JobDriver(scheduler, dispatcher.dispatcherFor(tickets), this.journal);
    const conclude = await this.driver.run(this.stopping.signal).then(
      (outcome) =>
        (state: JobState): JobState => ({ ...state, status: 'done', outcome, endedAt: Date.now() }),
      (error) => conclusionOf(this.fault ?? error, record),
    );
    return this.journal.release(conclude, closed);
  }

  /** Copies the checkpoints of the longest shorter job that still has any, and gives its snapshot. */
  private async inherit({ job, shorter }: JobRecord): Promise<Json | undefined> {
    const { catalogue, store, logger } = this.context;
    for (const parent of shorter) {
      const state = await catalogue.states.read(parent).catch((error) => void onlyNewer(error));
      const snapshot = state?.value.snapshot;
      if (snapshot) {
        const scheduler = schedulerFor(job, snapshot);
        const inputs = Object.values(job.arrays);
        for (const blob of scheduler.blobs().filter((id) => !inputs.includes(id))) {
          try {
            await store.shelf(this.id).write(store.shelf(parent).read(blob), blob);
          } catch (error) {
            if (!(error instanceof LostBlobError)) {
              throw error;
            }
            scheduler.lose(blob);
          }
        }
        logger.info({ job: this.id, parent }, 'job extends a shorter one');
        return scheduler.snapshot();
      }
    }
    return undefined;
  }
}
