// Stores this release's cluster fixture, for `npm run fixtures`.
// A release's fixture is made once. It holds a finished job, and one whose coordinator and worker were
// killed half way, with a task in the queue and an input that lies in chunks.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { VERSION } from '../../proto/contract.ts';
import { Cluster } from '../support/cluster.ts';
import { eventually } from '../support/service.ts';
import { dumpStreams } from './streams.ts';

const [UNKNOWNS, REPEATS, SIGMA, SAMPLES] = [16, 68, 8, 10_000];
const folder = fileURLToPath(new URL(`fixtures/${VERSION}/cluster/`, import.meta.url));

// Each unknown is measured many times over, and has a standard normal prior.
const levels = Array.from({ length: UNKNOWNS }, (_, index) => index - 5);
const rows = Array.from({ length: UNKNOWNS * REPEATS }, (_, row) => row % UNKNOWNS);
const variance = 1 / (1 + REPEATS / SIGMA ** 2);
const posterior = { mean: levels.map((level) => level * (1 - variance)), std: Math.sqrt(variance) };
const halfDone = {
  seed: 2,
  observation: rows.map((unknown) => levels[unknown]),
  operator: {
    kind: 'matrix',
    matrix: rows.map((unknown) => levels.map((_, column) => Number(column === unknown))),
  },
  noise: { kind: 'gaussian', sigma: SIGMA },
  prior: { kind: 'gaussian', mean: 0, std: 1 },
  solver: { kind: 'mala', chains: 2, burnIn: 500, samples: SAMPLES, thin: 1 },
};
const finished = {
  seed: 1,
  observation: [0, 1, 2, 3].map((row) => levels.slice(4 * row, 4 * row + 4)),
  noise: { kind: 'gaussian', sigma: 1 },
  prior: { kind: 'tv', weight: 1 },
  solver: { kind: 'skrock', chains: 2, burnIn: 10, samples: 40 },
};

const cluster = new Cluster();
try {
  await cluster.start();
  const [[coordinator], [worker], client] = [
    cluster.coordinators,
    cluster.workers,
    cluster.client(),
  ];
  const submit = async (spec, terms) =>
    (await client.submit({ job: { spec, arrays: {} }, blobs: new Map(), ...terms })).id;

  const done = await submit(finished, { group: 'a group' });
  const { summaryJson } = await client.watch(done, () => true);
  const maps = Buffer.concat(await client.fetchOutput(done, 'maps')).toString('base64');

  const open = await submit(halfDone, { checkpointSeconds: 0.001 });
  const taken = () => worker.lines('task ended').reduce((sum, { steps }) => sum + steps, 0);
  await eventually(() => taken() > 0.8 * SAMPLES);
  await worker.kill();
  const { nats, store } = await cluster.openStore();
  const { progress } = await client.watch(open, ({ note }) => !note);
  await eventually(async () => {
    const { value } = await store.records.read(`state.${open}`);
    if (value.progress?.stage === 'summarising') {
      throw new Error('The job outran the kill. Run this again.');
    }
    return value.progress?.done === progress.done;
  });
  await coordinator.kill();

  const stored = {
    finished: { id: done, summaryJson, maps },
    halfDone: { id: open, progress, posterior },
    streams: await dumpStreams(nats),
  };
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}jetstream.json.gz`, gzipSync(JSON.stringify(stored), { level: 9 }));
  copyFileSync(
    new URL('../../proto/posteriori.proto', import.meta.url),
    `${folder}posteriori.proto`,
  );
  console.log(`Stored ${done}, and ${open} at step ${progress.done} of ${progress.total}.`);
} finally {
  await cluster.close();
}
