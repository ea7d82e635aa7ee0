import { expect, test } from 'vitest';
import { joinGang, mergeReports, shardsOf } from '../../schedulers/gang.ts';
import { BrokenGangError, Hub, seatsInProcess } from '../../schedulers/gang-hub.ts';
import { partlySummed, sumOf } from '../../schedulers/gang-sum.ts';

const SHARDS = 5;
/** In float32 and in pairs these sum to 2, because each 1 is lost beside 1e8. */
const TERMS = [1e8, 1, -1e8, 1, 2];

const offerOf = (shard) => ({
  shard,
  addend: Float32Array.of(TERMS[shard]),
  note: { square: shard ** 2 },
  letters: [{ to: (2 * shard) % 4, data: { value: shard } }],
});

test.each([1, 2, 3, 5])('%i members hear the same sum, notes and verdict', async (members) => {
  const gangs = seatsInProcess(SHARDS, members).seats.map((seat) =>
    joinGang({ shards: SHARDS }, { seat, proceed: (steps) => steps < 2 || seat.member > 0 }),
  );
  // The last member arrives first.
  const barrier = async (steps) =>
    (
      await Promise.all(
        gangs.toReversed().map((gang) => gang.exchange(gang.shards.map(offerOf), steps)),
      )
    ).reverse();
  for (const [steps, proceed] of [
    [1, true],
    [undefined, true],
    [2, false],
  ]) {
    const replies = await barrier(steps);
    for (const [member, reply] of replies.entries()) {
      expect([...reply.sum]).toEqual([2]);
      expect(reply.notes.map(({ square }) => square)).toEqual([0, 1, 4, 9, 16]);
      expect(reply.proceed).toBe(proceed);
      expect(reply.letters.every(({ to }) => gangs[member].shards.includes(to))).toBe(true);
    }
    const post = replies.flatMap(({ letters }) => letters);
    const inbox = (shard) => post.filter(({ to }) => to === shard).map(({ data }) => data.value);
    expect([inbox(0), inbox(1), inbox(2)]).toEqual([[0, 2, 4], [], [1, 3]]);
  }
  expect(gangs.filter(({ leads }) => leads)).toHaveLength(1);
});

test('members that add up their own shards first change no bit of the sum, and send fewer', () => {
  const sentBy = (offers, members) =>
    Array.from({ length: members }, (_, member) =>
      partlySummed(shardsOf(offers.length, member, members).map((shard) => offers[shard])),
    ).flat();
  const offersOf = (shards) =>
    Array.from({ length: shards }, (_, shard) => ({
      shard,
      addend: Float32Array.from({ length: 32 }, (_, i) => Math.tan(1 + i + 32 * shard)),
    }));
  for (let shards = 1; shards <= 19; shards++) {
    const offers = offersOf(shards);
    const sum = sumOf(offers);
    expect(sum[0]).toBeCloseTo(
      offers.reduce((total, { addend }) => total + addend[0], 0),
      3,
    );
    for (let members = 1; members <= shards; members++) {
      expect(sumOf(sentBy(offers, members))).toEqual(sum);
    }
    expect(offers).toEqual(offersOf(shards));
  }
  expect(sentBy(offersOf(8), 2).filter(({ addend }) => addend)).toHaveLength(2);
});

test('members share the shards evenly, each shard once', () => {
  expect([0, 1, 2].map((member) => shardsOf(7, member, 3))).toEqual([
    [0, 1, 2],
    [3, 4],
    [5, 6],
  ]);
});

test('a context without a seat is a gang of one', async () => {
  const gang = joinGang({ shards: SHARDS }, { proceed: () => true });
  expect([...(await gang.exchange(gang.shards.map(offerOf))).sum]).toEqual([2]);
});

test('a hub refuses a missing shard, a second contribution and a stray letter', () => {
  const from = (...offers) => ({ offers, proceed: true });
  expect(() => new Hub(2, 1).submit(0, from({ shard: 1 }))).toThrow(/each of its 2 shards/);
  expect(() => new Hub(1, 1).submit(0, from({ shard: 0, letters: [{ to: 1 }] }))).toThrow(/letter/);
  const hub = new Hub(2, 2);
  expect(hub.submit(0, from({ shard: 0 }))).toBeUndefined();
  expect(() => hub.submit(0, from({ shard: 0 }))).toThrow(/not awaited/);
});

test('a gang that breaks up frees its members, and reports the cause', async () => {
  const { seats, breakUp } = seatsInProcess(2, 2);
  const contribution = { offers: [{ shard: 0 }], proceed: true };
  const waiting = seats[0].exchange(contribution);
  breakUp();
  await expect(waiting).rejects.toThrow(BrokenGangError);
  await expect(seats[1].exchange(contribution)).rejects.toThrow(BrokenGangError);
  const done = (outputs) => ({ status: 'done', result: { value: 1, outputs } });
  const [skipped, lost] = [{ status: 'skipped' }, { status: 'lost', blob: 'b' }];
  expect(mergeReports([skipped, lost])).toBe(lost);
  expect(mergeReports([done({}), skipped])).toEqual(skipped);
  expect(mergeReports([done({ a: 'x' }), done({ b: 'y' })])).toEqual(done({ a: 'x', b: 'y' }));
});
