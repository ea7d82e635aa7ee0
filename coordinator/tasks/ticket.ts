import type { RunningTask } from '../../schedulers/dispatcher.ts';
import type { Needs, Task, TaskReport } from '../../schedulers/task.ts';
import type { BlobId } from '../../storage/blobs.ts';
import type { Attempt, Ending, Verdict } from '../peers.ts';
import { laneOf } from './lanes.ts';

/** After this many lost attempts a task runs alone, so that its neighbours stop sharing its fate. */
const LOSSES_BEFORE_ALONE: number = 2;
const MOST_LOSSES: number = 5;
/** A holder that has missed this many beats has no prior right when its task is delivered again. */
const DOUBTFUL_BEATS: number = 2;
/** A task is slow below this share of the best pace, or beyond this many segments' time. */
const SLOW_SHARE: number = 0.5;
const OVERDUE_SEGMENTS: number = 3;

/** What a job's tickets have in common. */
interface Terms extends Pick<Needs, 'device'> {
  readonly id: string;
  /** The group whose share of the cluster it uses. */
  readonly share: string;
  readonly inputs: ReadonlySet<BlobId>;
  readonly checkpointSeconds: number;
}

/** What a job's tickets learn from each other. */
export class JobTickets {
  /** For each kind of task, the fastest attempt that has finished. */
  readonly best = new Map<string, { readonly pace: number; readonly seconds: number }>();
  readonly slowNodes = new Set<string>();
  /** Which node made each output that no task has used yet. */
  readonly makers = new Map<BlobId, string>();

  constructor(readonly terms: Terms) {}
}

interface Run {
  readonly node: string;
  readonly began: number;
  steps: number;
  silence: number;
}

function secondsOf({ began }: Run): number {
  return (performance.now() - began) / 1000;
}

/** A task as its owner follows it, through any number of attempts, to the first result. */
export class Ticket implements RunningTask {
  readonly report: Promise<TaskReport>;
  readonly lane: string;
  /** Its place in the queue: 0 if it could not be put there, and infinite while that is under way. */
  place: number = Infinity;
  /** Beats since it was queued, or since its last attempt ended. */
  waited: number = 0;
  hasBackup: boolean = false;
  private readonly runs = new Map<string, Run>();
  private losses: number = 0;
  private isStopping: boolean = false;
  private resolve: (report: TaskReport) => void = () => {};

  constructor(
    readonly id: number,
    readonly job: JobTickets,
    readonly task: Task,
    private readonly onSettled: (ticket: Ticket) => void,
  ) {
    this.lane = laneOf(task.needs);
    this.report = new Promise((resolve) => {
      this.resolve = resolve;
    });
  }

  get isRunning(): boolean {
    return this.runs.size > 0;
  }

  steps(): number {
    return Math.max(0, ...[...this.runs.values()].map(({ steps }) => steps));
  }

  stop(): void {
    this.isStopping = true;
    this.settleIfIdle();
  }

  private settle(report: TaskReport): void {
    this.runs.clear();
    this.onSettled(this);
    this.resolve(report);
  }

  private settleIfIdle(): void {
    if (this.isStopping && !this.isRunning) {
      this.settle({ status: 'skipped' });
    }
  }

  private drop(lease: string): void {
    this.runs.delete(lease);
    this.hasBackup = false;
    this.waited = 0;
  }

  claim({ lease, node }: Attempt): { isAlone: boolean } | null {
    const live = [...this.runs.values()].filter(({ silence }) => silence < DOUBTFUL_BEATS);
    if (this.isStopping || live.length >= (this.hasBackup ? 2 : 1)) {
      return null;
    }
    this.runs.set(lease, { node, began: performance.now(), steps: 0, silence: 0 });
    return { isAlone: this.losses >= LOSSES_BEFORE_ALONE };
  }

  hear(lease: string, steps: number): Verdict {
    const run = this.runs.get(lease);
    if (!run) {
      return 'abandon';
    }
    Object.assign(run, { steps, silence: 0 });
    // A segment ends by the clock, so one that has been overtaken would finish first with less done.
    if ([...this.runs.values()].some((other) => other.began > run.began && other.steps > steps)) {
      this.drop(lease);
      return 'abandon';
    }
    return this.isStopping ? 'checkpoint' : 'proceed';
  }

  /** Counts a beat, and forgets the attempts whose holders have been silent for too many. */
  beat(limit: number): void {
    this.waited++;
    for (const [lease, run] of this.runs) {
      if (++run.silence > limit) {
        this.drop(lease);
      }
    }
    this.settleIfIdle();
  }

  /** A result counts even from an attempt that had been given up. Gives the seconds that it took. */
  end({ lease, node }: Attempt, steps: number, ending: Ending): number | undefined {
    const run = this.runs.get(lease);
    const seconds = run && secondsOf(run);
    if (ending.status === 'done') {
      this.learn(node, steps, seconds, Object.values(ending.result.outputs));
      this.settle(ending);
    } else if (run) {
      this.drop(lease);
      const report = this.judge(ending);
      report ? this.settle(report) : this.settleIfIdle();
    }
    return seconds;
  }

  /** What an attempt without a result means for the task. Undefined if another may yet succeed. */
  private judge(ending: Ending): TaskReport | undefined {
    if (ending.status === 'released' || ending.status === 'skipped') {
      return undefined;
    }
    if (ending.status !== 'failed' || ending.failure.kind !== 'internal') {
      return ending;
    }
    const message = `The task ${this.task.id} was tried ${MOST_LOSSES} times, and failed or took its worker down each time. The last time: ${ending.failure.message}`;
    return ++this.losses < MOST_LOSSES
      ? undefined
      : { status: 'failed', failure: { kind: 'internal', message } };
  }

  private learn(node: string, steps: number, seconds: number | undefined, made: BlobId[]): void {
    const { best, makers, slowNodes } = this.job;
    for (const blob of made) {
      makers.set(blob, node);
    }
    if (seconds) {
      const pace = steps / seconds;
      const record = best.get(this.task.kind)?.pace ?? 0;
      if (pace > record) {
        best.set(this.task.kind, { pace, seconds });
      }
      if (pace > SLOW_SHARE * record) {
        slowNodes.delete(node);
      }
    }
  }

  /** The node that is holding this task up, if any. Nothing counts as slow within `graceSeconds`. */
  straggler(graceSeconds: number): string | undefined {
    const [run] = this.runs.values();
    const isCoupled = (this.task.shards ?? 1) > 1;
    if (this.runs.size !== 1 || this.hasBackup || this.isStopping || this.losses > 0 || isCoupled) {
      return undefined;
    }
    const seconds = secondsOf(run) - graceSeconds;
    const best = this.job.best.get(this.task.kind);
    const isSlow =
      best && seconds > best.seconds / 2 && run.steps < SLOW_SHARE * best.pace * seconds;
    return isSlow || seconds > OVERDUE_SEGMENTS * this.job.terms.checkpointSeconds
      ? run.node
      : undefined;
  }
}
