import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadPlugin } from '../../index.ts';
import { Cluster, describeCluster } from '../support/cluster.ts';
import { filled, solve } from '../support/jobs.ts';

const PARTS = join(import.meta.dirname, '../support/plugin.js');

describeCluster('a plug-in', () => {
  test('makes independent draws on two nodes, with the bytes and answers of a local run', async () => {
    const cluster = new Cluster();
    onTestFinished(() => cluster.close());
    const flag = ['--plugin', PARTS];
    await cluster.start({ workers: 2, coordinatorArgs: flag, workerArgs: flag });
    await loadPlugin(PARTS);
    const job = {
      observation: filled([12, 12], 1),
      operator: { kind: 'test.gain', gain: 2 },
      noise: { sigma: 1 },
      prior: { kind: 'test.normal' },
      solver: { kind: 'flower', levels: 10, samples: 70, batch: 4 },
      output: { regions: [{ name: 'all', mask: filled([12, 12], 1) }], thresholds: [0] },
    };
    const remote = await solve(job, { coordinator: cluster.addresses });
    expect(remote).toEqual(await solve(job, { threads: 1 }));
    expect(remote.summary.answers.regions[0].mean).toBeCloseTo(0.4, 1);
  });
});
