// A node's process for barrier.ts. It speaks the real protocol, and its coupled task only spins.
import { pino } from 'pino';
import { Connection, type Link } from '../proto/connection.ts';
import type { Lease__Output } from '../proto/generated/posteriori/v1/Lease.ts';
import { shardsOf } from '../schedulers/gang.ts';
import { seatOn } from '../schedulers/gang-wire.ts';
import { BarrierLine } from '../workers/barrier-line.ts';
import { type Execution, WorkerNode } from '../workers/node.ts';
import { pretendResult } from './cluster-simulation.ts';

const [coordinator, ...numbers] = process.argv.slice(2);
const [steps, stepMilliseconds, weights] = numbers.map(Number);

/** Counts processor time, so that two nodes on one core would show no gain. */
function spin(milliseconds: number): void {
  const before = process.cpuUsage();
  for (let spent = 0; spent < milliseconds; ) {
    const { user, system } = process.cpuUsage(before);
    spent = (user + system) / 1000;
  }
}

/** Tells the parent the mean time of a step, after as many again to warm up. */
async function takeSteps(lease: Lease__Output, link: Link, shards: number): Promise<void> {
  const line = lease.members > 1 ? new BarrierLine(lease, link) : undefined;
  const seat = line && seatOn(line);
  const addend = weights > 0 ? new Float32Array(weights).fill(1) : undefined;
  const offers = shardsOf(shards, lease.member, lease.members || 1).map((shard) => ({
    shard,
    addend,
  }));
  let began = 0;
  for (let step = -steps; step < steps; step++) {
    began = step === 0 ? performance.now() : began;
    spin((stepMilliseconds * offers.length) / shards);
    await (seat?.exchange({ offers, proceed: true }) ?? new Promise(setImmediate));
  }
  process.send?.((performance.now() - began) / steps);
  line?.close();
}

function execute(lease: Lease__Output, link: Link): Execution {
  const shards = lease.task?.shards ?? 0;
  const work = shards > 0 ? takeSteps(lease, link, shards) : Promise.resolve();
  return {
    report: work.then(() => ({ result: pretendResult(lease.task ?? {}, Infinity) })),
    steps: () => 0,
    stop(): void {},
  };
}

process.on('disconnect', () => process.exit());
await new WorkerNode(
  new Connection({ coordinator }, 'worker'),
  { name: 'spinner', threads: 1, memoryBytes: 2 ** 32, device: 'cpu' },
  execute,
  pino({ level: 'silent' }),
).run();
