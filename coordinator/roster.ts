import { VERSION } from '../proto/contract.ts';
import type { Needs } from '../schedulers/task.ts';
import type { Bus } from './jetstream/bus.ts';
import type { News, Peer } from './peers.ts';
import { type Capacity, fits } from './tasks/lanes.ts';

export type NodeSummary = Capacity & {
  readonly id: string;
  readonly name: string;
  readonly threads: number;
  readonly busy: number;
};

/** What a coordinator announces at every beat. */
export type Presence = {
  readonly coordinator: string;
  /** The version of the package that it and its nodes run. */
  readonly release: string;
  readonly nodes: readonly NodeSummary[];
  /** The lanes in which it has tasks. */
  readonly lanes: readonly string[];
};

/** The coordinators and nodes that are alive, as far as this coordinator has heard. */
export class Roster {
  private readonly members = new Map<string, { presence: Presence; silence: number }>();
  private readonly enquiries = new Map<string, Promise<boolean>>();
  private known: readonly NodeSummary[] = [];
  private foreign: readonly NodeSummary[] = [];
  private threadCount: number = 0;

  constructor(private readonly bus: Bus<Peer, News>) {}

  get everyNode(): (NodeSummary & Pick<Presence, 'release'>)[] {
    return [...this.members.values()].flatMap(({ presence: { nodes, release } }) =>
      nodes.map((node) => ({ ...node, release })),
    );
  }

  /** Those of this release. No others run its tasks. */
  get nodes(): readonly NodeSummary[] {
    return this.known;
  }

  get threads(): number {
    return this.threadCount;
  }

  get coordinators(): number {
    return this.members.size;
  }

  canRun(needs: Needs | undefined): boolean {
    return this.known.some((node) => fits(node, needs));
  }

  /** Whether an upgrade has left such work with nodes of another release only. */
  isForAnotherRelease(needs: Needs | undefined): boolean {
    return this.foreign.some((node) => fits(node, needs)) && !this.canRun(needs);
  }

  /** True if this release's nodes can now run something that they could not. */
  hear(presence: Presence): boolean {
    const isStronger = presence.nodes.some(
      ({ device, memory }) => !this.known.some((n) => n.device === device && n.memory >= memory),
    );
    this.members.set(presence.coordinator, { presence, silence: 0 });
    this.recount();
    return isStronger && presence.release === VERSION;
  }

  forget(coordinator: string): void {
    this.members.delete(coordinator);
    this.recount();
  }

  private recount(): void {
    const all = [...this.members.values()].map(({ presence }) => presence);
    this.known = all.flatMap(({ release, nodes }) => (release === VERSION ? nodes : []));
    this.foreign = all.flatMap(({ release, nodes }) => (release === VERSION ? [] : nodes));
    this.threadCount = this.known.reduce((sum, { threads }) => sum + threads, 0);
  }

  /** Counts a beat. True if a coordinator has now been silent for too many. */
  beat(limit: number): boolean {
    const silent = [...this.members].filter(([, member]) => ++member.silence > limit);
    for (const [coordinator] of silent) {
      this.forget(coordinator);
    }
    return silent.length > 0;
  }

  /** One that has not been heard from is asked, so that a newcomer takes no one's jobs. */
  async isAlive(coordinator: string): Promise<boolean> {
    if (this.members.has(coordinator)) {
      return true;
    }
    const enquiry = this.enquiries.get(coordinator) ?? this.enquire(coordinator);
    this.enquiries.set(coordinator, enquiry);
    return enquiry;
  }

  private async enquire(coordinator: string): Promise<boolean> {
    const presence = await this.bus.ask(coordinator, 'presence', null);
    this.enquiries.delete(coordinator);
    if (presence) {
      // Its nodes are left to its next announcement, when the news of them is acted on.
      this.members.set(coordinator, { presence: { ...presence, nodes: [] }, silence: 0 });
    }
    return presence !== undefined;
  }
}
