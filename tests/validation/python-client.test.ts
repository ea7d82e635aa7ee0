// Needs Debian's python3-numpy, python3-grpcio and python3-grpc-tools.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { readArray, toTensor } from '../../io/arrays/read.ts';
import { picture } from '../cluster/jobs.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';
import { writeFiles } from '../support/command.ts';
import { solve } from '../support/jobs.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const JOB = {
  seed: 3,
  observation: 'y.npy',
  operator: { kind: 'blur', kernel: 'psf.npy' },
  noise: { kind: 'gaussian', sigma: 0.2 },
  prior: { kind: 'tv', weight: 3 },
  solver: { kind: 'myula', chains: 2, burnIn: 2, samples: 8, thin: 1 },
};

describeCluster('the Python client', () => {
  test('gets the mean of a local run, over TLS with a token, and explains refusals', async () => {
    const cluster = await startCluster({ coordinators: 0, workers: 0 });
    const { folder } = cluster;
    const execute = (command, args, env = {}) =>
      promisify(execFile)(command, args, { cwd: folder, env: { ...process.env, ...env } });
    const secret = (name) => join(folder, 'secrets', name);
    await execute(join(ROOT, 'deploy/make-secrets.sh'), ['secrets']);
    const { address } = await cluster.addCoordinator([
      ...['--tls-cert', secret('coordinator.pem'), '--tls-key', secret('coordinator.key')],
      ...['--client-token-file', secret('client.token')],
      ...['--worker-token-file', secret('worker.token')],
    ]);
    await cluster.addWorker(['--tls-ca', secret('ca.pem'), '--token-file', secret('worker.token')]);
    await execute('/usr/bin/python3', [
      ...['-m', 'grpc_tools.protoc', '-I', join(ROOT, 'proto')],
      ...['--python_out=.', '--grpc_python_out=.', 'posteriori.proto'],
    ]);
    // It is not square, and takes more than one chunk each way.
    const observation = { shape: [200, 450], data: picture(300).data };
    const kernel = { shape: [1, 3], data: Float32Array.of(1, 2, 4) };
    const bad = { ...JOB, noise: { kind: 'gaussian', sigma: -1 } };
    writeFiles(folder, {
      'y.npy': observation,
      'psf.npy': kernel,
      'job.json': JOB,
      'bad.json': bad,
      'gaps.npy': { shape: [8, 8], data: picture(8).data.with(9, Number.NaN) },
      'strict.json': { ...JOB, observation: 'gaps.npy' },
      'gaps.json': { ...JOB, observation: 'gaps.npy', nan: 'unobserved' },
      'k.npy': { shape: [9, 8, 2], data: picture(12).data, isComplex: true },
      'complex.json': { ...JOB, observation: 'k.npy', operator: { kind: 'mri' } },
    });
    const client = (job, role) =>
      execute(
        '/usr/bin/python3',
        [
          ...[join(ROOT, 'examples/python-client/client.py'), job, 'mean.npy'],
          ...['--coordinator', address, '--tls-ca', secret('ca.pem')],
        ],
        { PYTHONPATH: folder, POSTERIORI_CLIENT_TOKEN: readFileSync(secret(`${role}.token`)) },
      );

    await expect(client('job.json', 'worker')).rejects.toThrow('PERMISSION_DENIED');
    await expect(client('bad.json', 'client')).rejects.toThrow(/INVALID_ARGUMENT.*noise\.sigma/);
    await expect(client('strict.json', 'client')).rejects.toThrow('is not finite');
    const meanOf = async (job) => {
      await client(job, 'client');
      const mean = toTensor(await readArray(join(folder, 'mean.npy'), 'test'), 'test', 'mean.npy');
      const { maps } = await solve(join(folder, job));
      const [there, here] = [mean, maps.mean].map(({ data }) => Buffer.from(data.slice().buffer));
      expect([job, there.equals(here)]).toEqual([job, true]);
      return mean;
    };
    expect((await meanOf('job.json')).shape).toEqual([200, 450]);
    await meanOf('gaps.json');
    await meanOf('complex.json');
  });
});
