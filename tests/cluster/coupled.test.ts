import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CancelledError, run, train } from '../../index.ts';
import { Cluster, describeCluster } from '../support/cluster.ts';
import { posteriori, readJson, writeFiles } from '../support/command.ts';
import { tinyDaviRecipe } from '../support/davi.ts';
import { scratchFolder } from '../support/jobs.ts';
import { eventually } from '../support/service.ts';
import { TINY_RECIPE } from '../support/training.ts';
import { chainJob, picture, resultsIn } from './jobs.ts';

const FASHION_PRIOR = join(import.meta.dirname, '../../examples/fashion/models/prior.onnx');

// Each is long enough to outlast the kills.
const WORKLOADS = [
  { name: 'training', start: train, job: { ...TINY_RECIPE, steps: 600 } },
  { name: 'DAVI', start: train, job: { ...tinyDaviRecipe(FASHION_PRIOR), steps: 150 } },
  {
    name: 'SAPG',
    start: run,
    job: {
      ...chainJob(4),
      observation: picture(64),
      prior: { kind: 'tv', weight: 'auto' },
      estimation: { chains: 3, warmUp: 20, iterations: 1500 },
    },
  },
  {
    name: 'an ensemble',
    start: run,
    job: {
      observation: [0.5],
      operator: { kind: 'matrix', matrix: [[1, 0]] },
      noise: { sigma: 0.5 },
      prior: {
        kind: 'mixture',
        means: [
          [2, 2],
          [-2, -2],
        ],
        covariances: [1, 1],
      },
      solver: { kind: 'tds', particles: 2048, levels: 1000 },
    },
  },
];

async function resultsOf({ start, job }, options) {
  const out = join(scratchFolder(), 'out');
  await start(job, { out, checkpointSeconds: 0.05, ...options }).result;
  return resultsIn(out);
}

describeCluster('coupled work', () => {
  const cluster = new Cluster();
  beforeAll(() => cluster.start({ workers: 2 }));
  afterAll(() => cluster.close());

  const lines = (message) => cluster.coordinators[0].lines(message);
  const haveTwoNodes = () =>
    eventually(async () => (await cluster.metric('posteriori_nodes')) === 2);
  const barriers = () => cluster.metric('posteriori_barriers_total');

  test.each(WORKLOADS)(
    '$name gives the same bytes on 1 thread, on 2, and on nodes that lose a worker and the coordinator',
    async (workload) => {
      const [[coordinator], [, worker]] = [cluster.coordinators, cluster.workers];
      await haveTwoNodes();
      const options = { out: join(scratchFolder(), 'out'), coordinator: cluster.addresses };
      async function startGang() {
        const passed = await barriers();
        const running = workload.start(workload.job, options);
        await eventually(async () => (await barriers()) > passed);
        return running;
      }

      // Stopping makes the gang checkpoint, so that the kills have something to replay from.
      const stopped = await startGang();
      stopped.cancel();
      await expect(stopped.result).rejects.toThrow(CancelledError);
      await eventually(async () => (await cluster.metric('posteriori_owned_jobs')) === 0);
      const remote = await startGang();
      const [gang, ended] = [lines('gang formed').at(-1), lines('task ended').length];
      await worker.kill();
      await eventually(() =>
        lines('task ended')
          .slice(ended)
          .some(({ status }) => status !== 'done'),
      );
      const leased = lines('task leased').length;
      await coordinator.kill();
      await coordinator.start();
      await worker.start();

      const [one, two] = await Promise.all(
        [1, 2].map((threads) => resultsOf(workload, { threads })),
      );
      expect(two).toEqual(one);
      await remote.result;
      expect(resultsIn(options.out)).toEqual(one);
      expect(new Set(gang.nodes).size).toBe(2);
      // The new coordinator went on with the coupled stage, and not from its start.
      const stage = gang.task.replace(/\d+$/, '');
      expect(lines('task leased')[leased].task).toMatch(new RegExp(`^${stage}[1-9]`));
    },
  );

  test('two jobs share the nodes, with gradients of several chunks', async () => {
    await haveTwoNodes();
    const before = await cluster.metric('posteriori_barrier_bytes_total{direction="in"}');
    const folder = scratchFolder();
    const recipe = { ...TINY_RECIPE, network: { channels: [16, 128] }, steps: 3, batch: 16 };
    writeFiles(folder, { 'recipe.json': recipe });
    const on = ['--coordinator', cluster.addresses];
    const command = (...args) => posteriori(folder, 'train', 'recipe.json', '--out', ...args);
    // Alone, it has both nodes, and each sends one sum of four gradients, in several chunks.
    expect((await command('remote', ...on)).code).toBe(0);
    const heard = (await cluster.metric('posteriori_barrier_bytes_total{direction="in"}')) - before;
    const { weights } = readJson(folder, 'remote/summary.json');
    expect(weights).toBeGreaterThan(2 ** 18);
    expect(heard / (2 * recipe.steps * 4 * weights)).toBeCloseTo(1, 1);
    const here = await resultsOf({ start: train, job: recipe }, { threads: 1 });
    expect(resultsIn(join(folder, 'remote'))).toEqual(here);

    const pair = [1, 2].map((seed) => ({
      start: train,
      job: { ...TINY_RECIPE, seed, steps: 20 },
    }));
    const both = (options) => Promise.all(pair.map((each) => resultsOf(each, options)));
    expect(await both({ coordinator: cluster.addresses })).toEqual(await both({ threads: 1 }));
  });
});
