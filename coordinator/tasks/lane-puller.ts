import { setTimeout } from 'node:timers/promises';
import type { Needs } from '../../schedulers/task.ts';
import type { Delivery } from '../jetstream/queue.ts';
import type { Context, Order } from '../peers.ts';
import { needsOfLane } from './lanes.ts';

const RETRY_MILLISECONDS: number = 250;

/** Who the tasks are pulled for. */
export interface Taker {
  /** How many more tasks with these needs it can take now. */
  room(needs: Needs): number;
  /** False if it has no place for the task after all. */
  offer(delivery: Delivery<Order>): boolean;
}

/** Pulls the queue's lanes in turn, each for as many tasks as there is room for. */
export class LanePuller {
  /** Whether each lane is being pulled. The one that was served longest ago comes first. */
  private readonly lanes = new Map<string, boolean>();
  private isWaking: boolean = false;

  constructor(
    private readonly context: Context,
    private readonly taker: Taker,
  ) {}

  add(lanes: readonly string[]): void {
    for (const lane of lanes.filter((name) => !this.lanes.has(name))) {
      this.lanes.set(lane, false);
      this.wake();
    }
  }

  /** Pulls for whatever room has come free, once this turn of the event loop has freed all it will. */
  wake(): void {
    if (!this.isWaking) {
      this.isWaking = true;
      setImmediate(() => {
        this.isWaking = false;
        for (const [lane, isPulling] of [...this.lanes]) {
          if (!isPulling) {
            void this.pull(lane);
          }
        }
      });
    }
  }

  private async pull(lane: string): Promise<void> {
    const room = this.taker.room(needsOfLane(lane));
    if (room === 0) {
      return;
    }
    this.lanes.set(lane, true);
    try {
      await this.context.queue.pull(lane, room, (delivery) => this.pass(lane, delivery));
    } catch (error) {
      this.context.logger.debug({ lane, error: (error as Error).message }, 'pull failed');
      await setTimeout(RETRY_MILLISECONDS);
    }
    this.lanes.set(lane, false);
    this.wake();
  }

  private pass(lane: string, delivery: Delivery<Order>): void {
    if (this.taker.offer(delivery)) {
      this.lanes.delete(lane);
      this.lanes.set(lane, true);
    } else {
      void this.decline(delivery);
    }
  }

  /** Another lane took the room, or only slow nodes have any. */
  private async decline(delivery: Delivery<Order>): Promise<void> {
    const { bus, timing } = this.context;
    const { isBackup, owner, job } = delivery.message;
    // With only slow nodes left, a backup would otherwise go round for ever.
    if (isBackup && !(await bus.ask(owner, 'progress', job))) {
      delivery.finish();
    } else {
      delivery.giveBack(isBackup ? timing.beatMilliseconds : undefined);
    }
  }
}
