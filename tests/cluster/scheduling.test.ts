import { expect, test } from 'vitest';
import { Connection } from '../../proto/connection.ts';
import { VERSION } from '../../proto/contract.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';
import { eventually } from '../support/service.ts';
import { pretendResult, simulateNode } from '../support/simulated-node.ts';
import { chainJob, ending, parcelOf, runTo, submitJson, waitingJob } from './jobs.ts';

async function start(coordinatorArgs = []) {
  const cluster = await startCluster({ workers: 0, coordinatorArgs });
  return { cluster, client: cluster.client() };
}

/** A node's bare stream. `hear` gets each lease, and the stream to answer on. */
function attachBare(cluster, threads, hear) {
  const connection = new Connection({ coordinator: cluster.addresses }, 'worker');
  const leaving = new AbortController();
  const attend = ({ nodes, metadata }) =>
    new Promise((_, reject) => {
      const call = nodes.attach(metadata).on('error', reject);
      leaving.signal.onabort = () => call.cancel();
      call.write({
        registration: {
          version: VERSION,
          node: { name: 'bare', threads, memoryBytes: 2 ** 32, device: 'cpu' },
        },
      });
      call.on('data', ({ lease }) => (lease ? hear(lease, call) : call.write({ heartbeat: {} })));
    });
  connection
    .persist(attend, { seconds: Infinity, signal: leaving.signal })
    .catch(() => connection.close());
  cluster.closers.push(() => leaving.abort());
}

describeCluster('sharing out tasks', () => {
  test('a large group does not starve a single job, and is held, listed and cancelled in bounded pieces', async () => {
    const { cluster, client } = await start();
    const members = [];
    for (let seed = 0; seed < 120; seed += 20) {
      members.push(
        ...(await Promise.all(
          Array.from({ length: 20 }, (_, i) =>
            submitJson(client, waitingJob(seed + i, 4, 1000), 'night.*>'),
          ),
        )),
      );
    }
    const { leases } = simulateNode(cluster, { threads: 2, milliseconds: 20 });
    await eventually(() => leases.length > 10);
    const id = await submitJson(client, waitingJob(1000, 4, 10));
    expect((await ending(client, id)).state).toBe('DONE');
    const own = leases.flatMap(({ jobId, task }, index) =>
      jobId === id && task.kind === 'sample' ? [index] : [],
    );
    // Shared by job, it would get one task in 33.
    const share = own.length / (own.at(-1) - own[0] + 1);
    expect(share).toBeGreaterThan(0.35);
    expect(share).toBeLessThan(0.65);
    expect(await cluster.metric('posteriori_owned_jobs')).toBeLessThanOrEqual(33);

    expect(await client.cancel({ group: 'night.*>' })).toBe(120);
    const connection = new Connection({ coordinator: cluster.addresses }, 'client');
    cluster.closers.push(() => connection.close());
    const pages = [];
    do {
      const request = { group: 'night.*>', pageSize: 50, pageToken: pages.at(-1)?.nextPageToken };
      pages.push(
        await connection.persist(
          ({ jobs }) => new Promise((resolve) => jobs.list(request, (_, page) => resolve(page))),
          { seconds: 0 },
        ),
      );
    } while (pages.at(-1).nextPageToken && pages.length < 10);
    expect(pages.map(({ jobs }) => jobs.length)).toEqual([50, 50, 20]);
    const listed = pages.flatMap(({ jobs }) => jobs.map((job) => `${job.id} ${job.state}`));
    expect(listed.sort()).toEqual(members.map((member) => `${member} CANCELLED`).sort());
    await eventually(async () => (await cluster.metric('posteriori_owned_jobs')) === 0);
  });

  test('a node gets only what fits its memory, and a job that fits none says so', async () => {
    const { cluster, client } = await start();
    const small = simulateNode(cluster, { threads: 4, memoryBytes: 70 * 2 ** 20 });
    const observation = { shape: Int32Array.of(600, 600), data: new Float32Array(360_000) };
    const id = (
      await client.submit(parcelOf({ ...waitingJob(1, 4, 2), observation: 'y' }, observation))
    ).id;
    await ending(client, await submitJson(client, waitingJob(2, 2, 2)));
    expect(await client.watch(id, () => false)).toMatchObject({
      state: 'QUEUED',
      note: 'No connected node can run it. Start `posteriori worker` with --memory 96M or more.',
    });
    let [running, most] = [0, 0];
    const behave = () => {
      most = Math.max(most, ++running);
      setTimeout(() => running--, 100);
      return { milliseconds: 150 };
    };
    simulateNode(cluster, { threads: 4, memoryBytes: 200 * 2 ** 20, behave });
    expect((await ending(client, id)).state).toBe('DONE');
    expect([most, small.leases.filter(({ jobId }) => jobId === id)]).toEqual([2, []]);
  });

  test('a job that names a device waits for such a node, and keeps its place when sent again', async () => {
    const { cluster, client } = await start();
    const cpu = simulateNode(cluster);
    await eventually(async () => (await client.describe()).nodes.length === 1);
    const submit = (seed, device = 'cuda') => {
      const job = { spec: waitingJob(seed, 1, 2), arrays: {} };
      return client.submit({ job, blobs: new Map(), group: 'night', device });
    };
    const ids = [(await submit(1)).id, (await submit(2)).id];
    await submit(1);
    await expect(submit(3, 'cuda:0')).rejects.toThrow('device: expected cpu or cuda');
    expect((await client.watch(ids[0], () => false)).note).toContain('--device cuda:N');
    const gpu = simulateNode(cluster, { device: 'cuda:0' });
    await Promise.all(ids.map((id) => ending(client, id)));
    expect([cpu.leases, [...new Set(gpu.leases.map(({ jobId }) => jobId))]]).toEqual([[], ids]);
  });

  test("a slow node's last segment is run again elsewhere, and the first result wins", async () => {
    const { cluster, client } = await start(['--checkpoint-seconds', '1000']);
    const stall = ({ task }) => (task.kind === 'sample' ? { milliseconds: 1e6 } : {});
    const slow = simulateNode(cluster, { name: 'slow', behave: stall });
    const fast = simulateNode(cluster, { name: 'fast', milliseconds: 200, steps: 100 });
    await eventually(async () => (await client.describe()).nodes.length === 2);
    expect((await ending(client, await submitJson(client, waitingJob(1, 2, 100)))).state).toBe(
      'DONE',
    );
    const samples = ({ leases }) =>
      leases.map(({ task }) => task.id).filter((id) => id.startsWith('sample'));
    expect([samples(slow).length, samples(fast).sort()]).toEqual([1, ['sample-0-0', 'sample-1-0']]);
    expect(await cluster.metric('posteriori_backups_total')).toBe(1);
    await eventually(async () => (await cluster.metric('posteriori_leases')) === 0);
  });

  test('a task that keeps killing its node fails its own job, and not its neighbour', async () => {
    const { cluster, client } = await start();
    const [poison, innocent] = [
      await submitJson(client, waitingJob(1, 1, 2)),
      await submitJson(client, waitingJob(2, 1, 2)),
    ];
    let deaths = 0;
    attachBare(cluster, 2, ({ id, jobId, task }, call) => {
      // Every report comes twice, and the neighbour's would come only after the death.
      const answer = () =>
        [1, 2].map(() => call.write({ report: { leaseId: id, result: pretendResult(task, 2) } }));
      if (task.kind !== 'sample') {
        answer();
      } else if (jobId === poison) {
        deaths++;
        setTimeout(() => call.cancel(), 50);
      } else {
        setTimeout(answer, 300);
      }
    });
    const { state, failure } = await ending(client, poison);
    expect([state, deaths]).toEqual(['FAILED', 5]);
    expect(failure.message).toMatch(
      /sample-0-0 was tried 5 times.*the node bare lost its connection/,
    );
    expect((await ending(client, innocent)).state).toBe('DONE');
  });
});

describeCluster('clean-up', () => {
  test("deletes superseded checkpoints at once, then an ended job's checkpoints, then the job", async () => {
    const hours = (seconds) => String(seconds / 3600);
    const coordinatorArgs = [
      '--keep-checkpoints-hours',
      hours(6),
      '--keep-results-hours',
      hours(14),
    ];
    const cluster = await startCluster({ coordinatorArgs });
    const { nats } = await cluster.openStore();
    const blobs = async () => {
      const { state } = await nats.manager.streams.info('posteriori-blobs', {
        subjects_filter: 'posteriori.blobs.head.>',
      });
      return Object.keys(state.subjects ?? {})
        .map((subject) => (subject.includes('.inputs.') ? 'input' : 'made'))
        .sort();
    };
    await runTo(chainJob(100), { coordinator: cluster.addresses, checkpointSeconds: 0.001 }).arrays;
    expect(await cluster.metric('posteriori_tasks_total{status="done"}')).toBeGreaterThan(4);
    const holds = (...wanted) => eventually(async () => String(await blobs()) === String(wanted));
    await holds('input', 'made', 'made', 'made');
    expect(cluster.coordinators[0].lines('cleaned up')).toEqual([]);
    await holds('input', 'made');
    const client = cluster.client();
    const { job } = cluster.coordinators[0].lines('job submitted')[0];
    expect((await client.fetchOutput(job, 'maps')).length).toBeGreaterThan(0);
    await holds();
    const count = async (stream) => (await nats.manager.streams.info(stream)).state.messages;
    expect(
      await Promise.all(['posteriori-blobs', 'posteriori-tasks', 'KV_posteriori'].map(count)),
    ).toEqual([0, 0, 2]);
  });
});
