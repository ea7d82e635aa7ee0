// What coupled work pays for its barrier, on one-thread nodes that are processes on loopback.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Client } from '../coordinator/client.ts';
import { train } from '../index.ts';
import { MODEL, scaled } from './cluster.ts';
import { type Rig, withRig } from './cluster-rig.ts';
import { type Figure, rounded } from './figure.ts';
import { loopbackStep } from './loopback.ts';

const WORK_MILLISECONDS: number = 50;
/** About the default network's. */
const WEIGHTS: number = 560_000;
/** Its estimation is a task of two shards. */
const SPEC = {
  ...MODEL,
  observation: [[0, 1]],
  prior: { kind: 'tv', weight: 'auto' },
  estimation: { chains: 2 },
  solver: { kind: 'myula', chains: 1 },
} as const;

type Cost = { readonly milliseconds: number; readonly bytes: number };

/** In and out of the coordinator, without gRPC's framing. */
async function bytesPerBarrier({ metric }: Rig): Promise<number> {
  const [barriers, heard, sent] = await Promise.all([
    metric('posteriori_barriers_total'),
    ...['in', 'out'].map((way) => metric(`posteriori_barrier_bytes_total{direction="${way}"}`)),
  ]);
  return (heard + sent) / Math.max(1, barriers);
}

function spinningStep(
  nodes: number,
  steps: number,
  work: number,
  weights: number = 0,
): Promise<Cost> {
  return withRig(async (rig) => {
    const { coordinator, metric } = rig;
    const children = Array.from({ length: nodes }, () =>
      fork(
        new URL('barrier-node.js', import.meta.url),
        [coordinator, steps, work, weights].map(String),
      ),
    );
    const client = new Client({ coordinator });
    try {
      const signal = AbortSignal.timeout(120_000);
      while ((await metric('posteriori_nodes')) < nodes) {
        await setTimeout(100, undefined, { signal });
      }
      const [, [milliseconds]] = await Promise.all([
        client.submit({ job: { spec: SPEC, arrays: {} }, blobs: new Map() }),
        ...children.map((child) => once(child, 'message', { signal })),
      ]);
      return { milliseconds, bytes: await bytesPerBarrier(rig) };
    } finally {
      client.close();
      for (const child of children) {
        child.kill();
      }
    }
  });
}

/** Real workers and the default network, from start to finish. */
function trainingStep(nodes: number): Promise<Cost> {
  return withRig(async (rig) => {
    const { addWorker, coordinator, folder } = rig;
    await Promise.all(Array.from({ length: nodes }, () => addWorker(1)));
    const steps = scaled(300);
    const recipe = { data: { leaves: { count: 8 } }, steps, validation: { examples: 8, times: 1 } };
    const began = performance.now();
    await train(recipe, { out: join(folder, 'out'), coordinator }).result;
    return { milliseconds: (performance.now() - began) / steps, bytes: await bytesPerBarrier(rig) };
  });
}

function speedUp(name: string, one: Cost, two: Cost): Figure {
  const times = `${rounded(two.milliseconds)} ms a step against ${rounded(one.milliseconds)}`;
  return {
    name,
    value: one.milliseconds / two.milliseconds,
    detail: `${times}; ${Math.round(two.bytes)} bytes a step`,
  };
}

/** A barrier with no work between, beside sockets that move as many bytes. */
async function bareBarrier(name: string, steps: number, weights: number): Promise<Figure> {
  const { milliseconds, bytes } = await spinningStep(2, steps, 0, weights);
  const peer = await loopbackStep(2, Math.ceil(bytes / 4), steps);
  return {
    name,
    value: milliseconds,
    detail: `${Math.round(bytes)} bytes a step; ${rounded(milliseconds / peer)} times bare TCP's ${rounded(peer)} ms`,
  };
}

export async function* barrier(): AsyncGenerator<Figure> {
  yield {
    ...(await bareBarrier('An empty barrier over two nodes, ms', scaled(2000), 0)),
    atMost: 5,
  };
  yield await bareBarrier('The same with a gradient, ms', scaled(100), WEIGHTS);
  const one = await spinningStep(1, scaled(60), WORK_MILLISECONDS);
  const two = await spinningStep(2, scaled(60), WORK_MILLISECONDS);
  const name = `Two nodes over one, ${WORK_MILLISECONDS} ms of work a step`;
  yield { ...speedUp(name, one, two), atLeast: 1.7 };
  yield speedUp('Two nodes over one, training', await trainingStep(1), await trainingStep(2));
}
