// BENCH_SCALE=0.1 shortens these tenfold, to try them out. Their targets hold only at full size.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Client } from '../coordinator/client.ts';
import { DetachedError, type Job, run, runDataset } from '../index.ts';
import { encodeNpy } from '../io/arrays/npy.ts';
import { peakMegabytes, processorMilliseconds, type Rig, withRig } from './cluster-rig.ts';
import { attachSimulatedNode } from './cluster-simulation.ts';
import { type Figure, rounded } from './figure.ts';
import { baselineJob, inScratchFolder } from './problem.ts';

const SCALE: number = Number(process.env.BENCH_SCALE ?? 1);
const DONE: string = 'posteriori_tasks_total{status="done"}';
const WAIT_MILLISECONDS: number = 100;
export const MODEL = {
  noise: { kind: 'gaussian', sigma: 0.2 },
  prior: { kind: 'tv', weight: 3 },
} as const;

export function scaled(size: number): number {
  return Math.ceil(SCALE * size);
}

/** Starts counting, and gives the function that says what the servers have spent on each unit. */
function meter({ pids }: Rig): (units: number, unit: string) => string {
  const before = [pids.coordinator, pids.nats].map(processorMilliseconds);
  return (units, unit) => {
    const [coordinator, nats] = [pids.coordinator, pids.nats].map((pid, index) =>
      rounded((processorMilliseconds(pid) - before[index]) / units),
    );
    return `CPU per ${unit}: coordinator ${coordinator} ms, NATS ${nats} ms`;
  };
}

async function timeRun(job: Job, out: string, where: object): Promise<[number, Buffer]> {
  const began = performance.now();
  await run(job, { out, ...where }).result;
  return [(performance.now() - began) / 1000, readFileSync(join(out, 'std.npy'))];
}

export async function* clusterNodes(): AsyncGenerator<Figure> {
  const job = baselineJob(256, 3, { chains: 4, samples: scaled(2000) });
  const [local, bytes] = await inScratchFolder((out) => timeRun(job, out, { threads: 2 }));
  const [remote, same] = await withRig(async ({ addWorker, coordinator, folder }) => {
    await Promise.all([addWorker(1), addWorker(1)]);
    return timeRun(job, join(folder, 'out'), { coordinator });
  });
  if (!bytes.equals(same)) {
    throw new Error("The cluster's result differs from the local one.");
  }
  yield {
    name: 'Two one-thread nodes over two local threads',
    value: local / remote,
    atLeast: 0.9,
    detail: `${rounded(remote)} s against ${rounded(local)} s, start to finish`,
  };
}

/** A few at a time, since this one process makes all their connections. */
async function attachNodes(rig: Rig, nodes: number, leavers: (() => unknown)[]): Promise<void> {
  for (let waits = 0; (await rig.metric('posteriori_nodes')) < nodes; waits++) {
    if (waits > 1000) {
      throw new Error('Not all the nodes have attached.');
    }
    const wanted = Math.min(nodes, (await rig.metric('posteriori_nodes')) + 32);
    while (leavers.length < wanted) {
      const node = { name: 'simulated', threads: 1, memoryBytes: 2 ** 32, device: 'cpu' };
      leavers.push(
        attachSimulatedNode(rig.coordinator, node, () => ({ milliseconds: WAIT_MILLISECONDS })),
      );
    }
    await setTimeout(100);
  }
}

function taskRate(nodes: number): Promise<Figure> {
  return withRig(async (rig) => {
    const { coordinator, metric } = rig;
    const client = new Client({ coordinator });
    const leavers: (() => unknown)[] = [];
    try {
      await attachNodes(rig, nodes, leavers);
      const solver = { kind: 'myula', chains: 1024, samples: 1e6 };
      const spec = { ...MODEL, observation: [[0, 1]], solver };
      await client.submit({ job: { spec, arrays: {} }, blobs: new Map() });
      await setTimeout(scaled(5000));
      const [before, began, spent] = [await metric(DONE), performance.now(), meter(rig)];
      await setTimeout(scaled(20_000));
      const tasks = (await metric(DONE)) - before;
      return {
        name: `Tasks a second, ${nodes} nodes that wait ${WAIT_MILLISECONDS} ms`,
        value: (1000 * tasks) / (performance.now() - began),
        detail: spent(tasks, 'task'),
      };
    } finally {
      client.close();
      await Promise.all(leavers.map((leave) => leave()));
    }
  });
}

export async function* clusterTasks(): AsyncGenerator<Figure> {
  yield { ...(await taskRate(256)), atLeast: 500 };
  yield await taskRate(1000);
}

/** One-step chains on a large picture, so that nearly all the servers' work is moving checkpoints. */
export async function* clusterBytes(): AsyncGenerator<Figure> {
  yield await withRig(async (rig) => {
    const { addWorker, coordinator, folder, metric, pids } = rig;
    await addWorker(2);
    const [spent, idle] = [meter(rig), processorMilliseconds(pids.coordinator)];
    const job = baselineJob(512, 3, { chains: scaled(24), samples: 4 });
    await run(job, { out: join(folder, 'out'), coordinator }).result;
    const [stored, fetched] = await Promise.all(
      ['in', 'out'].map((way) => metric(`posteriori_blob_bytes_total{direction="${way}"}`)),
    );
    const megabytes = (stored + fetched) / 1e6;
    return {
      name: "Checkpoint MB for each second of a coordinator's CPU",
      value: (1000 * megabytes) / (processorMilliseconds(pids.coordinator) - idle),
      detail: `${rounded(stored / 1e6)} MB in, ${rounded(fetched / 1e6)} out; ${spent(megabytes, 'MB')}`,
    };
  });
}

/** The whole dataset is submitted before any node joins, which asks the most of the coordinator. */
function datasetPeak(images: number): Promise<Figure> {
  return withRig(async (rig) => {
    const { addWorker, coordinator, folder, pids } = rig;
    const observation = join(folder, 'images');
    mkdirSync(observation);
    for (let image = 0; image < images; image++) {
      const data = Float32Array.from({ length: 64 }, (_, pixel) => Math.sin(image + pixel));
      writeFileSync(join(observation, `${image}.npy`), encodeNpy({ shape: [8, 8], data }));
    }
    const solver = { kind: 'myula', chains: 1, burnIn: 0, samples: 4, thin: 1 } as const;
    const job = { ...MODEL, observation, solver };
    const options = { out: join(folder, 'out'), coordinator };
    const [began, spent] = [performance.now(), meter(rig)];
    await runDataset(job, { ...options, detach: true }).result.catch((error) => {
      if (!(error instanceof DetachedError)) {
        throw error;
      }
    });
    await addWorker(2);
    const { summary } = await runDataset(job, options).result;
    if (summary.done !== images) {
      throw new Error(`Only ${summary.done} of ${images} images were done.`);
    }
    return {
      name: `Coordinator's peak MB, a dataset of ${images} images`,
      value: peakMegabytes(pids.coordinator),
      detail: `${rounded((performance.now() - began) / 1000)} s; ${spent(images, 'image')}`,
    };
  });
}

export async function* clusterMemory(): AsyncGenerator<Figure> {
  const small = await datasetPeak(scaled(1000));
  yield small;
  const large = await datasetPeak(scaled(10_000));
  yield large;
  yield { name: '  the one over the other', value: large.value / small.value, atMost: 1.5 };
}
