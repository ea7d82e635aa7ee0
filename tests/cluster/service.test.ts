import { connect } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { credentials, Metadata, makeGenericClientConstructor, status } from '@grpc/grpc-js';
import { service as health } from 'grpc-health-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { services, VERSION } from '../../proto/contract.ts';
import { fieldOf } from '../../proto/refusal.ts';
import { receive, reply } from '../../proto/streams.ts';
import { Cluster, describeCluster } from '../support/cluster.ts';
import { solve } from '../support/jobs.ts';
import { chainJob, picture } from './jobs.ts';

const TOKENS = { client: 'client-0123456789abcdef', worker: 'worker-0123456789abcdef' };

function as(token) {
  const metadata = new Metadata();
  if (token) {
    metadata.set('authorization', `Bearer ${token}`);
  }
  return metadata;
}

const failureOf = (pending) =>
  pending.then(
    () => 'accepted',
    (error) => error,
  );
const bytesOf = (array) => Buffer.from(array.buffer);

describeCluster('the gRPC service', () => {
  const cluster = new Cluster();
  const metadata = as(TOKENS.client);
  let jobs = null;
  let nodes = null;
  beforeAll(async () => {
    await cluster.start({
      env: { POSTERIORI_CLIENT_TOKEN: TOKENS.client, POSTERIORI_WORKER_TOKEN: TOKENS.worker },
    });
    jobs = new services.Jobs(cluster.addresses, credentials.createInsecure());
    nodes = new services.Nodes(cluster.addresses, credentials.createInsecure());
    cluster.closers.push(
      () => jobs.close(),
      () => nodes.close(),
    );
  });
  afterAll(() => cluster.close());

  test("a stream's refusal reaches a reader that begins late", async () => {
    const stream = receive(() => jobs.watch({ id: 'none' }, as('wrong')));
    await setTimeout(200);
    await expect(stream.next()).rejects.toMatchObject({ code: status.UNAUTHENTICATED });
  });

  const submit = (job, inputs = {}, rest = {}) =>
    reply((done) =>
      jobs.submit(
        { jobJson: typeof job === 'string' ? job : JSON.stringify(job), inputs, ...rest },
        metadata,
        done,
      ),
    );
  const uploadArray = (...chunks) =>
    reply((done) => {
      const call = jobs.uploadArray(metadata, done);
      for (const chunk of chunks) {
        call.write(chunk);
      }
      return call.end();
    });
  const register = (registration, token = TOKENS.worker) => {
    const call = nodes.attach(as(token));
    call.write({ registration });
    return failureOf(call.toArray());
  };
  const expectServing = async () =>
    expect((await reply((done) => jobs.describeCluster({}, metadata, done))).nodes).toHaveLength(1);

  test('plain arrays go in and come out, as a local run has them', async () => {
    const job = {
      ...chainJob(20),
      observation: picture(200),
      operator: { kind: 'blur', kernel: [[1, 2, 1]] },
    };
    const { shape, data } = job.observation;
    const [start, end] = [bytesOf(data).subarray(0, 1001), bytesOf(data).subarray(1001)];
    const stored = await uploadArray({ shape, data: start }, { data: end });
    const written = { ...job, observation: 'y' };
    const { id, started } = await submit(written, { observation: stored });
    expect(
      await submit(written, { observation: { array: { shape, data: bytesOf(data) } } }),
    ).toEqual({ id, started: !started });
    const local = await solve(job);
    expect(id).toBe(`${local.summary.fingerprint.slice(0, 20)}-20`);
    expect((await jobs.watch({ id }, metadata).toArray()).at(-1).state).toBe('DONE');
    const chunks = await jobs.fetchResult({ id, names: ['mean', 'ess'] }, metadata).toArray();
    for (const name of ['mean', 'ess']) {
      const own = chunks.filter((chunk) => chunk.name === name);
      expect(own[0].shape).toEqual(shape);
      expect(
        Buffer.concat(own.map((chunk) => chunk.data)).equals(bytesOf(local.maps[name].data)),
      ).toBe(true);
    }
    expect(
      (await failureOf(jobs.fetchResult({ id, names: ['maen'] }, metadata).toArray())).details,
    ).toContain('Use one of: mean');
  });

  test('every call refuses no token, a wrong one and the other role', async () => {
    for (const [stub, { service }, other] of [
      [jobs, services.Jobs, TOKENS.worker],
      [nodes, services.Nodes, TOKENS.client],
    ]) {
      for (const [name, { requestStream, responseStream }] of Object.entries(service)) {
        const codeWith = (token) =>
          new Promise((resolve) => {
            const args = [
              ...(requestStream ? [] : [{}]),
              as(token),
              ...(responseStream ? [] : [() => {}]),
            ];
            const call = stub[name](...args)
              .on('error', () => {})
              .on('status', ({ code }) => resolve(code));
            call.resume?.();
          });
        expect([
          name,
          await codeWith(),
          await codeWith('x'.repeat(23)),
          await codeWith(other),
        ]).toEqual([
          name,
          status.UNAUTHENTICATED,
          status.UNAUTHENTICATED,
          status.PERMISSION_DENIED,
        ]);
      }
    }
    expect(cluster.logs()).not.toContain('0123456789abcdef');
  });

  test('health needs no token, and metrics need the client token', async () => {
    const checker = new (makeGenericClientConstructor(health, 'Health'))(
      cluster.addresses,
      credentials.createInsecure(),
    );
    expect(await reply((done) => checker.check({ service: '' }, done))).toEqual({
      status: 'SERVING',
    });
    checker.close();
    const url = `http://${cluster.coordinators[0].metrics}/metrics`;
    expect((await fetch(url)).status).toBe(401);
    const response = await fetch(url, { headers: { authorization: `Bearer ${TOKENS.client}` } });
    expect(await response.text()).toContain('\nposteriori_nodes 1\n');
  });

  test('a node of another version is refused by name', async () => {
    const node = { name: 'gpu-7', threads: 1, memoryBytes: 1, device: 'cpu' };
    const { code, details } = await register({ version: '0.0.1', node });
    expect(code).toBe(status.FAILED_PRECONDITION);
    expect(details).toContain(`gpu-7 runs posteriori 0.0.1, and the coordinator runs ${VERSION}`);
    expect((await register({ version: VERSION, node: { ...node, threads: 2 ** 31 } })).code).toBe(
      status.INVALID_ARGUMENT,
    );
    expect((await register(undefined)).code).toBe(status.INVALID_ARGUMENT);
  });

  test('bad requests name their field', async () => {
    const one = { array: { shape: [1], data: bytesOf(Float32Array.of(1)) } };
    const nan = bytesOf(Float32Array.of(1, Number.NaN));
    const cases = [
      [() => submit('{'), 'job', 'is not JSON'],
      [() => submit('[]'), 'job', 'expected keys'],
      [
        () => submit(`{"observation":${'['.repeat(50_000)}${']'.repeat(50_000)}}`),
        'observation',
        'nested',
      ],
      [() => submit({ observation: Array(200_000).fill(1) }), 'job', '256 KiB'],
      [() => submit({ observation: 'y.npy' }), 'observation', 'opens no files'],
      [() => submit({ observation: [[1], [1, 2]] }), 'observation', 'rows differ'],
      [() => submit({ observation: [1], '\ud800é': 1 }), '\ufffdé', 'unknown key'],
      [() => submit({ observation: [1], solver: { chains: 1e9 } }), 'solver.chains', 'at most'],
      [
        () => submit({ observation: 'y' }, { observation: one, kernel: one }),
        'inputs',
        'no array at',
      ],
      [() => submit({ observation: 'y' }, { observation: { id: '*.>' } }), 'observation', 'no id'],
      [
        () => submit({ observation: 'y' }, { observation: { id: 'f'.repeat(64) } }),
        'observation',
        'not stored',
      ],
      [() => submit({ observation: [1] }, {}, { group: 'g'.repeat(2000) }), 'group', '1024'],
      [
        () => submit({ observation: [1] }, {}, { checkpointSeconds: Number.NaN }),
        'checkpoint_seconds',
        'positive',
      ],
      [() => uploadArray(), 'data', 'empty'],
      [() => uploadArray({ shape: [65536, 65536] }), 'array', 'past the limit'],
      [
        () => uploadArray({ shape: [3], data: Buffer.alloc(8) }),
        'array',
        'takes 12 bytes, and 8 came',
      ],
      [() => uploadArray({ shape: [1], data: Buffer.alloc(8) }), 'array', 'more came'],
      [
        () => uploadArray({ shape: [2], data: nan.subarray(0, 7) }, { data: nan.subarray(7) }),
        'array',
        'value 1 is not finite',
      ],
      [
        () => reply((done) => jobs.list({ pageToken: 'x' }, metadata, done)),
        'page_token',
        'not one of ours',
      ],
    ];
    for (const [call, field, words] of cases) {
      const error = await failureOf(call());
      expect([fieldOf(error), error.details]).toEqual([field, expect.stringContaining(words)]);
    }
    expect((await failureOf(jobs.watch({ id: '>' }, metadata).toArray())).code).toBe(
      status.NOT_FOUND,
    );
    await expectServing();
  });

  test('an input that is no array fails its own job', async () => {
    const { id } = await submit(
      { observation: 'y' },
      { observation: { blob: Buffer.from('not a blob at all') } },
    );
    const { state, failure } = (await jobs.watch({ id }, metadata).toArray()).at(-1);
    expect([state, failure.message]).toEqual(['FAILED', expect.stringContaining('not a blob')]);
    await expectServing();
  });

  test('oversized and malformed messages leave it serving', async () => {
    const huge = await failureOf(submit('x'.repeat(5 * 2 ** 20)));
    expect(huge.code).toBe(status.RESOURCE_EXHAUSTED);

    const session = connect(`http://${cluster.addresses}`);
    const post = (path, token, body) =>
      new Promise((resolve) => {
        const headers = {
          ':method': 'POST',
          ':path': `/posteriori.v1.${path}`,
          'content-type': 'application/grpc',
          te: 'trailers',
        };
        const request = session.request({ ...headers, authorization: `Bearer ${token}` });
        const hear = (fields) => fields['grpc-status'] && resolve(Number(fields['grpc-status']));
        request
          .on('response', hear)
          .on('trailers', hear)
          .on('error', resolve)
          .resume()
          .end(Buffer.from(body));
      });
    const garbage = [0, 0, 0, 0, 3, 0x0a, 0xff, 0xff];
    const fourGigabytes = [0, 0xff, 0xff, 0xff, 0xff, 1];
    for (const [path, token] of [
      ['Jobs/Submit', TOKENS.client],
      ['Jobs/UploadArray', TOKENS.client],
      ['Nodes/Attach', TOKENS.worker],
    ]) {
      expect(await post(path, token, garbage)).toBe(status.INTERNAL);
      expect(await post(path, token, fourGigabytes)).toBe(status.RESOURCE_EXHAUSTED);
    }
    session.destroy();
    const [host, port] = cluster.addresses.split(':');
    await new Promise((resolve) =>
      connectTcp(Number(port), host)
        .on('error', () => {})
        .on('close', resolve)
        .resume()
        .end('GET / HTTP/1.1\r\n\r\n'.repeat(9)),
    );
    await expectServing();
    expect(cluster.coordinators[0].lines('call failed')).toEqual([]);
  });
});
