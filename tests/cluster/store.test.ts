import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../coordinator/directory-store.ts';
import { STREAM } from '../../coordinator/jetstream/shelf.ts';
import { ConflictError } from '../../coordinator/store.ts';
import { LostBlobError } from '../../storage/blobs.ts';
import { Cluster, describeCluster } from '../support/cluster.ts';

async function gather(items) {
  const all = [];
  for await (const item of items) {
    all.push(item);
  }
  return all;
}

const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex');
const bytesOf = (length, seed = 0) =>
  Buffer.alloc(length, `${seed} and a period of no round length`);
const cut = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );

/** What every store must do. `open` also gives a way to spoil a stored blob. */
function conformance(open) {
  let store = null;
  let damage = null;
  let close = null;
  beforeAll(async () => {
    ({ store, damage, close } = await open());
  });
  afterAll(() => close());

  test('a record is written only by one who has read its latest revision', async () => {
    const { records } = store;
    expect(await records.read('a.one')).toBeUndefined();
    const first = await records.write('a.one', { text: 'é"\n' }, 0);
    expect(await records.read('a.one')).toEqual({
      key: 'a.one',
      value: { text: 'é"\n' },
      revision: first,
    });
    await expect(records.write('a.one', 1, 0)).rejects.toThrow(ConflictError);
    const racers = await Promise.allSettled(
      [1, 2, 3, 4].map((value) => records.write('a.one', value, first)),
    );
    expect(racers.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
    await expect(records.write('a.absent', 1, first)).rejects.toThrow(ConflictError);
  });

  test('a removal spares a newer revision, and frees the key', async () => {
    const { records } = store;
    const first = await records.write('b.one', 1, 0);
    const second = await records.write('b.one', 2, first);
    await records.remove('b.one', first);
    expect((await records.read('b.one')).value).toBe(2);
    await records.remove('b.one', second);
    await records.remove('b.one');
    expect(await records.read('b.one')).toBeUndefined();
    expect(await records.write('b.one', 3, 0)).toBeGreaterThan(second);
  });

  test('records are listed by prefix, in order of writing, from any revision', async () => {
    const { records } = store;
    const revisions = [];
    for (const key of ['c.x.3', 'cc.x.0', 'c.y.1', 'c.x.2']) {
      revisions.push(await records.write(key, key, 0));
    }
    await records.write('c.x.3', 'again', revisions[0]);
    const keys = async (...query) => (await gather(records.list(...query))).map(({ key }) => key);
    expect(await keys('c')).toEqual(['c.y.1', 'c.x.2', 'c.x.3']);
    expect(await keys('c.x')).toEqual(['c.x.2', 'c.x.3']);
    expect(await keys('c', revisions[2])).toEqual(['c.x.2', 'c.x.3']);
    expect(await keys('none')).toEqual([]);
  });

  test.each([0, 1, 2 ** 16, 2 ** 16 + 1, 2 ** 19, 2 ** 19 + 1, 5 * 2 ** 20 + 3])(
    'a blob of %i bytes comes back whole, under its hash',
    async (length) => {
      const shelf = store.shelf('sizes');
      const bytes = bytesOf(length);
      const id = await shelf.write(cut(bytes, 300_001));
      expect([id, await shelf.size(id)]).toEqual([hashOf(bytes), length]);
      expect(hashOf(Buffer.concat(await gather(shelf.read(id))))).toBe(id);
      await shelf.remove(id);
      await shelf.remove(id);
      expect(await shelf.size(id)).toBeUndefined();
      await expect(gather(shelf.read(id))).rejects.toThrow(LostBlobError);
    },
  );

  test('wrong, broken and simultaneous writes leave a blob sound, and shelves apart', async () => {
    const shelf = store.shelf('rivals');
    const bytes = bytesOf(2 ** 21, 1);
    const id = hashOf(bytes);
    function* broken() {
      yield bytes;
      throw new Error('cut off');
    }
    await expect(shelf.write(broken(), id)).rejects.toThrow('cut off');
    expect(await shelf.size(id)).toBeUndefined();
    await Promise.all([
      shelf.write([bytes], id),
      shelf.write([bytes]),
      store.shelf('other').write([bytes]),
    ]);
    await expect(shelf.write([bytesOf(2 ** 21, 2)], id)).rejects.toThrow(LostBlobError);
    await store.shelf('other').remove(id);
    expect(hashOf(Buffer.concat(await gather(shelf.read(id))))).toBe(id);
  });

  test.each([100, 2 ** 21])(
    'a damaged blob of %i bytes is lost, and can be written again',
    async (length) => {
      const shelf = store.shelf('damaged');
      const id = await shelf.write([bytesOf(length)]);
      await damage('damaged', id);
      await expect(gather(shelf.read(id))).rejects.toThrow(LostBlobError);
      await shelf.write([bytesOf(length)], id);
      expect(Buffer.concat(await gather(shelf.read(id)))).toHaveLength(length);
    },
  );

  test('a sweep deletes only what is old and not kept', async () => {
    const shelf = store.shelf('swept');
    const [kept, dropped] = await Promise.all(
      [3, 4].map((seed) => shelf.write([bytesOf(2 ** 20, seed)])),
    );
    const isKept = (name, id) => name !== 'swept' || id === kept;
    expect(await store.sweep(isKept, Date.now() - 60_000)).toBe(0);
    expect(await store.sweep(isKept, Infinity)).toBe(1);
    expect([await shelf.size(kept), await shelf.size(dropped)]).toEqual([2 ** 20, undefined]);
  });
}

describe('the directory store', () => {
  conformance(() => {
    const folder = mkdtempSync(join(tmpdir(), 'posteriori-'));
    return {
      store: new DirectoryStore(folder),
      damage: (shelf, id) => writeFileSync(join(folder, shelf, id), 'spoilt'),
      close: () => rmSync(folder, { recursive: true }),
    };
  });
});

describeCluster('the JetStream store', () => {
  let opened = null;
  conformance(async () => {
    const cluster = await new Cluster().start({ coordinators: 0, workers: 0 });
    opened = await cluster.openStore();
    const { store, nats } = opened;
    async function damage(shelf, id) {
      const { chunks, message } = await store.shelf(shelf).head(id);
      await (chunks.length > 0
        ? nats.manager.streams.deleteMessage(STREAM, chunks[1])
        : nats.manager.streams
            .deleteMessage(STREAM, message.seq)
            .then(() => nats.client.publish(message.subject, '\x01\0spoilt')));
    }
    return { store, damage, close: () => cluster.close() };
  });

  test('a sweep leaves nothing behind, even of an upload whose writer died', async () => {
    const { store, nats } = opened;
    await new Promise((stalled) => {
      void store.shelf('dead').write(
        (async function* () {
          yield bytesOf(2 ** 19 + 1);
          await new Promise(() => stalled());
        })(),
      );
    });
    await store.sweep(() => false, Infinity);
    expect((await nats.manager.streams.info(STREAM)).state.messages).toBe(0);
  });
});
