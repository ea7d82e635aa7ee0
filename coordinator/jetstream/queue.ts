import { setImmediate } from 'node:timers/promises';
import {
  AckPolicy,
  type Consumer,
  JetStreamApiCodes,
  type JsMsg,
  RetentionPolicy,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Json } from '../../numerics/plain-data.ts';
import { VERSION } from '../../proto/contract.ts';
import {
  deleteMessage,
  ensureStream,
  hasCode,
  messagesOf,
  type Nats,
  request,
} from './connection.ts';

const STREAM: string = 'posteriori-tasks';
const SUBJECTS: string = 'posteriori.tasks';
/** A task lies under the release that queued it, and no other release reads it. */
const RELEASE: string = VERSION.replace(/\W/g, '_');
const PULL_MILLISECONDS: number = 2000;
/** Clears out tasks and lanes that no node comes for. Whoever still wants them makes them again. */
const STALE_MILLISECONDS: number = 24 * 3600 * 1000;

/** Longer than an election. A lane that fails for this long will not come back by itself. */
const STALLED_MILLISECONDS: number = 45_000;

/** A message that is on loan. Unless it is kept or finished within a lease, it is delivered again. */
export interface Delivery<Message> {
  readonly message: Message;
  keep(): void;
  finish(): void;
  giveBack(delayMilliseconds?: number): void;
}

function subjectOf(lane: string): string {
  return `${SUBJECTS}.${RELEASE}.${lane}`;
}

export function consumerOf(lane: string): string {
  return `${RELEASE}-${lane}`;
}

let turn: Promise<void> | undefined;

/** What waits for this leaves in one write to the socket, and writes are most of a task's cost. */
function endOfTurn(): Promise<void> {
  turn ??= setImmediate().then(() => {
    turn = undefined;
  });
  return turn;
}

function deliveryOf<Message>(received: JsMsg): Delivery<Message> {
  // An acknowledgement that cannot be sent only means another delivery.
  const quietly = (send: () => void): void =>
    void endOfTurn()
      .then(send)
      .catch(() => {});
  return {
    message: received.json(),
    keep: () => quietly(() => received.working()),
    finish: () => quietly(() => received.ack()),
    giveBack: (delay) => quietly(() => received.nak(delay)),
  };
}

/** A JetStream work queue, first in and first out within each lane. All coordinators share it. */
export class WorkQueue<Message extends Json> {
  private readonly consumers = new Map<string, Promise<Consumer>>();
  /** Since when each lane has done nothing but fail. */
  private readonly failing = new Map<string, number>();

  constructor(
    private readonly nats: Nats,
    private readonly leaseMilliseconds: number,
  ) {}

  ensure(): Promise<void> {
    this.consumers.clear();
    return ensureStream(this.nats, {
      name: STREAM,
      subjects: [`${SUBJECTS}.*.*`],
      retention: RetentionPolicy.Workqueue,
      max_age: nanos(STALE_MILLISECONDS),
    });
  }

  // There is no max_deliver: JetStream cannot tell a task that killed its node from one that was
  // handed back. The task's owner counts the deaths.
  private async openLane(lane: string): Promise<Consumer> {
    const { manager, client } = this.nats;
    const ack_wait = nanos(this.leaseMilliseconds);
    const info = await manager.consumers.info(STREAM, consumerOf(lane)).catch((error) => {
      if (!hasCode(error, JetStreamApiCodes.ConsumerNotFound)) {
        throw error;
      }
      return manager.consumers.add(STREAM, {
        durable_name: consumerOf(lane),
        filter_subject: subjectOf(lane),
        ack_policy: AckPolicy.Explicit,
        ack_wait,
        max_ack_pending: -1,
        inactive_threshold: nanos(STALE_MILLISECONDS),
      });
    });
    if (info.config.ack_wait !== ack_wait) {
      await manager.consumers.update(STREAM, consumerOf(lane), { ack_wait });
    }
    return client.consumers.getConsumerFromInfo(info);
  }

  /** After a failure, the lane's consumer is looked up afresh, and made again if it was lost. */
  private use<Result>(
    lane: string,
    work: (consumer: Consumer) => Promise<Result>,
  ): Promise<Result> {
    const consumer = this.consumers.get(lane) ?? this.openLane(lane);
    this.consumers.set(lane, consumer);
    return request(consumer.then(work)).then(
      (result) => {
        this.failing.delete(lane);
        return result;
      },
      async (error) => {
        this.consumers.delete(lane);
        await this.dropIfStalled(lane);
        throw error;
      },
    );
  }

  /**
   * With one of three servers down, a crash of another can leave a consumer without a quorum for good,
   * although its stream is sound. The stream keeps every unfinished task, so a new one loses nothing.
   */
  private async dropIfStalled(lane: string): Promise<void> {
    const now = performance.now();
    const since = this.failing.get(lane) ?? now;
    const isStalled = now - since > STALLED_MILLISECONDS;
    this.failing.set(lane, isStalled ? now : since);
    if (isStalled) {
      // If all of JetStream is away, this fails too, and is tried again after as long.
      await this.nats.manager.consumers.delete(STREAM, consumerOf(lane)).catch(() => false);
    }
  }

  /** Gives the message's place in the queue. */
  async push(lane: string, message: Message): Promise<number> {
    await endOfTurn();
    const sent = this.nats.client.publish(subjectOf(lane), JSON.stringify(message));
    return (await request(sent)).seq;
  }

  /** Hands over up to `count` messages as they come, and returns after a short wait for more. */
  pull(lane: string, count: number, take: (delivery: Delivery<Message>) => void): Promise<void> {
    return this.use(lane, async (consumer) => {
      const batch = await consumer.fetch({ max_messages: count, expires: PULL_MILLISECONDS });
      // A fetch that spans a reconnection may never hear that it has expired.
      const overdue = setTimeout(() => batch.stop(), 2 * PULL_MILLISECONDS);
      try {
        for await (const received of batch) {
          take(deliveryOf(received));
        }
      } finally {
        clearTimeout(overdue);
      }
    });
  }

  /**
   * Deletes the unwanted messages from before a time. A server that is killed can remember that a
   * message was finished and yet keep it, and then no delivery will ever clear it. It may have lost
   * that message from its index of subjects too, so the whole stream is read.
   */
  async sweep(isWanted: (message: Message) => boolean, before: number): Promise<void> {
    for await (const stored of messagesOf(this.nats, STREAM, '>')) {
      if (stored.time.getTime() >= before) {
        return;
      }
      if (stored.subject.startsWith(subjectOf('')) && !isWanted(stored.json())) {
        await deleteMessage(this.nats, STREAM, stored.seq);
      }
    }
  }

  /** Places up to this one have had their turn, or have been lost. */
  passed(lane: string): Promise<number> {
    return this.use(lane, async (consumer) => {
      const { num_pending, delivered } = await consumer.info();
      return num_pending === 0 ? Number.MAX_SAFE_INTEGER : delivered.stream_seq;
    });
  }
}
