import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { HEADS, STREAM } from '../../coordinator/jetstream/shelf.ts';
import { VERSION } from '../../proto/contract.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';
import { eventually } from '../support/service.ts';
import { simulateNode } from '../support/simulated-node.ts';
import { chainJob, ending, runTo, submitJson, waitingJob } from './jobs.ts';

const LATER = {
  NODE_OPTIONS: `--require "${fileURLToPath(new URL('release.cjs', import.meta.url))}"`,
};
const QUICK = ['--lease-seconds', '1'];

describeCluster('an upgrade', () => {
  test("keeps each release's tasks to its own nodes, and a job follows the nodes", async () => {
    const cluster = await startCluster({ workers: 0 });
    const [old] = cluster.coordinators;
    const [worker, later] = await Promise.all([
      cluster.addWorker(),
      cluster.addCoordinator([], LATER),
    ]);
    const job = chainJob(300);
    const there = runTo(job, { coordinator: old.address, checkpointSeconds: 0.001 });
    const samples = (node, message) =>
      node.lines(message).filter(({ task }) => task.startsWith('sample'));
    await eventually(() => samples(worker, 'task ended').length >= 2);
    await worker.stop();
    expect(later.lines('job taken')).toEqual([]);

    // The old coordinator, which comes first in its list, refuses it and keeps running.
    const [successor, here] = await Promise.all([cluster.addWorker([], LATER), runTo(job).arrays]);
    expect(await there.arrays).toEqual(here);
    expect(old.lines('node refused')[0].cause).toContain(
      `runs posteriori 99.0.0, and the coordinator runs ${VERSION}`,
    );
    const [first] = samples(successor, 'task started');
    expect(first.task).toMatch(/^sample-\d-[1-9]/);
    expect(first.time).toBeGreaterThan(later.lines('job taken')[0].time);
    expect((await cluster.client().describe()).nodes).toMatchObject([{ version: '99.0.0' }]);
  });

  test('finds a job that was stored before one of its options existed', async () => {
    const cluster = await startCluster({ workers: 0 });
    const [client, { store }] = [cluster.client(), await cluster.openStore()];
    const job = waitingJob(1, 1, 2);
    const id = await submitJson(client, job);
    const { value } = await store.records.read(`job.${id}`);
    await client.cancel({ id });
    await store.records.remove(`job.${id}`);
    const former = `${'a'.repeat(20)}-2`;
    expect(value.job.spec).toHaveProperty('nan');
    delete value.job.spec.nan;
    await store.records.write(`job.${former}`, { ...value, release: '0.0.1' }, 0);
    await store.records.write(`lineage.${'a'.repeat(20)}`, { version: 1, lengths: [2] }, 0);

    simulateNode(cluster);
    expect(await submitJson(client, job)).toBe(former);
    expect((await ending(client, former)).state).toBe('DONE');
    await ending(client, await submitJson(client, waitingJob(1, 1, 3)));
    const extensions = cluster.coordinators[0].lines('job extends a shorter one');
    expect(extensions).toMatchObject([{ parent: former }]);
  });

  test('names what a later release stored, leaves it as it is, and stops at a newer layout', async () => {
    const retention = ['--keep-checkpoints-hours', '1e-9', '--keep-results-hours', '1e-9'];
    const cluster = await startCluster({ workers: 0, coordinatorArgs: [...QUICK, ...retention] });
    const [coordinator] = cluster.coordinators;
    const [client, { store, nats }] = [cluster.client(), await cluster.openStore()];
    const ordinary = await submitJson(client, waitingJob(1, 1, 2));
    const { value: record } = await store.records.read(`job.${ordinary}`);
    const [newerJob, newerState, newerKey] = [...'abc'].map((digit) => `${digit.repeat(20)}-2`);
    const spec = { ...record.job.spec, colour: 'blue' };
    const mark = { version: 1, needs: record.needs };
    const stored = {
      [`job.${newerJob}`]: { version: 2 },
      [`state.${newerJob}`]: { version: 1, status: 'done', endedAt: 0 },
      [`open.${newerJob}.${newerJob}`]: { version: 2 },
      [`lineage.${'a'.repeat(20)}`]: { version: 2 },
      [`state.${newerState}`]: { version: 2, status: 'done', endedAt: 0 },
      [`job.${newerState}`]: record,
      [`open.${newerState}.${newerState}`]: mark,
      [`job.${newerKey}`]: { ...record, release: '99.0.0', job: { ...record.job, spec } },
      [`open.${newerKey}.${newerKey}`]: mark,
    };
    const entries = [];
    for (const [key, value] of Object.entries(stored)) {
      entries.push({ key, value, revision: await store.records.write(key, value, 0) });
    }
    const shelves = [newerJob, newerState, newerKey, 'inputs'].map((name) => store.shelf(name));
    const [blob] = await Promise.all(shelves.map((shelf) => shelf.write([Buffer.from('kept')])));
    const head = `${HEADS}.stray.${blob}`;
    await nats.client.publish(head, Uint8Array.of(2, 0));
    await expect(store.shelf('stray').read(blob).next()).rejects.toThrow(`${blob} has version 2`);

    // The ordinary job is run and cleaned away meanwhile.
    simulateNode(cluster);
    await eventually(() => coordinator.lines('cleaned up').some(({ jobs }) => jobs > 0));
    const stray = await store.shelf('stray').write([Buffer.from('swept')]);
    await eventually(async () => (await store.shelf('stray').size(stray)) === undefined);
    expect(await Promise.all(entries.map(({ key }) => store.records.read(key)))).toEqual(entries);
    expect(await Promise.all(shelves.map((shelf) => shelf.size(blob)))).toEqual([4, 4, 4, 4]);
    expect(await nats.manager.streams.getMessage(STREAM, { last_by_subj: head })).not.toBeNull();

    const notes = [];
    for await (const { note } of client.list()) {
      notes.push(note);
    }
    expect(notes).toEqual([
      expect.stringContaining(`job.${newerJob} has version 2, and this release reads up to 1`),
      expect.stringContaining(`state.${newerState} has version 2`),
      expect.stringMatching(/^Posteriori 99.0.0 stored this job.*colour/),
    ]);
    await expect(client.cancel({ id: newerState })).rejects.toThrow(/^--coordinator: .*version 2/);

    const { revision } = await store.records.read('layout');
    await store.records.write('layout', { version: 2 }, revision);
    const refusal = "--nats: the cluster's layout has version 2, and this release reads up to 1";
    expect([await coordinator.ended, coordinator.log]).toEqual([
      2,
      expect.stringContaining(refusal),
    ]);
    await nats.manager.streams.delete('posteriori-tasks');
    await expect(coordinator.start()).rejects.toThrow(refusal);
    await expect(nats.manager.streams.info('posteriori-tasks')).rejects.toThrow('not found');
  });
});
