import { EventEmitter } from 'node:events';
import { schedulerFor } from '../../schedulers/list.ts';
import type { Progress } from '../../schedulers/scheduler.ts';
import type { BlobId } from '../../storage/blobs.ts';
import type { Context } from '../peers.ts';
import { type Entry, onlyNewer } from '../store.ts';
import { describeNeeds } from '../tasks/lanes.ts';
import {
  type Catalogue,
  isJobId,
  isOpen,
  type JobRecord,
  type JobState,
  markKeyOf,
  shareOfGroup,
} from './catalogue.ts';
import { refusalOf } from './releases.ts';
import type { Sealed } from './table.ts';

export interface JobView {
  readonly id: string;
  readonly record: JobRecord;
  readonly state: JobState;
  readonly progress?: Progress;
  readonly note?: string;
}

/** All that a list can say of a job whose records are a later release's. */
export type SealedView = { readonly id: string; readonly note: string };

/** How many records a page looks through. */
const PAGE_SEARCH: number = 2000;

/** What clients can do with stored jobs. It works on the records, so any coordinator serves any job. */
export class Desk {
  private readonly ends: EventEmitter = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly context: Context,
    private readonly catalogue: Catalogue,
    private readonly onOpened: () => void,
  ) {
    context.bus.listen('end', (id) => isJobId(id) && this.ends.emit(id));
  }

  async find(id: string): Promise<JobView | undefined> {
    const entry = isJobId(id) ? await this.catalogue.jobs.read(id) : undefined;
    return entry && this.view(entry);
  }

  private async view({
    key: id,
    value: record,
  }: Omit<Entry<JobRecord>, 'revision'>): Promise<JobView> {
    const { bus, roster } = this.context;
    const state = (await this.catalogue.states.read(id))?.value ?? { status: 'queued' };
    const isLive = state.owner && (await roster.isAlive(state.owner));
    const live = isLive && state.owner ? await bus.ask(state.owner, 'progress', id) : undefined;
    const note = isOpen(state) && !live ? refusalOf(record)?.problem : undefined;
    const progress = live ?? state.progress;
    return { id, record, state, progress, note: note ?? this.lackOf(record, state) };
  }

  private lackOf({ needs }: JobRecord, state: JobState): string | undefined {
    const { roster } = this.context;
    if (!isOpen(state) || roster.canRun(needs) || roster.isForAnotherRelease(needs)) {
      return undefined;
    }
    const lack =
      roster.nodes.length === 0 ? 'No node is connected' : 'No connected node can run it';
    return `${lack}. Start \`posteriori worker\` with ${describeNeeds(needs)}.`;
  }

  /** The job at every beat, and at once when it ends. Undefined if it is unknown or has vanished. */
  async *watch(id: string, signal: AbortSignal): AsyncGenerator<JobView | undefined> {
    let wake = (): void => {};
    let hasEnded = false;
    const hear = (): void => {
      hasEnded = true;
      wake();
    };
    this.ends.on(id, hear);
    try {
      while (!signal.aborted) {
        hasEnded = false;
        const view = await this.find(id);
        yield view;
        if (!view || !isOpen(view.state)) {
          return;
        }
        await new Promise<void>((resolve) => {
          wake = resolve;
          setTimeout(resolve, hasEnded ? 0 : this.context.timing.beatMilliseconds);
        });
      }
    } finally {
      this.ends.off(id, hear);
    }
  }

  /** `next` is where the next page starts, unless this is the last. */
  async list(
    group: string,
    size: number,
    after: number,
  ): Promise<{ views: (JobView | SealedView)[]; next?: number }> {
    const entries: (Entry<JobRecord> | Sealed)[] = [];
    let searched = 0;
    let next: number | undefined;
    for await (const entry of this.catalogue.jobs.listAll(after)) {
      if (!group || ('value' in entry && entry.value.group === group)) {
        entries.push(entry);
      }
      if (entries.length === size || ++searched === PAGE_SEARCH) {
        next = entry.revision;
        break;
      }
    }
    const views = entries.map((entry) =>
      ('value' in entry ? this.view(entry) : Promise.reject(entry.refusal)).catch((error) => ({
        id: entry.key,
        note: onlyNewer(error).problem,
      })),
    );
    return { views: await Promise.all(views), next };
  }

  /** True if the job had not ended. Its owner keeps it until the last checkpoints are saved. */
  async cancel(id: string, record: JobRecord): Promise<boolean> {
    const { marks, states } = this.catalogue;
    const { bus, logger, metrics } = this.context;
    const mark = await marks.read(markKeyOf(id, record));
    const entry = await states.update(id, (state) =>
      isOpen(state) ? { ...state, status: 'cancelled', endedAt: Date.now() } : undefined,
    );
    if (entry) {
      const { owner } = entry.value;
      logger.info({ job: id }, 'job cancelled');
      bus.announce('end', id);
      owner ? await bus.ask(owner, 'cancel', id) : metrics.jobs.inc({ status: 'cancelled' });
    }
    if (mark) {
      await marks.remove(mark);
    }
    return entry !== undefined;
  }

  async cancelGroup(group: string): Promise<number> {
    const { marks, jobs } = this.catalogue;
    let count = 0;
    for await (const { key } of marks.list(0, shareOfGroup(group))) {
      const [, id] = key.split('.');
      const entry = await jobs.read(id);
      count += Number(entry !== undefined && (await this.cancel(id, entry.value)));
    }
    return count;
  }

  /** Has a finished job compute a lost result again. */
  async recompute({ id, record }: JobView, blob: BlobId): Promise<void> {
    await this.catalogue.states.update(id, (state) => {
      if (state?.status !== 'done') {
        return undefined;
      }
      const scheduler = schedulerFor(record.job, state.snapshot);
      scheduler.lose(blob);
      return { status: 'queued', snapshot: scheduler.snapshot() };
    });
    this.context.logger.warn({ job: id, blob }, 'result missing or damaged');
    await this.catalogue.mark(id, record);
    this.onOpened();
  }
}
