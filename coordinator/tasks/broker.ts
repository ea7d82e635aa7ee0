import { GangSizes } from '../../schedulers/gang-relay.ts';
import type { Delivery } from '../jetstream/queue.ts';
import type { Attempt, Context, Ending, Order } from '../peers.ts';
import {
  AttachedNode,
  type Declaration,
  hasBegun,
  type Lease,
  type Session,
} from './attached-node.ts';
import { LanePuller } from './lane-puller.ts';
import { LeasedGang } from './leased-gang.ts';
import { nodeFor, threadsFor } from './placement.ts';

function attemptOf({ id, node, delivery }: Lease): Attempt {
  return { ticket: delivery.message.ticket, lease: id, node: node.id };
}

function membersOf(lease: Lease): readonly Lease[] {
  return lease.gang?.leases ?? [lease];
}

/** The holder's side of the work queue: it leases tasks to its nodes, and answers for them to their owners. */
export class Broker {
  readonly nodes = new Set<AttachedNode>();
  readonly leases = new Map<string, Lease>();
  readonly lanes: LanePuller;
  private readonly sizes = new GangSizes();
  private isClosing: boolean = false;
  private beats: number = 0;

  constructor(
    private readonly context: Context,
    private readonly onNodesChanged: () => void,
  ) {
    this.lanes = new LanePuller(context, {
      room: (needs): number => this.available.reduce((sum, node) => sum + node.room(needs), 0),
      offer: (delivery): boolean => this.offer(delivery),
    });
  }

  private get available(): AttachedNode[] {
    return this.isClosing ? [] : [...this.nodes];
  }

  attach(declared: Declaration, session: Session): AttachedNode {
    const node = new AttachedNode(declared, session);
    this.nodes.add(node);
    this.context.logger.info({ node: node.id, ...declared }, 'node joined');
    this.onNodesChanged();
    this.lanes.wake();
    return node;
  }

  /** The tasks that it was running count a loss each, unless the fault is this coordinator's. */
  detach(node: AttachedNode, cause: string, isBlamed: boolean = true): void {
    if (!this.nodes.delete(node)) {
      return;
    }
    const level = node.leases.size > 0 ? 'warn' : 'info';
    this.context.logger[level]({ node: node.id, cause }, 'node left');
    node.session.close(cause);
    const message = `the node ${node.declared.name} ${cause}. See its log, and whether it ran out of memory.`;
    const leases = [...node.leases];
    node.leases.clear();
    for (const lease of leases) {
      const isLoss = isBlamed && hasBegun(lease);
      void this.end(
        lease,
        isLoss
          ? { status: 'failed', failure: { kind: 'internal', message } }
          : { status: 'released' },
      );
    }
    this.onNodesChanged();
  }

  private offer(delivery: Delivery<Order>): boolean {
    const node = nodeFor(delivery.message, this.available);
    if (node) {
      void this.claim(this.reserve(node, delivery));
    }
    return node !== undefined;
  }

  private reserve(node: AttachedNode, delivery: Delivery<Order>): Lease {
    const lease = node.reserve(delivery);
    this.leases.set(lease.id, lease);
    return lease;
  }

  /** A gang takes threads that are free now and waits for none, so gangs cannot deadlock. */
  private recruit(leader: Lease): readonly Lease[] {
    const { job, task } = leader.delivery.message;
    const { shards = 1 } = task;
    const work = `${job} ${task.kind}`;
    const spare = shards > 1 && !leader.isAlone ? threadsFor(leader, this.nodes) : [];
    const recruits = spare.slice(0, this.sizes.choose(work, shards, 1 + spare.length) - 1);
    const leases = [leader, ...recruits.map((node) => this.reserve(node, leader.delivery))];
    if (recruits.length > 0) {
      const nodes = leases.map(({ node }) => node.id);
      this.context.logger.debug({ job, task: task.id, nodes }, 'gang formed');
      const gang = new LeasedGang(leases, shards, () => {
        this.context.logger.info({ job, task: task.id }, 'gang slower than one thread');
        this.sizes.keepSolo(work);
        this.stop(leader, false);
      });
      for (const lease of leases) {
        lease.gang = gang;
      }
    }
    return leases;
  }

  private async claim(lease: Lease): Promise<void> {
    const { bus, logger } = this.context;
    const { owner, job, task } = lease.delivery.message;
    const grant = await bus.ask(owner, 'claim', attemptOf(lease));
    if (!this.leases.has(lease.id)) {
      return;
    }
    if (grant) {
      logger.debug({ job, task: task.id, node: lease.node.id }, 'task leased');
      lease.isAlone = grant.isAlone;
      for (const member of this.recruit(lease)) {
        member.phase = 'granted';
        member.node.advance();
      }
    } else {
      // An owner that is alive after all will miss the task, and queue it again.
      this.free(lease);
      lease.delivery.finish();
    }
  }

  private free(lease: Lease): void {
    this.leases.delete(lease.id);
    lease.node.leases.delete(lease);
    lease.node.advance();
    this.lanes.wake();
  }

  /** Ends a lease. A gang's attempt ends with the last of its leases. */
  async end(lease: Lease, outcome: Ending | Promise<Ending>): Promise<void> {
    const { gang } = lease;
    if (!gang) {
      return this.conclude(lease, outcome);
    }
    if (lease.phase === 'reported') {
      return;
    }
    lease.phase = 'reported';
    const whole = gang.end(lease, outcome);
    if (whole) {
      return this.conclude(gang.leases[0], whole);
    }
    if ((await outcome).status !== 'done') {
      this.stop(lease, true);
    }
  }

  /** Frees the attempt's leases at once, and tells its owner how it ended once that is known. */
  private async conclude(lease: Lease, outcome: Ending | Promise<Ending>): Promise<void> {
    const { bus, logger } = this.context;
    const { delivery, steps, node } = lease;
    const { owner, job, task } = delivery.message;
    for (const member of membersOf(lease)) {
      this.free(member);
    }
    const ending = await outcome;
    const { status } = ending;
    const failure = status === 'failed' ? ending.failure : undefined;
    logger[failure ? 'warn' : 'debug'](
      { job, task: task.id, node: node.id, status, failure },
      'task ended',
    );
    const isHeard = await bus.ask(owner, 'report', { ...attemptOf(lease), steps, ending });
    // What goes back but is no longer wanted is dropped at its next delivery.
    if (isHeard && (status === 'done' || status === 'lost')) {
      delivery.finish();
    } else {
      delivery.giveBack();
    }
  }

  beat(): void {
    const { beatsPerLease } = this.context.timing;
    for (const node of this.nodes) {
      if (++node.silence > beatsPerLease) {
        this.detach(node, 'stopped answering');
      } else {
        node.session.send({ heartbeat: {} });
      }
    }
    const isKeeping = ++this.beats % Math.floor(beatsPerLease / 3) === 0;
    const byOwner = new Map<string, Lease[]>();
    for (const lease of [...this.leases.values()].filter((one) => membersOf(one)[0] === one)) {
      const { owner } = lease.delivery.message;
      if (isKeeping) {
        lease.delivery.keep();
      }
      if (lease.phase !== 'claiming') {
        byOwner.set(owner, byOwner.get(owner) ?? []);
        byOwner.get(owner)?.push(lease);
      }
    }
    for (const [owner, leases] of byOwner) {
      void this.consult(owner, leases);
    }
  }

  /** Tells an owner how far its tasks have got, and passes on which of them should stop. */
  private async consult(owner: string, leases: readonly Lease[]): Promise<void> {
    const { bus, timing } = this.context;
    const attempts = leases.map((lease) => ({ ...attemptOf(lease), steps: lease.steps }));
    const verdicts = await bus.ask(owner, 'beat', attempts);
    for (const [index, lease] of leases.entries()) {
      lease.unanswered = verdicts ? 0 : lease.unanswered + 1;
      const verdict = lease.unanswered > timing.beatsPerLease ? 'abandon' : verdicts?.[index];
      if (verdict === 'abandon' || verdict === 'checkpoint') {
        this.stop(lease, verdict === 'abandon');
      }
    }
  }

  private stop(lease: Lease, abandon: boolean): void {
    for (const member of membersOf(lease)) {
      if (hasBegun(member)) {
        member.node.session.send({ stop: { leaseId: member.id, abandon } });
      } else if (this.leases.has(member.id)) {
        void this.end(member, { status: 'released' });
      }
    }
  }

  /** Takes no more tasks, and has those that are running checkpoint. */
  drain(): void {
    this.isClosing = true;
    for (const lease of [...this.leases.values()]) {
      this.stop(lease, false);
    }
  }

  detachAll(cause: string): void {
    for (const node of this.nodes) {
      this.detach(node, cause, false);
    }
  }
}
