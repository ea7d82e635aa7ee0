import { randomBytes, randomUUID } from 'node:crypto';
import type { CoordinatorMessage } from '../../proto/generated/posteriori/v1/CoordinatorMessage.ts';
import type { Needs } from '../../schedulers/task.ts';
import type { Delivery } from '../jetstream/queue.ts';
import type { Order } from '../peers.ts';
import type { NodeSummary } from '../roster.ts';
import { type Capacity, fits, memoryOf } from './lanes.ts';
import type { LeasedGang } from './leased-gang.ts';

/** A node's stream. */
export interface Session {
  send(message: CoordinatorMessage): void;
  close(reason: string): void;
}

export type Declaration = Capacity & { readonly name: string; readonly threads: number };

/** A delivered task, on one node. */
export interface Lease {
  readonly id: string;
  readonly node: AttachedNode;
  readonly delivery: Delivery<Order>;
  /** What it counts for against the node's memory. */
  readonly memory: number;
  /**
   * Its owner is being asked; it waits for the node to clear; it runs; its outputs upload. A member
   * that has reported keeps its thread until its whole gang has, so that they come free together.
   */
  phase: 'claiming' | 'granted' | 'running' | 'uploading' | 'reported';
  gang?: LeasedGang;
  isAlone: boolean;
  steps: number;
  /** Beats in a row at which its owner has not answered. */
  unanswered: number;
}

/** A node as its coordinator sees it: what it has, and what it is using. */
export class AttachedNode {
  readonly id: string;
  readonly leases = new Set<Lease>();
  isDraining: boolean = false;
  silence: number = 0;

  constructor(
    readonly declared: Declaration,
    readonly session: Session,
  ) {
    this.id = `${declared.name}#${randomBytes(3).toString('hex')}`;
  }

  /** Sets a thread aside for a task. */
  reserve(delivery: Delivery<Order>): Lease {
    const lease: Lease = {
      id: randomUUID(),
      node: this,
      delivery,
      memory: memoryOf(delivery.message.task.needs),
      phase: 'claiming',
      isAlone: false,
      steps: 0,
      unanswered: 0,
    };
    this.leases.add(lease);
    return lease;
  }

  summary(): NodeSummary {
    const busy = [...this.leases].filter(({ phase }) => phase !== 'uploading').length;
    return { ...this.declared, id: this.id, busy };
  }

  /** How many more tasks with these needs it can take now. */
  room(needs: Needs | undefined): number {
    let { threads, memory } = this.declared;
    // A node with a slow link stops at one upload for each thread.
    const backlog = 2 * threads - this.leases.size;
    for (const lease of this.leases) {
      if (lease.isAlone) {
        return 0;
      }
      if (lease.phase !== 'uploading') {
        threads--;
        memory -= lease.memory;
      }
    }
    return this.isDraining || threads <= 0 || !fits(this.declared, needs)
      ? 0
      : Math.min(threads, backlog, Math.floor(memory / memoryOf(needs)));
  }

  /** Sends the node its granted leases, except where one must have the node to itself. */
  advance(): void {
    for (const lease of [...this.leases].filter(({ phase }) => phase === 'granted')) {
      const others = [...this.leases].filter(hasBegun);
      if (others.length === 0 || !(lease.isAlone || others.some(({ isAlone }) => isAlone))) {
        const { job, task, checkpointSeconds } = lease.delivery.message;
        const { id, kind, args, inputs, shards } = task;
        lease.phase = 'running';
        this.session.send({
          lease: {
            id: lease.id,
            jobId: job,
            task: { id, kind, argsJson: JSON.stringify(args), inputs, shards },
            checkpointSeconds: checkpointSeconds,
            member: lease.gang?.leases.indexOf(lease),
            members: lease.gang?.leases.length,
          },
        });
      }
    }
  }
}

export function hasBegun({ phase }: Lease): boolean {
  return phase === 'running' || phase === 'uploading';
}
