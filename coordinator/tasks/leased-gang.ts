import { Relay } from '../../schedulers/gang-relay.ts';
import type { TaskReport } from '../../schedulers/task.ts';
import type { Ending } from '../peers.ts';
import type { Lease } from './attached-node.ts';

/** One attempt at a coupled task: a lease for each member, of which its owner knows the first. */
export class LeasedGang {
  readonly relay: Relay;
  private readonly endings = new Map<Lease, Ending | Promise<Ending>>();

  constructor(
    readonly leases: readonly Lease[],
    shards: number,
    onWaste: () => void,
  ) {
    this.relay = new Relay(shards, leases.length, onWaste);
  }

  /** Takes a member's ending. With the last of them, it gives the attempt's. */
  end(lease: Lease, ending: Ending | Promise<Ending>): Promise<TaskReport> | undefined {
    this.endings.set(lease, ending);
    this.relay.breakUp();
    return this.endings.size === this.leases.length ? this.conclude() : undefined;
  }

  private async conclude(): Promise<TaskReport> {
    const endings = await Promise.all(this.leases.map((lease) => this.endings.get(lease)));
    return this.relay.conclude(
      endings.map((ending) =>
        ending && ending.status !== 'released' ? ending : { status: 'skipped' },
      ),
    );
  }
}
