import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { describe, expect, test } from 'vitest';
import { connectNats } from '../../coordinator/jetstream/connection.ts';
import { reply } from '../../proto/streams.ts';
import { decodeBlob, sourceOf } from '../../storage/blob-format.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';
import { restoreStreams } from './streams.ts';

const FIXTURES = join(import.meta.dirname, 'fixtures');
const fileOf = (release, name) => join(FIXTURES, release, 'cluster', name);
const RELEASES = readdirSync(FIXTURES).filter((release) => existsSync(fileOf(release, '')));
/** The jobs ended long ago. */
const FOR_EVER = ['--keep-checkpoints-hours', '1e7', '--keep-results-hours', '1e7'];

/** A line for each route, field and enum value. */
function promisesIn(file) {
  const ofEnum = (owner, { name, value }) =>
    value.map((one) => `${owner} ${name}.${one.name} = ${one.number}`);
  const ofField = (owner, { name, number, label, type, typeName }) =>
    `${owner}.${name} = ${number} ${label} ${type} ${typeName}`;
  const ofMessage = (owner, { field, enumType, nestedType }) => [
    ...field.map((one) => ofField(owner, one)),
    ...enumType.flatMap((one) => ofEnum(owner, one)),
    ...nestedType.flatMap((one) => ofMessage(`${owner}.${one.name}`, one)),
  ];
  const ofRoute = ({ path, requestStream, requestType, responseStream, responseType }) =>
    [path, requestStream, requestType.type.name, responseStream, responseType.type.name].join(' ');
  return Object.entries(loadSync(file, { keepCase: true })).flatMap(
    ([name, { type, ...routes }]) => {
      if (!type) {
        return Object.values(routes).map(ofRoute);
      }
      return type.field ? ofMessage(name, type) : ofEnum(name, type);
    },
  );
}

/** The Jobs service, as a client that was built from the release's own .proto has it. */
function releasedClient(release, cluster) {
  const options = { longs: Number, enums: String, defaults: true };
  const { Jobs } = loadPackageDefinition(loadSync(fileOf(release, 'posteriori.proto'), options))
    .posteriori.v1;
  const jobs = new Jobs(cluster.addresses, credentials.createInsecure());
  cluster.closers.push(() => jobs.close());
  return {
    submit({ spec, arrays }) {
      const inputs = Object.fromEntries(Object.entries(arrays).map(([key, id]) => [key, { id }]));
      return reply((done) => jobs.submit({ jobJson: JSON.stringify(spec), inputs }, done));
    },
    ending: async (id) => (await jobs.watch({ id }).toArray()).at(-1),
    async array(id, name) {
      const chunks = await jobs.fetchResult({ id, names: [name] }).toArray();
      return new Float32Array(
        Uint8Array.from(Buffer.concat(chunks.map(({ data }) => data))).buffer,
      );
    },
  };
}

test('there is a released cluster to check', () => expect(RELEASES).toContain('0.1.0'));

describe.each(RELEASES)('release %s', (release) => {
  test('its gRPC routes, messages and field numbers stand', () => {
    const today = promisesIn(join(import.meta.dirname, '../../proto/posteriori.proto'));
    const released = promisesIn(fileOf(release, 'posteriori.proto'));
    expect(released).toContain('/posteriori.v1.Jobs/Watch false WatchRequest true Job');
    expect(released).toContain('posteriori.v1.Job State.DONE = 3');
    expect(released).toContain('posteriori.v1.Job.summary_json = 9 LABEL_OPTIONAL TYPE_STRING ');
    expect(released.filter((promise) => !today.includes(promise))).toEqual([]);
  });

  describeCluster('its JetStream', () => {
    test('has a finished job served and extended, and a half-done one finished', async () => {
      const { finished, halfDone, streams } = JSON.parse(
        gunzipSync(readFileSync(fileOf(release, 'jetstream.json.gz'))),
      );
      const messages = streams.flatMap((stream) => stream.messages);
      const under = (prefix) => messages.filter(({ subject }) => subject.startsWith(prefix));
      const jobOf = ({ id }) =>
        JSON.parse(Buffer.from(under(`$KV.posteriori.job.${id}`)[0].data, 'base64')).job;
      expect(under('posteriori.tasks.')).not.toEqual([]);
      expect(under('posteriori.blobs.chunk.')).not.toEqual([]);

      const cluster = await startCluster({ coordinators: 0, workers: 0 });
      const nats = await connectNats({ nats: cluster.natsUrls });
      await restoreStreams(nats, streams).finally(() => nats.connection.close());
      const coordinator = await cluster.addCoordinator(FOR_EVER);
      const client = releasedClient(release, cluster);
      for (const stored of [finished, halfDone]) {
        expect(await client.submit(jobOf(stored))).toEqual({ id: stored.id, started: false });
      }

      const { state, summaryJson } = await client.ending(finished.id);
      expect(state).toBe('DONE');
      expect(JSON.parse(summaryJson)).toMatchObject(JSON.parse(finished.summaryJson));
      const maps = {};
      decodeBlob(sourceOf([Buffer.from(finished.maps, 'base64')]), maps);
      for (const name of ['mean', 'std', 'lower', 'upper', 'rhat', 'ess']) {
        expect(await client.array(finished.id, name)).toEqual(maps[name].data);
      }

      await cluster.addWorker();
      const { spec, arrays } = jobOf(finished);
      const longer = { ...spec, solver: { ...spec.solver, samples: 2 * spec.solver.samples } };
      const extension = await client.submit({ spec: longer, arrays });
      for (const { id } of [extension, halfDone]) {
        expect(await client.ending(id)).toMatchObject({ state: 'DONE' });
      }
      // No chain began again.
      const tasks = coordinator.lines('task leased').map(({ task }) => task);
      expect(tasks.filter((task) => task.startsWith('sample')).length).toBeGreaterThanOrEqual(3);
      expect(tasks.filter((task) => /^sample-\d+-0$/.test(task))).toEqual([]);

      const [mean, std, ess] = await Promise.all(
        ['mean', 'std', 'ess'].map((name) => client.array(halfDone.id, name)),
      );
      const { posterior } = halfDone;
      expect([mean.length, Math.min(...ess) > 1000]).toEqual([posterior.mean.length, true]);
      for (const [i, exact] of posterior.mean.entries()) {
        expect(Math.abs(mean[i] - exact)).toBeLessThan((5 * posterior.std) / Math.sqrt(ess[i]));
        expect(Math.abs(std[i] / posterior.std - 1)).toBeLessThan(5 / Math.sqrt(2 * ess[i]));
      }
    });
  });
});
