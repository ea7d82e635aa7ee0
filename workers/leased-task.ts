import { setTimeout } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import type { Logger } from 'pino';
import { failureOf } from '../numerics/failure.ts';
import type { Link } from '../proto/connection.ts';
import { INLINE_BYTES } from '../proto/contract.ts';
import type { Lease__Output } from '../proto/generated/posteriori/v1/Lease.ts';
import type { Output } from '../proto/generated/posteriori/v1/Output.ts';
import type { Stored__Output } from '../proto/generated/posteriori/v1/Stored.ts';
import type { StoreOutputRequest } from '../proto/generated/posteriori/v1/StoreOutputRequest.ts';
import { codeOf, failureToMessage, isTransient } from '../proto/refusal.ts';
import { dataOf, receive, upload } from '../proto/streams.ts';
import type { RunningTask } from '../schedulers/dispatcher.ts';
import type { Task, TaskReport, TaskResult } from '../schedulers/task.ts';
import { type BlobId, LostBlobError } from '../storage/blobs.ts';
import { BarrierLine } from './barrier-line.ts';
import type { BlobCache } from './blob-cache.ts';
import type { Execution } from './node.ts';
import type { Pool } from './pool.ts';

export interface Workshop {
  readonly pool: Pool;
  readonly cache: BlobCache;
  readonly logger: Logger;
}

type Outcome = Awaited<Execution['report']>;

const RETRY_MILLISECONDS: number = 500;
/** With a store that stays away or is full, a transfer fails in the end, and says why. */
const MOST_TRIES: number = 60;
/** Inputs that one task fetches at once, and outputs that go inside its report. */
const MOST_AT_ONCE: number = 8;

/** A lease on a node: fetch the inputs, compute, upload the outputs. */
export class LeasedTask implements Execution {
  readonly report: Promise<Outcome>;
  /** The first aborts on any stop, and the second only when the result is unwanted. */
  private readonly stopped = new AbortController();
  private readonly abandoned = new AbortController();
  private readonly line: BarrierLine | undefined;
  private running: RunningTask | undefined;

  constructor(
    private readonly workshop: Workshop,
    private readonly lease: Lease__Output,
    private readonly link: Link,
    private readonly computed: () => void,
  ) {
    const logger = workshop.logger.child({ job: lease.jobId, task: lease.task?.id });
    this.line = lease.members > 1 ? new BarrierLine(lease, link) : undefined;
    logger.debug({ member: this.line?.member }, 'task started');
    this.report = this.work()
      .catch((error): Outcome => {
        const isStopped = this.stopped.signal.aborted;
        return isStopped ? {} : { failure: failureToMessage(failureOf(error)) };
      })
      .then((outcome) => {
        const { failure, lostBlob } = outcome;
        logger[failure || lostBlob ? 'warn' : 'debug'](
          { steps: this.steps(), failure, lostBlob },
          'task ended',
        );
        return outcome;
      });
  }

  steps(): number {
    return this.running?.steps() ?? 0;
  }

  stop(abandon: boolean): void {
    this.stopped.abort();
    this.running?.stop();
    if (abandon) {
      this.abandoned.abort();
      this.line?.close();
    }
  }

  private async work(): Promise<Outcome> {
    const { cache } = this.workshop;
    const { id = '', kind = '', argsJson = '', inputs = {}, shards } = this.lease.task ?? {};
    const task: Task = {
      id,
      kind,
      args: JSON.parse(argsJson),
      inputs,
      shards: shards || undefined,
    };
    const release = cache.hold(Object.values(inputs));
    let report: TaskReport;
    try {
      report = await this.compute(task);
      if (report.status === 'lost') {
        // Perhaps only this node's copy is damaged.
        cache.remove(report.blob);
        // A member cannot begin again in the middle of its gang's steps.
        report = this.line?.isUsed ? { status: 'skipped' } : await this.compute(task);
      }
    } finally {
      this.line?.close();
      release();
    }
    switch (report.status) {
      case 'done':
        return this.deliver(report.result);
      case 'failed':
        return { failure: failureToMessage(report.failure) };
      case 'lost':
        return { lostBlob: report.blob };
      case 'skipped':
        return this.line?.error ? { failure: failureToMessage(failureOf(this.line.error)) } : {};
    }
  }

  private async compute(task: Task): Promise<TaskReport> {
    const { pool, cache } = this.workshop;
    const wanted = Object.values(task.inputs).values();
    const fetchers = Array.from({ length: MOST_AT_ONCE }, async () => {
      for (const id of wanted) {
        await this.fetch(id);
      }
    });
    for (const fetched of await Promise.allSettled(fetchers)) {
      if (fetched.status === 'rejected' && fetched.reason instanceof LostBlobError) {
        return { status: 'lost', blob: fetched.reason.blob };
      }
    }
    await Promise.all(fetchers);
    this.stopped.signal.throwIfAborted();
    this.running = pool.startOne(task, cache.path, this.lease.checkpointSeconds, this.line);
    return this.running.report;
  }

  /** A lease belongs to one coordinator, so a transfer waits for that one and no other. */
  private async retry(transfer: () => Promise<unknown>, signal: AbortSignal): Promise<void> {
    for (let tries = 1; ; tries++) {
      signal.throwIfAborted();
      try {
        await transfer();
        return;
      } catch (error) {
        if (!isTransient(error) || tries === MOST_TRIES) {
          throw error;
        }
        await setTimeout(RETRY_MILLISECONDS, undefined, { signal });
      }
    }
  }

  private async fetch(id: BlobId): Promise<void> {
    const { nodes, metadata } = this.link;
    const { signal } = this.stopped;
    const download = (): AsyncIterable<Uint8Array> =>
      dataOf(receive(() => nodes.fetchInput({ leaseId: this.lease.id, id }, metadata), signal));
    await this.retry(() => this.workshop.cache.obtain(id, download), signal).catch((error) => {
      throw codeOf(error) === status.DATA_LOSS ? new LostBlobError(id) : error;
    });
  }

  private async deliver({ value, outputs }: TaskResult): Promise<Outcome> {
    const { cache } = this.workshop;
    const release = cache.hold(Object.values(outputs));
    try {
      const sizes = await Promise.all(Object.values(outputs).map((id) => cache.note(id)));
      const sent: Record<string, Output> = {};
      for (const [index, [name, id]] of Object.entries(outputs).entries()) {
        this.abandoned.signal.throwIfAborted();
        const isSmall = sizes[index] <= INLINE_BYTES && index < MOST_AT_ONCE;
        sent[name] = { id, blob: isSmall ? await this.readWhole(id) : await this.upload(id) };
      }
      return { result: { valueJson: JSON.stringify(value), outputs: sent } };
    } finally {
      release();
    }
  }

  private async readWhole(id: BlobId): Promise<Buffer> {
    const pieces: Uint8Array[] = [];
    for await (const piece of this.workshop.cache.shelf.read(id)) {
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  private async upload(id: BlobId): Promise<undefined> {
    const { nodes, metadata } = this.link;
    const { signal } = this.abandoned;
    this.computed();
    await this.retry(
      () =>
        upload<StoreOutputRequest, Stored__Output>(
          (done) => nodes.storeOutput(metadata, done),
          { leaseId: this.lease.id, id },
          this.workshop.cache.shelf.read(id),
          signal,
        ),
      signal,
    );
  }
}
