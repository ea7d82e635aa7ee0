// The hub's end of the members' lines, for a pool and a coordinator alike.

import { type Failure, failureOf } from '../numerics/failure.ts';
import { mergeReports, shardsOf } from './gang.ts';
import { BrokenGangError, type Seating, seatsInProcess } from './gang-hub.ts';
import { decodeContribution, encodeReply, type Line, type Packet } from './gang-wire.ts';
import type { TaskReport } from './task.ts';

/** A gang has both of these to show that it is faster than one thread, so a hiccup does not count. */
const TRIAL_SECONDS: number = 1;
const TRIAL_BARRIERS: number = 500;
/** One that was not is tried again after this long, since the cause may have passed. */
const RETRIAL_MILLISECONDS: number = 60_000;

/** Chooses how many members a gang has. Results never depend on it. */
export class GangSizes {
  private readonly solo = new Set<string>();

  /** The fewest that are as fast as `threads` would be: 4 shards on 3 threads take 2. */
  choose(work: string, shards: number, threads: number): number {
    return this.solo.has(work) ? 1 : Math.ceil(shards / Math.ceil(shards / Math.max(1, threads)));
  }

  /** Its steps are too short to be worth a barrier. */
  keepSolo(work: string): void {
    this.solo.add(work);
    setTimeout(() => this.solo.delete(work), RETRIAL_MILLISECONDS).unref();
  }
}

export class Relay {
  readonly lines: readonly Line[];
  private readonly seating: Seating;
  private failure: Failure | undefined;
  private contributions: number = 0;
  /** Both count from the first barrier, so that set-up is left out. */
  private began: number = 0;
  private workSeconds: number = 0;
  private isWasteful: boolean = false;

  /** `onWaste` is called once, if the gang takes longer than all its members' work end to end. */
  constructor(
    private readonly shards: number,
    private readonly members: number,
    private readonly onWaste: () => void,
  ) {
    this.seating = seatsInProcess(shards, members);
    this.lines = this.seating.seats.map(({ member }) => ({
      member,
      members,
      ask: (packet): Promise<Packet | null> => this.answer(member, packet),
    }));
  }

  /** Call it when a member returns or is lost. */
  breakUp(): void {
    this.seating.breakUp();
  }

  fail(failure: Failure): void {
    this.failure ??= failure;
    this.breakUp();
  }

  /** The task's report, from its members' in order. */
  conclude(reports: readonly TaskReport[]): TaskReport {
    return this.failure ? { status: 'failed', failure: this.failure } : mergeReports(reports);
  }

  private async answer(member: number, packet: Packet): Promise<Packet | null> {
    try {
      const contribution = decodeContribution(packet);
      const offered = contribution.offers.map(({ shard }) => shard).sort((a, b) => a - b);
      if (offered.join() !== shardsOf(this.shards, member, this.members).join()) {
        throw new RangeError(`Member ${member} offered other shards than its own.`);
      }
      this.time(contribution.seconds);
      return encodeReply(await this.seating.seats[member].exchange(contribution));
    } catch (error) {
      if (!(error instanceof BrokenGangError)) {
        this.fail(failureOf(error));
      }
      return null;
    }
  }

  private time(seconds: number): void {
    const now = performance.now() / 1000;
    if (++this.contributions <= this.members) {
      this.began = now;
      return;
    }
    this.workSeconds += seconds;
    const barriers = this.contributions / this.members;
    const isDue = Number.isInteger(barriers) && barriers > TRIAL_BARRIERS;
    const isSlower = now - this.began > Math.max(TRIAL_SECONDS, this.workSeconds);
    if (isDue && isSlower && !this.isWasteful) {
      this.isWasteful = true;
      this.onWaste();
    }
  }
}
