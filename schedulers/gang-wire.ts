// A barrier's messages as they cross threads and the network, in the format of a blob.
import { z } from 'zod';
import type { PlainData } from '../numerics/plain-data.ts';
import { decodeBlob, encodeBlob, sourceOf } from '../storage/blob-format.ts';
import type { Contribution, Offer, Reply, Seat } from './gang.ts';
import { BrokenGangError } from './gang-hub.ts';
import { partlySummed } from './gang-sum.ts';

/** Has its buffer to itself, so that it can be transferred. */
export type Packet = Uint8Array<ArrayBuffer>;

/** A member's way to a hub that is elsewhere. */
export interface Line {
  readonly member: number;
  readonly members: number;
  /** Sends a contribution and gives the reply, or null if the gang has broken up. Never rejects. */
  ask(contribution: Packet): Promise<Packet | null>;
}

/** A blob has no lists and drops what is empty, so a list is a record by index, and may be absent. */
function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z
    .record(z.string(), item)
    .default({})
    .transform((record) => Object.values(record));
}

function recordOf(list: readonly PlainData[]): PlainData {
  return Object.fromEntries(list.entries());
}

const index = z.int().min(0);
const flag = z.number().transform(Boolean);
const floats = z.instanceof(Float32Array);
const data = z
  .custom<PlainData>((value) => typeof value === 'object' && !ArrayBuffer.isView(value))
  .default(() => ({}));

const contributionSchema = z.object({
  offers: listOf(
    z.object({
      shard: index,
      addend: floats.optional(),
      note: data,
      letters: listOf(z.object({ to: index, data })),
    }),
  ),
  proceed: flag,
  seconds: z.number().min(0),
});

const replySchema = z.object({
  sum: floats,
  shards: index,
  notes: z.record(z.string(), data).default({}),
  letters: listOf(z.object({ from: index, to: index, data })),
  proceed: flag,
});

export function packetOf(pieces: readonly Uint8Array[]): Packet {
  const packet = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  let filled = 0;
  for (const piece of pieces) {
    packet.set(piece, filled);
    filled += piece.length;
  }
  return packet;
}

function unpack(packet: Packet): PlainData {
  const unpacked: PlainData = {};
  decodeBlob(sourceOf([packet]), unpacked);
  return unpacked;
}

function offerToData({ shard, addend, note = {}, letters = [] }: Offer): PlainData {
  return { shard, ...(addend && { addend }), note, letters: recordOf(letters) };
}

/** `seconds` is how long the member has worked since its last reply. */
export function encodeContribution({ offers, proceed }: Contribution, seconds: number): Packet {
  const fields = { offers: recordOf(offers.map(offerToData)), proceed: Number(proceed), seconds };
  return packetOf(encodeBlob(fields));
}

/** Throws on anything else, and allocates no array that the packet does not hold. */
export function decodeContribution(packet: Packet): Contribution & { readonly seconds: number } {
  return contributionSchema.parse(unpack(packet));
}

export function encodeReply({ sum, notes, letters, proceed }: Reply): Packet {
  const lists = { shards: notes.length, notes: recordOf(notes), letters: recordOf(letters) };
  return packetOf(encodeBlob({ sum, ...lists, proceed: Number(proceed) }));
}

function decodeReply(packet: Packet): Reply {
  const { shards, notes, ...rest } = replySchema.parse(unpack(packet));
  return { ...rest, notes: Array.from({ length: shards }, (_, shard) => notes[shard] ?? {}) };
}

export function seatOn(line: Line): Seat {
  let resumed = performance.now();
  return {
    member: line.member,
    members: line.members,
    async exchange({ offers, proceed }): Promise<Reply> {
      const contribution = { offers: partlySummed(offers), proceed };
      const seconds = (performance.now() - resumed) / 1000;
      const packet = await line.ask(encodeContribution(contribution, seconds));
      if (!packet) {
        throw new BrokenGangError('A member of the gang has gone.');
      }
      const reply = decodeReply(packet);
      resumed = performance.now();
      return reply;
    },
  };
}
