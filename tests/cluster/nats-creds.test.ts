import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { expect, test } from 'vitest';
import { connectNats } from '../../coordinator/jetstream/connection.ts';
import { JetStreamStore } from '../../coordinator/jetstream/store.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';
import { writeFiles } from '../support/command.ts';
import { scratchFolder } from '../support/jobs.ts';

const unlimited = (names) => Object.fromEntries(names.split(' ').map((name) => [name, -1]));

function tokenOf(issuer, subject, claims) {
  const body = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1 };
  const text = [
    { typ: 'JWT', alg: 'ed25519-nkey' },
    { ...body, nats: { version: 2, ...claims } },
  ]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

function credsOf(account) {
  const user = nkeys.createUser();
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
  const token = tokenOf(account, user, { type: 'user', ...unlimited('subs data payload') });
  return `${block('NATS USER JWT', token)}\n${block('USER NKEY SEED', Buffer.from(user.getSeed()))}`;
}

describeCluster('--nats-creds', () => {
  test("admits an account's user, and no one else", async () => {
    const operator = nkeys.createOperator();
    const [system, account, stranger] = [0, 1, 2].map(() => nkeys.createAccount());
    const admit = (keys, limits) =>
      `${keys.getPublicKey()}: "${tokenOf(operator, keys, { type: 'account', limits })}"`;
    const limits = unlimited('subs data payload conn imports disk_storage streams consumer');
    const folder = scratchFolder();
    writeFiles(folder, {
      'nats.conf': `operator: "${tokenOf(operator, operator, { type: 'operator' })}"
        system_account: ${system.getPublicKey()}
        resolver: MEMORY
        resolver_preload: { ${admit(system, unlimited('subs data payload conn imports exports'))}, ${admit(account, limits)} }`,
      user: credsOf(account),
      stranger: credsOf(stranger),
      prose: 'no credentials',
    });
    const natsArgs = ['-c', join(folder, 'nats.conf')];
    const cluster = await startCluster({ natsArgs, coordinators: 0, workers: 0 });
    const connectAs = (name) =>
      connectNats({ nats: cluster.natsUrls, natsCreds: join(folder, name) });

    const nats = await connectAs('user');
    cluster.closers.push(() => nats.connection.close());
    const { records } = await JetStreamStore.open(nats);
    expect((await records.read('layout')).value).toEqual({ version: 1 });
    await expect(connectAs('stranger')).rejects.toThrow(/^--nats: Authorization/);
    await expect(connectAs('prose')).rejects.toThrow(/^--nats-creds: holds no user's JWT/);
  });
});
