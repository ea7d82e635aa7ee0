import type { Contribution, Reply, Seat } from './gang.ts';
import { sumOf } from './gang-sum.ts';

/** Another member has gone, so a barrier can never be passed. */
export class BrokenGangError extends Error {
  override readonly name: string = 'BrokenGangError';
}

/** Where a gang's contributions meet, one barrier after another. It has no I/O and no clock. */
export class Hub {
  private readonly waiting = new Map<number, Contribution>();

  constructor(
    private readonly shards: number,
    private readonly members: number,
  ) {}

  /** Gives every member's reply, by member, once the last of them has contributed. */
  submit(member: number, contribution: Contribution): Reply[] | undefined {
    const isMember = Number.isInteger(member) && member >= 0 && member < this.members;
    if (!isMember || this.waiting.has(member)) {
      throw new RangeError(`Member ${member} is not awaited at this barrier.`);
    }
    this.waiting.set(member, contribution);
    if (this.waiting.size < this.members) {
      return undefined;
    }
    const all = [...this.waiting].sort(([a], [b]) => a - b).map(([, each]) => each);
    this.waiting.clear();
    return this.answer(all);
  }

  private answer(contributions: readonly Contribution[]): Reply[] {
    const offers = contributions.flatMap((each) => each.offers).sort((a, b) => a.shard - b.shard);
    if (offers.length !== this.shards || offers.some(({ shard }, index) => shard !== index)) {
      throw new RangeError(`A barrier needs one offer from each of its ${this.shards} shards.`);
    }
    const post = offers.flatMap(({ shard, letters = [] }) =>
      letters.map(({ to, data }) => ({ from: shard, to, data })),
    );
    if (post.some(({ to }) => offers[to] === undefined)) {
      throw new RangeError('A letter is addressed to a shard that does not exist.');
    }
    const shared = {
      sum: sumOf(offers),
      notes: offers.map(({ note = {} }) => note),
      proceed: contributions.every(({ proceed }) => proceed),
    };
    return contributions.map((contribution) => {
      const held = new Set(contribution.offers.map(({ shard }) => shard));
      return { ...shared, letters: post.filter(({ to }) => held.has(to)) };
    });
  }
}

export interface Seating {
  readonly seats: readonly Seat[];
  /** Call it when a member returns or is lost. Barriers, now and later, reject. */
  breakUp(): void;
}

/** Seats around one hub, for members on this thread or for whatever relays their messages. */
export function seatsInProcess(shards: number, members: number): Seating {
  const hub = new Hub(shards, members);
  const waiting = new Map<number, { resolve(reply: Reply): void; reject(error: Error): void }>();
  let broken: BrokenGangError | undefined;

  function exchange(member: number, contribution: Contribution): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (broken) {
        throw broken;
      }
      const replies = hub.submit(member, contribution);
      waiting.set(member, { resolve, reject });
      for (const [each, reply] of replies?.entries() ?? []) {
        waiting.get(each)?.resolve(reply);
      }
    });
  }

  return {
    seats: Array.from({ length: members }, (_, member) => ({
      member,
      members,
      exchange: (contribution) => exchange(member, contribution),
    })),
    breakUp(): void {
      broken ??= new BrokenGangError('A member of the gang has gone.');
      for (const { reject } of waiting.values()) {
        reject(broken);
      }
    },
  };
}
