// Each fault strikes, waits for evidence that the cluster has felt it, and restarts what it killed.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { deleteMessage } from '../../coordinator/jetstream/connection.ts';
import { HEADS, STREAM } from '../../coordinator/jetstream/shelf.ts';
import { isBlobId, LostBlobError } from '../../storage/blobs.ts';
import { eventually } from '../support/service.ts';
import { count, PATIENCE_SECONDS } from './trial.ts';

const STREAMS = [STREAM, 'KV_posteriori', 'posteriori-tasks'];
const DUPLICATES = 'posteriori_tasks_total{status="duplicate"}';

export const isBusy = (worker) => worker.log.trimEnd().endsWith('"task started"}');
const living = (services) => services.filter(({ isRunning }) => isRunning);
const killAll = (services) => Promise.all(services.map((service) => service.kill()));

/** As a service manager would, since a coordinator gives up on a JetStream that has no leader yet. */
export function startAll(services) {
  const start = (service) => service.start().catch(() => false);
  return Promise.all(services.map((one) => eventually(() => start(one), PATIENCE_SECONDS)));
}

/** Leaves a worker in the middle of a task, for certain. */
async function catchBusy(trial, random) {
  const { workers } = trial.cluster;
  trial.allow(0);
  return random.pick(await trial.until(() => workers.some(isBusy) && workers.filter(isBusy)));
}

function flipped(bytes) {
  const copy = Buffer.from(bytes);
  copy[copy.length >> 1] ^= 1;
  return copy;
}

/** Files other bytes under a blob's name, behind the store's back. */
async function damageStored(nats, shelf, jobId, id) {
  const pieces = [];
  for await (const piece of shelf.read(id)) {
    pieces.push(piece);
  }
  const wrong = await shelf.head(await shelf.write([flipped(Buffer.concat(pieces))]));
  await shelf.remove(id);
  await nats.client.publish(`${HEADS}.${jobId}.${id}`, wrong.message.data);
  await deleteMessage(nats, STREAM, wrong.message.seq);
}

function cachedFiles({ cache }) {
  const paths = readdirSync(cache).flatMap((folder) =>
    readdirSync(join(cache, folder))
      .filter(isBlobId)
      .map((id) => join(cache, folder, id)),
  );
  return paths.filter(existsSync);
}

/** Spoils every copy of every checkpoint, until a chain has had to start again. */
async function spoilCheckpoints(trial, spoilStored, spoilCached) {
  const { cluster, jobId } = trial;
  const { nats, store } = await cluster.openStore();
  const losses = () => count(cluster.coordinators, 'blob missing or damaged');
  const before = losses();
  for (let round = 0; round < 5 && losses() === before; round++) {
    trial.allow(0);
    const ids = [];
    await store.sweep((shelf, id) => shelf !== jobId || ids.push(id) > 0, 0);
    for (const id of ids) {
      await spoilStored(nats, store.shelf(jobId), jobId, id).catch((error) => {
        // The coordinator deletes superseded checkpoints meanwhile.
        expect(error).toBeInstanceOf(LostBlobError);
      });
    }
    cluster.workers.flatMap(cachedFiles).forEach(spoilCached);
    await trial.advance(4);
  }
  expect(losses()).toBeGreaterThan(before);
}

export const FAULTS = {
  async 'kill a worker'(trial, random) {
    const worker = await catchBusy(trial, random);
    await trial.provoke(trial.cluster.coordinators, 'lost its connection', () => worker.kill());
    trial.allow(4);
    await worker.start();
  },

  async 'kill the coordinator'(trial, random) {
    const { owner, cluster } = trial;
    // With its successor there at once, or only after the other has had to take over.
    const isPrompt = random.pick([true, false]);
    await trial.provoke(cluster.coordinators, 'job taken', async () => {
      await owner.kill();
      await startAll(isPrompt ? [owner] : []);
    });
    await startAll(isPrompt ? [] : [owner]);
  },

  async 'kill NATS'(trial) {
    const servers = living(trial.cluster.nats);
    await trial.provoke([trial.owner], 'NATS is back', async () => {
      await killAll(servers);
      await startAll(servers);
    });
  },

  async 'kill everything'({ cluster, client }) {
    const servers = living(cluster.nats);
    await killAll([...servers, ...cluster.coordinators, ...cluster.workers, client]);
    await startAll([...servers, ...cluster.coordinators]);
    await startAll([...cluster.workers, client]);
  },

  async 'freeze a worker'(trial, random) {
    const worker = await catchBusy(trial, random);
    await trial.provoke(trial.cluster.coordinators, 'stopped answering', () => {
      worker.freeze();
      trial.allow(4);
    });
    await trial.provoke([worker], '"attached"', () => worker.thaw());
  },

  /** Overhears a result on its way from one coordinator to the other, and later sends it again. */
  async 'duplicate a result'(trial) {
    const { cluster, owner } = trial;
    const other = cluster.coordinators.find((one) => one !== owner);
    const isAtOther = (worker) => worker.lines('attached').at(-1).coordinator === other.address;
    const { connection } = (await cluster.openStore()).nats;
    if (!cluster.workers.some(isAtOther)) {
      const [worker] = cluster.workers;
      await worker.kill();
      worker.argv.push('--coordinator', `${other.address},${owner.address}`);
      await worker.start();
    }
    const results = [];
    const tap = connection.subscribe('posteriori.peers.*', {
      callback: (_, sent) => sent.json().argument?.ending?.status === 'done' && results.push(sent),
    });
    await connection.flush();
    await trial.creep(trial.until(() => results.length > 0));
    tap.unsubscribe();
    await trial.advance(3);
    const before = await cluster.metric(DUPLICATES);
    for (const { subject, data } of results) {
      await connection.request(subject, data, { timeout: 10_000 });
    }
    expect(await cluster.metric(DUPLICATES)).toBeGreaterThan(before);
  },

  'damage checkpoints': (trial) =>
    spoilCheckpoints(trial, damageStored, (file) =>
      writeFileSync(file, flipped(readFileSync(file))),
    ),

  'delete checkpoints': (trial) =>
    spoilCheckpoints(
      trial,
      (_nats, shelf, _jobId, id) => shelf.remove(id),
      (file) => rmSync(file, { force: true }),
    ),

  /** The leader of one of the streams goes, with its disk, and never comes back. */
  async 'lose a NATS server'(trial, random) {
    const { cluster } = trial;
    const { manager } = (await cluster.openStore()).nats;
    const stream = random.pick(STREAMS);
    const { leader, replicas } = await trial.until(async () => {
      const info = await manager.streams.info(stream).catch(() => undefined);
      return info?.cluster.leader && info.cluster;
    });
    expect(replicas).toHaveLength(2);
    const server = cluster.nats.find(({ store }) => store.endsWith(leader));
    await server.kill();
    rmSync(server.store, { recursive: true });
  },
};
