import { setFlagsFromString } from 'node:v8';
import { type ServerDuplexStream, status } from '@grpc/grpc-js';
import { failureOf } from '../../numerics/failure.ts';
import { PacketReader, writePacket } from '../../proto/barrier.ts';
import type {
  BarrierChunk,
  BarrierChunk__Output,
} from '../../proto/generated/posteriori/v1/BarrierChunk.ts';
import { Refusal, statusOf } from '../../proto/refusal.ts';
import { type Line, packetOf } from '../../schedulers/gang-wire.ts';
import type { Metrics } from '../metrics.ts';
import { hasBegun, type Lease } from '../tasks/attached-node.ts';
import type { LeasedGang } from '../tasks/leased-gang.ts';

type Call = ServerDuplexStream<BarrierChunk__Output, BarrierChunk>;

/** Leases that have had their one stream. */
const connected = new WeakSet<Lease>();

/** V8's own largest step. */
const HEAP_GROWING_PERCENT: number = 300;
let openStreams: number = 0;

/**
 * V8 counts a barrier's short-lived buffers against the heap's limit, and would collect the whole heap
 * every few steps, which costs more than relaying them. So the limit is wide while a stream is open.
 */
function countStreams(change: number): void {
  openStreams += change;
  setFlagsFromString(`--heap-growing-percent=${openStreams > 0 ? HEAP_GROWING_PERCENT : 0}`);
}

/** Gives what takes a member's chunks. A fault in them fails the attempt. */
function converse(
  call: Call,
  { relay }: LeasedGang,
  line: Line,
  { barriers, barrierBytes }: Metrics,
): (chunk: BarrierChunk__Output) => void {
  let state: 'listening' | 'answering' | 'closed' = 'listening';
  function close(error?: unknown): void {
    if (state !== 'closed') {
      state = 'closed';
      countStreams(-1);
      error ? relay.fail(failureOf(error)) : relay.breakUp();
      call.end();
    }
  }
  async function answer(pieces: Uint8Array[]): Promise<void> {
    state = 'answering';
    const reply = await line.ask(packetOf(pieces));
    if (!reply || state !== 'answering') {
      return close();
    }
    state = 'listening';
    barriers.inc(line.member === 0 ? 1 : 0);
    barrierBytes.inc({ direction: 'out' }, reply.length);
    writePacket(call, reply);
  }
  const reader = new PacketReader((pieces) => void answer(pieces).catch(close));
  countStreams(1);
  call.on('cancelled', () => close()).on('end', () => close());
  return (chunk): void => {
    try {
      if (state === 'answering') {
        throw new RangeError(`Member ${line.member} contributed twice to one barrier.`);
      }
      if (state === 'listening') {
        barrierBytes.inc({ direction: 'in' }, chunk.data.length);
        reader.take(chunk);
      }
    } catch (error) {
      close(error);
    }
  };
}

/** Serves one member's barriers. */
export function exchange(call: Call, leases: ReadonlyMap<string, Lease>, metrics: Metrics): void {
  call.once('data', (first: BarrierChunk__Output) => {
    const lease = leases.get(first.leaseId);
    if (!lease?.gang || !hasBegun(lease) || connected.has(lease)) {
      const problem = 'The lease has ended, is in no gang, or has a stream already.';
      call.emit('error', statusOf(new Refusal(status.FAILED_PRECONDITION, problem)));
      return;
    }
    connected.add(lease);
    const { gang } = lease;
    const take = converse(call, gang, gang.relay.lines[gang.leases.indexOf(lease)], metrics);
    call.on('data', take);
    take(first);
  });
}
