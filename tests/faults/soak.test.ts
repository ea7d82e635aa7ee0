// Mixed jobs on a cluster whose nodes, coordinators and NATS are killed at random. See docs/cluster.md.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFailed, test } from 'vitest';
import { resultsIn } from '../cluster/jobs.ts';
import { startCluster } from '../support/cluster.ts';
import { eventually } from '../support/service.ts';
import { randomOf } from './schedule.ts';
import { killAtRandom } from './soak/kills.ts';
import { Gauges } from './soak/memory.ts';
import { WORKLOADS } from './soak/workloads.ts';
import { count, keepLogs, PATIENCE_SECONDS } from './trial.ts';

const MINUTES = Number(process.env.SOAK_MINUTES ?? 20);
const SEED = Number(process.env.SOAK_SEED ?? 1);
/** With these, the cluster and the local runs together keep about one core busy. */
const MILLISECONDS_BETWEEN_JOBS = 2500;
const MOST_AT_ONCE = 4;
const RETENTION_SECONDS = { checkpoints: 20, results: 40 };
/** Of all jobs or tasks, what the coordinator and the node that are measured must each have had. */
const LEAST_SHARE = 0.25;
/** When no job is left: the layout, and the time of the last sweep. */
const EMPTY = { KV_posteriori: 2, 'posteriori-blobs': 0, 'posteriori-tasks': 0 };

/** Two coordinators and three nodes. The first of each is measured. */
async function populate(cluster, { env }) {
  const retention = Object.entries(RETENTION_SECONDS).flatMap(([what, seconds]) => [
    `--keep-${what}-hours`,
    `${seconds / 3600}`,
  ]);
  const [steady, mortal] = await Promise.all([
    cluster.addCoordinator(retention, env),
    cluster.addCoordinator(retention),
  ]);
  cluster.coordinators.splice(0, 2, steady, mortal);
  const flags = (...list) => [
    ...['--coordinator', `${list.map(({ address }) => address)}`],
    ...['--cache-size', '4M'],
  ];
  await Promise.all([
    cluster.addWorker(flags(steady), env),
    cluster.addWorker(flags(mortal, steady)),
    cluster.addWorker(flags(mortal, steady)),
  ]);
}

/** Runs one job on the cluster and here. Gives the cluster's seconds, or what went wrong. */
async function compare(cluster, name, number) {
  const folder = join(cluster.folder, `job-${number}`);
  mkdirSync(folder);
  const start = WORKLOADS[name](1e6 * SEED + number, folder);
  const [here, there] = ['here', 'there'].map((where) => join(folder, where));
  const addresses = cluster.coordinators.map(({ address }) => address);
  const coordinator = `${number % 2 ? addresses : addresses.toReversed()}`;
  const losses = [];
  const log = (message) =>
    /lost|failed/.test(message) && !/No answer/.test(message) && losses.push(message);
  try {
    const began = performance.now();
    const remote = start({ out: there, coordinator, checkpointSeconds: 0.02, log });
    const overdue = globalThis.setTimeout(remote.cancel, 1000 * PATIENCE_SECONDS);
    await remote.result.finally(() => clearTimeout(overdue));
    const seconds = (performance.now() - began) / 1000;
    await start({ out: here, threads: 1 }).result;
    expect([losses, resultsIn(there)]).toEqual([[], resultsIn(here)]);
    rmSync(folder, { recursive: true });
    return { seconds };
  } catch (error) {
    return { fault: `job ${number}, ${name}: ${error.message} ${losses}` };
  }
}

/** Starts the workloads in turn until `deadline`. Gives each one's outcome. */
async function streamJobs(cluster, deadline) {
  const names = Object.keys(WORKLOADS);
  const [running, outcomes] = [new Set(), []];
  for (let number = 0; Date.now() < deadline; number++) {
    const job = compare(cluster, names[number % names.length], number).then((outcome) => {
      outcomes.push(outcome);
      running.delete(job);
    });
    running.add(job);
    await setTimeout(MILLISECONDS_BETWEEN_JOBS);
    await (running.size >= MOST_AT_ONCE && Promise.race(running));
  }
  await Promise.all(running);
  return outcomes;
}

/** What each stream holds, or nothing while NATS is down. */
async function streamsOf({ manager }) {
  const infos = Object.keys(EMPTY).map((name) => manager.streams.info(name));
  return (await Promise.all(infos).catch(() => [])).map(({ config, state }) => ({
    ...config,
    ...state,
  }));
}

async function messagesIn(nats) {
  return Object.fromEntries((await streamsOf(nats)).map(({ name, messages }) => [name, messages]));
}

test(`${MINUTES} minutes of jobs and kills, seed ${SEED}`, {
  timeout: 60_000 * (MINUTES + 10),
}, async () => {
  const cluster = await startCluster({ coordinators: 0, workers: 0 });
  const { coordinators, workers } = cluster;
  onTestFailed(() =>
    keepLogs('soak', { nats: cluster.nats, coordinator: coordinators, worker: workers }),
  );
  const gauges = new Gauges(join(cluster.folder, 'gauges'));
  await populate(cluster, gauges);
  const { nats } = await cluster.openStore();
  const clock = setInterval(async () => {
    const streams = await streamsOf(nats);
    if (streams.length > 0) {
      gauges.add(
        'JetStream, stored',
        streams.reduce((sum, { bytes }) => sum + bytes, 0),
      );
    }
  }, 3000);

  const began = Date.now();
  const ended = began + 60_000 * MINUTES;
  const [outcomes, kills] = await Promise.all([
    streamJobs(cluster, ended),
    killAtRandom(cluster, randomOf(SEED, 'soak'), ended),
  ]).finally(() => clearInterval(clock));
  const faults = outcomes.flatMap(({ fault }) => fault ?? []);
  const longest = Math.max(...outcomes.map(({ seconds = 0 }) => seconds));
  const series = gauges.judge(began, ended);
  const isEmpty = async () => JSON.stringify(await messagesIn(nats)) === JSON.stringify(EMPTY);
  await eventually(isEmpty, 3 * RETENTION_SECONDS.results).catch(() => {});
  const left = await messagesIn(nats);

  const shareOf = (services, message) =>
    count(services.slice(0, 1), message) / count(services, message);
  const shares = [shareOf(coordinators, '"job taken"'), shareOf(workers, '"task ended"')];
  const percent = (share) => `${Math.round(100 * share)}%`;
  console.log(
    [
      `${outcomes.length} runs, of which ${faults.length} were lost or changed; ${count(workers, '"task ended"')} tasks`,
      `The longest run took ${longest.toFixed(1)} s on the cluster`,
      `Kills: ${Object.entries(kills)
        .map(([kind, times]) => `${kind} ${times}`)
        .join(', ')}`,
      `Jobs taken over: ${count(coordinators, '"former"')}; checkpoints lost: ${count(coordinators, 'missing or damaged')}`,
      `The measured coordinator had ${percent(shares[0])} of the jobs, and the node ${percent(shares[1])} of the tasks`,
      'Least MB in each third:',
      ...series.map(({ name, floors, allowance, isFlat }) => {
        const cells = floors.map((floor) => floor.toFixed(2).padStart(8)).join('');
        return `  ${name.padEnd(22)}${cells}  ${isFlat ? 'flat' : 'NOT FLAT'} within ${allowance}`;
      }),
      `Messages left after the retention: ${JSON.stringify(left)}`,
    ].join('\n'),
  );
  expect.soft(faults).toEqual([]);
  expect.soft(Math.min(...Object.values(kills))).toBeGreaterThan(0);
  expect.soft(Math.min(...shares)).toBeGreaterThan(LEAST_SHARE);
  expect
    .soft([coordinators[0].isRunning, count(workers.slice(0, 1), 'node process started')])
    .toEqual([true, 1]);
  expect.soft(series.map(({ isFlat }) => isFlat)).toEqual(Array(6).fill(true));
  expect.soft(left).toEqual(EMPTY);
});
