import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DetachedError, DivergenceError, run, train } from '../../index.ts';
import { groupOf } from '../../library/group.ts';
import { Cluster, describeCluster } from '../support/cluster.ts';
import { arraysIn, launch, posteriori, readJson, writeFiles } from '../support/command.ts';
import { scratchFolder } from '../support/jobs.ts';
import { eventually } from '../support/service.ts';
import { chainJob, ending, picture, runTo } from './jobs.ts';

describeCluster('a job on a cluster', () => {
  const cluster = new Cluster();
  let on = null;
  beforeAll(async () => {
    await cluster.start({ workers: 2 });
    on = ['--coordinator', cluster.addresses];
  });
  afterAll(() => cluster.close());

  function writeJob(job) {
    const folder = scratchFolder();
    writeFiles(folder, { 'y.npy': job.observation, 'job.json': { ...job, observation: 'y.npy' } });
    return folder;
  }
  const status = async (...args) =>
    JSON.parse((await posteriori('.', 'status', '--json', ...on, ...args)).stdout);
  const tasksOf = (id) =>
    cluster.coordinators[0].lines('task leased').filter(({ job }) => job === id);

  test('gives the bytes and the summary of a local run, with estimation and a large input', async () => {
    const job = {
      observation: picture(136),
      operator: { kind: 'blur', kernel: [[1, 2, 1]] },
      noise: { kind: 'gaussian', sigma: 0.2 },
      estimation: { warmUp: 10, iterations: 20 },
      solver: { kind: 'myula', chains: 3, burnIn: 10, samples: 60 },
    };
    const [here, there] = [
      runTo(job),
      runTo(job, { coordinator: cluster.addresses, checkpointSeconds: 0.02 }),
    ];
    expect(await there.arrays).toEqual(await here.arrays);
    expect(readJson(there.out, 'summary.json')).toEqual(readJson(here.out, 'summary.json'));
    expect(cluster.workers.map((worker) => worker.lines('task ended').length > 0)).toEqual([
      true,
      true,
    ]);
  });

  test('takes a slice with gaps, and gives the kept draws of a local run', async () => {
    const observation = picture(12);
    observation.data[26] = Number.NaN;
    const folder = scratchFolder();
    writeFiles(folder, { 'y.npy': observation });
    const job = {
      observation: { file: join(folder, 'y.npy'), slice: '::-1, 2:' },
      nan: 'unobserved',
      noise: { sigma: 0.2 },
      prior: { weight: 1 },
      solver: { kind: 'myula', chains: 2, burnIn: 2, samples: 20 },
      output: { formats: 'tiff' },
    };
    const runs = [runTo(job), runTo(job, { coordinator: cluster.addresses })];
    await Promise.all(runs.map(({ arrays }) => arrays));
    for (const name of ['draws.npy', 'mean.tif']) {
      const [here, there] = runs.map(({ out }) => readFileSync(join(out, name)));
      expect(there.equals(here)).toBe(true);
    }
  });

  test('can be left, collected, and extended from its checkpoints', async () => {
    const folder = writeJob(chainJob(100, 2));
    const command = ['run', 'job.json', '--out', 'out', ...on];
    const left = await posteriori(folder, ...command, '--detach');
    const id = left.stdout.trim();
    expect([left.code, readJson(folder, 'out/summary.json').status]).toEqual([0, 'running']);
    await ending(cluster.client(), id);
    expect(await status(id)).toMatchObject({
      id,
      state: 'done',
      name: 'y.npy',
      summary: { draws: 200 },
    });
    const computed = tasksOf(id).length;
    expect((await posteriori(folder, ...command)).code).toBe(0);
    expect(tasksOf(id)).toHaveLength(computed);
    expect((await posteriori(folder, ...command, '--set', 'solver.samples=150')).code).toBe(0);
    const longer = tasksOf(id.replace(/100$/, '150')).map(({ task }) => task);
    expect(longer.slice(0, 2).sort()).toEqual(['sample-0-110', 'sample-1-110']);
    expect(arraysIn(folder, 'out')).toEqual(await runTo(chainJob(150, 2)).arrays);
  });

  test('Ctrl-C stops a job that the command started, and leaves one that it attached to', async () => {
    const folder = writeJob(chainJob(10_000_000, 3));
    const client = cluster.client();
    const command = ['run', 'job.json', '--out', 'out', ...on];
    const now = (id) => client.watch(id, () => false);
    async function interrupt() {
      const { child, ended } = launch(folder, ...command);
      let log = '';
      child.stderr.on('data', (chunk) => {
        log += chunk;
      });
      await eventually(() => /"stage":"sampling"/.test(log));
      const [, id] = /the job (\S+)\./.exec(log);
      await eventually(async () => (await now(id)).progress.done > 0);
      child.kill('SIGINT');
      return { id, ...(await ended) };
    }
    const { id, code } = await interrupt();
    expect([code, (await now(id)).state]).toEqual([130, 'CANCELLED']);
    await eventually(async () => (await cluster.metric('posteriori_owned_jobs')) === 0);
    const before = tasksOf(id).length;

    const detached = { out: join(folder, 'out'), coordinator: cluster.addresses, detach: true };
    await expect(run(join(folder, 'job.json'), detached).result).rejects.toThrow(DetachedError);
    expect((await interrupt()).stderr).toContain(`posteriori cancel ${id}`);
    expect((await now(id)).state).toBe('RUNNING');
    expect(tasksOf(id)[before].task).toMatch(/^sample-\d-[1-9]/);
    expect((await posteriori('.', 'cancel', id, ...on)).stdout).toBe('Cancelled 1 job.\n');
    await eventually(async () => (await cluster.metric('posteriori_leases')) === 0);
    expect((await posteriori('.', 'cancel', 'nonsense', ...on)).code).toBe(2);
  });

  test('a divergence fails the job, and is not tried again', async () => {
    const job = chainJob(500, 4);
    const wild = {
      ...job,
      prior: { kind: 'gaussian', std: 1 },
      solver: { kind: 'myula', chains: 1, step: 100 },
    };
    const options = { out: scratchFolder(), coordinator: cluster.addresses };
    const before = await cluster.metric('posteriori_tasks_total{status="failed"}');
    await expect(runTo(wild, options).arrays).rejects.toThrow(DivergenceError);
    expect(await cluster.metric('posteriori_tasks_total{status="failed"}')).toBe(before + 1);
  });

  test('a dataset is one group, which can be left and collected', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'in'));
    const files = [0, 1, 2].map((index) => [`in/${index}.npy`, picture(8, index)]);
    writeFiles(folder, {
      ...Object.fromEntries(files),
      'in/bad.npy': 'no array',
      'job.json': { ...chainJob(20), observation: 'in' },
    });
    const command = ['run', 'job.json', '--out'];
    const group = groupOf(join(folder, 'night'));
    expect([group.slice(0, 6), group === groupOf('night')]).toEqual(['night-', false]);
    const local = posteriori(folder, ...command, 'local');
    expect(await posteriori(folder, ...command, 'night', ...on, '--detach')).toEqual({
      code: 1,
      stdout: `${group}\n`,
      stderr: expect.stringMatching(/3 of 4 files submitted as the group .*night.*; 1 failed/),
    });
    expect((await posteriori(folder, ...command, 'night', ...on)).stdout).toContain(
      '3 of 4 files done',
    );
    expect((await posteriori('.', 'status', ...on)).stdout).toContain(`group "${group}": 3 done.`);
    await local;
    expect(readJson(folder, 'night/summary.json')).toEqual(readJson(folder, 'local/summary.json'));
    expect(arraysIn(folder, 'night/2')).toEqual(arraysIn(folder, 'local/2'));
  });

  test('training gives the bytes of a local run', async () => {
    const recipe = {
      data: { leaves: { count: 4, size: 16 }, patch: 8, channels: 1 },
      network: { channels: [4, 4] },
      steps: 4,
      validation: { examples: 4, times: 2 },
    };
    const models = await Promise.all(
      [undefined, cluster.addresses].map(async (coordinator) => {
        const result = await train(recipe, { out: scratchFolder(), coordinator }).result;
        return readFileSync(result.models[0]);
      }),
    );
    expect(models[1].equals(models[0])).toBe(true);
  });
});
