import type { Dispatcher } from '../../schedulers/dispatcher.ts';
import type { Attempt, Context, Ending, Order, Verdict } from '../peers.ts';
import { fits } from './lanes.ts';
import { type JobTickets, Ticket } from './ticket.ts';

/** One group's waiting tickets in one lane. */
interface Line {
  /** Held back here, in order. */
  readonly backlog: Set<Ticket>;
  /** In the queue. */
  readonly queued: Set<Ticket>;
}

/** A group may have one task in the queue for this many of the cluster's threads. */
const THREADS_PER_PLACE: number = 4;
/** Progress is heard a beat or two late. */
const GRACE_BEATS: number = 3;

/**
 * The owner's side of the work queue. The queue is first in, first out, and each group may have only
 * a few tasks in it, so groups take turns however many tasks they have ready.
 */
export class QueueDispatcher {
  private readonly tickets = new Map<number, Ticket>();
  private readonly lines = new Map<string, Line>();
  private readonly knownLanes = new Set<string>();
  private issued: number = 0;
  private beats: number = 0;

  constructor(
    private readonly context: Context,
    private readonly onNewLane: () => void,
  ) {}

  get lanes(): string[] {
    return [...this.knownLanes];
  }

  get waiting(): number {
    return [...this.tickets.values()].filter(({ isRunning }) => !isRunning).length;
  }

  dispatcherFor(job: JobTickets): Dispatcher {
    return {
      start: (task): Ticket => {
        const needs = { memory: 0, ...task.needs, device: job.terms.device };
        const ticket = new Ticket(++this.issued, job, { ...task, needs }, (settled) => {
          this.tickets.delete(settled.id);
          this.leaveLine(settled);
        });
        this.tickets.set(ticket.id, ticket);
        this.lineOf(ticket).backlog.add(ticket);
        this.feed(this.lineOf(ticket));
        if (!this.knownLanes.has(ticket.lane)) {
          this.knownLanes.add(ticket.lane);
          this.onNewLane();
        }
        return ticket;
      },
    };
  }

  private lineOf({ job, lane }: Ticket): Line {
    const key = `${job.terms.share} ${lane}`;
    const line = this.lines.get(key) ?? { backlog: new Set(), queued: new Set() };
    this.lines.set(key, line);
    return line;
  }

  private leaveLine(ticket: Ticket): void {
    const line = this.lineOf(ticket);
    line.backlog.delete(ticket);
    line.queued.delete(ticket);
    // A job that is stopping settles all its tickets at once, and none of them should be queued.
    queueMicrotask(() => this.feed(line));
  }

  private feed({ backlog, queued }: Line): void {
    const places = Math.max(1, Math.ceil(this.context.roster.threads / THREADS_PER_PLACE));
    for (const ticket of backlog) {
      if (queued.size >= places) {
        return;
      }
      backlog.delete(ticket);
      queued.add(ticket);
      void this.push(ticket);
    }
  }

  private async push(ticket: Ticket): Promise<void> {
    const { bus, queue, logger } = this.context;
    const { job, task } = ticket;
    const inputs = Object.values(task.inputs);
    const order: Order = {
      owner: bus.self,
      job: job.terms.id,
      ticket: ticket.id,
      task,
      shared: inputs.filter((blob) => job.terms.inputs.has(blob)),
      checkpointSeconds: job.terms.checkpointSeconds,
      prefer: inputs.map((blob) => job.makers.get(blob)).find(Boolean),
      avoid: [...job.slowNodes],
      isBackup: ticket.hasBackup,
    };
    for (const blob of inputs) {
      job.makers.delete(blob);
    }
    ticket.place = Infinity;
    ticket.waited = 0;
    ticket.place = await queue.push(ticket.lane, order).catch((error: Error) => {
      logger.debug({ job: job.terms.id, task: task.id, error: error.message }, 'task not queued');
      return 0;
    });
  }

  claim(attempt: Attempt): { isAlone: boolean } | null {
    const ticket = this.tickets.get(attempt.ticket);
    const grant = ticket?.claim(attempt) ?? null;
    if (ticket && grant) {
      this.leaveLine(ticket);
    }
    return grant;
  }

  hear({ ticket, lease, steps }: Attempt & { steps: number }): Verdict {
    return this.tickets.get(ticket)?.hear(lease, steps) ?? 'abandon';
  }

  report({ steps, ending, ...attempt }: Attempt & { steps: number; ending: Ending }): void {
    const { metrics } = this.context;
    const ticket = this.tickets.get(attempt.ticket);
    const seconds = ticket?.end(attempt, steps, ending);
    metrics.tasks.inc({ status: ticket ? ending.status : 'duplicate' });
    if (ticket && seconds !== undefined && ending.status === 'done') {
      metrics.taskSeconds.observe({ kind: ticket.task.kind }, seconds);
    }
  }

  beat(): void {
    const { beatsPerLease } = this.context.timing;
    const waiting: Ticket[] = [];
    for (const ticket of this.tickets.values()) {
      ticket.beat(beatsPerLease);
      if (!ticket.isRunning && !this.lineOf(ticket).backlog.has(ticket)) {
        waiting.push(ticket);
      }
    }
    for (const [key, line] of this.lines) {
      this.feed(line);
      if (line.queued.size === 0) {
        this.lines.delete(key);
      }
    }
    for (const ticket of waiting.filter(({ place }) => place === 0)) {
      this.pushAgain(ticket);
    }
    if (++this.beats % beatsPerLease === 0) {
      void this.replaceLost(waiting.filter(({ waited }) => waited > beatsPerLease));
    }
    this.backUpStragglers(new Set(waiting.map(({ lane }) => lane)));
  }

  private pushAgain(ticket: Ticket): void {
    if (this.tickets.has(ticket.id) && !ticket.isRunning) {
      void this.push(ticket);
    }
  }

  /** JetStream can lose a message that it has acknowledged. A second copy does no harm. */
  private async replaceLost(overdue: readonly Ticket[]): Promise<void> {
    for (const lane of new Set(overdue.map((ticket) => ticket.lane))) {
      const passed = await this.context.queue.passed(lane).catch(() => -1);
      for (const ticket of overdue.filter((one) => one.lane === lane && one.place <= passed)) {
        this.pushAgain(ticket);
      }
    }
  }

  /** Only nodes that would otherwise stand idle are given backups. */
  private backUpStragglers(busyLanes: ReadonlySet<string>): void {
    const { roster, timing, logger, metrics } = this.context;
    const idle = roster.nodes.filter(({ busy, threads }) => busy < threads);
    for (const ticket of idle.length > 0 ? this.tickets.values() : []) {
      const { job, task, lane } = ticket;
      const slow = ticket.straggler((GRACE_BEATS * timing.beatMilliseconds) / 1000);
      const spare =
        slow && !busyLanes.has(lane)
          ? idle.findIndex((n) => n.id !== slow && !job.slowNodes.has(n.id) && fits(n, task.needs))
          : -1;
      if (slow && spare >= 0) {
        idle.splice(spare, 1);
        job.slowNodes.add(slow);
        ticket.hasBackup = true;
        metrics.backups.inc();
        logger.info(
          { job: job.terms.id, task: task.id, node: slow },
          'slow task queued a second time',
        );
        void this.push(ticket);
      }
    }
  }
}
