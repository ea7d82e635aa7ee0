import { type ClientDuplexStream, status } from '@grpc/grpc-js';
import type { Logger } from 'pino';
import type { Connection, Link } from '../proto/connection.ts';
import { VERSION } from '../proto/contract.ts';
import type { CoordinatorMessage__Output } from '../proto/generated/posteriori/v1/CoordinatorMessage.ts';
import type { Lease__Output } from '../proto/generated/posteriori/v1/Lease.ts';
import type { Node } from '../proto/generated/posteriori/v1/Node.ts';
import type { NodeMessage } from '../proto/generated/posteriori/v1/NodeMessage.ts';
import type { Report } from '../proto/generated/posteriori/v1/Report.ts';
import { Refusal } from '../proto/refusal.ts';

/** A leased task under way. */
export interface Execution {
  /** Never rejects. */
  readonly report: Promise<Omit<Report, 'leaseId' | 'steps'>>;
  steps(): number;
  /** Asks for a checkpoint and a report now. An abandoned task uploads nothing. */
  stop(abandon: boolean): void;
}

/** Starts a lease's task. It calls `computed` if it frees its thread well before it reports. */
export type Executor = (lease: Lease__Output, link: Link, computed: () => void) => Execution;

const WELCOME_MILLISECONDS: number = 10_000;

/**
 * A worker's life in a cluster: it stays attached to one coordinator or another, and runs what it is
 * leased. Tasks run on other threads, so heartbeats never wait on computation.
 */
export class WorkerNode {
  private readonly leaving = new AbortController();
  /** Every task that has not ended, including those of an earlier attachment. */
  private readonly unfinished = new Set<Promise<unknown>>();

  constructor(
    private readonly connection: Connection,
    private readonly declared: Node,
    private readonly execute: Executor,
    private readonly logger: Logger,
  ) {}

  /** Ends once the node has drained, or with an InputError if it is refused. */
  async run(): Promise<void> {
    const { signal } = this.leaving;
    const log = (message: string): void => this.logger.warn(message);
    try {
      await this.connection.persist((link) => this.attend(link), {
        seconds: Infinity,
        signal,
        log,
      });
    } catch (error) {
      if (!signal.aborted) {
        throw error;
      }
    } finally {
      await Promise.all(this.unfinished);
      this.connection.close();
    }
  }

  /** Takes no more tasks, and has those that are running checkpoint and report. */
  drain(): void {
    this.leaving.abort();
  }

  /** One attachment. It always ends in an error, if only the coordinator's goodbye. */
  private async attend(link: Link): Promise<never> {
    const { signal } = this.leaving;
    signal.throwIfAborted();
    const call: ClientDuplexStream<NodeMessage, CoordinatorMessage__Output> = link.nodes.attach(
      link.metadata,
    );
    const running = new Map<string, Execution>();
    let isOpen = true;
    let silence = 0;
    const send = (message: NodeMessage): void => void (isOpen && call.write(message));
    const leaveIfDone = (): void => {
      if (signal.aborted && running.size === 0 && isOpen) {
        isOpen = false;
        call.end();
      }
    };
    const drain = (): void => {
      send({ drain: {} });
      for (const task of running.values()) {
        task.stop(false);
      }
      leaveIfDone();
    };
    const start = (lease: Lease__Output): void => {
      const leaseId = lease.id;
      const task = this.execute(lease, link, () => send({ computed: { leaseId } }));
      running.set(leaseId, task);
      const reported = task.report.then((report) => {
        send({ report: { ...report, leaseId, steps: task.steps() } });
        running.delete(leaseId);
        this.unfinished.delete(reported);
        leaveIfDone();
      });
      this.unfinished.add(reported);
    };
    let clock = setTimeout(() => call.cancel(), WELCOME_MILLISECONDS);
    const beat = (limit: number): void => {
      send({
        heartbeat: {
          steps: Object.fromEntries([...running].map(([id, task]) => [id, task.steps()])),
        },
      });
      if (++silence > limit) {
        call.cancel();
      }
    };
    call.on('error', () => {});
    signal.addEventListener('abort', drain);
    send({ registration: { version: VERSION, node: this.declared } });
    try {
      for await (const {
        welcome,
        lease,
        stop,
      } of call as AsyncIterable<CoordinatorMessage__Output>) {
        silence = 0;
        if (welcome) {
          const { heartbeatSeconds, leaseSeconds } = welcome;
          clearTimeout(clock);
          clock = setInterval(beat, 1000 * heartbeatSeconds, leaseSeconds / heartbeatSeconds);
          this.logger.info({ coordinator: link.address, ...this.declared }, 'attached');
        } else if (lease) {
          signal.aborted ? send({ report: { leaseId: lease.id } }) : start(lease);
        } else if (stop) {
          running.get(stop.leaseId)?.stop(stop.abandon);
        }
      }
      throw new Refusal(status.UNAVAILABLE, 'it ended the stream');
    } finally {
      isOpen = false;
      clearInterval(clock);
      signal.removeEventListener('abort', drain);
      for (const task of running.values()) {
        task.stop(true);
      }
    }
  }
}
