import { type KV, Kvm } from '@nats-io/kv';
import type { Json } from '../../numerics/plain-data.ts';
import type { Entry, Records } from '../store.ts';
import { deleteMessage, messagesOf, type Nats, request } from './connection.ts';

const BUCKET: string = 'posteriori';
const STREAM: string = `KV_${BUCKET}`;
const SUBJECTS: string = `$KV.${BUCKET}.`;

function entryOf(key: string, revision: number, stored: { string(): string }): Entry | undefined {
  try {
    return { key, revision, value: JSON.parse(stored.string()) };
  } catch {
    return undefined;
  }
}

/**
 * Records in a key-value bucket. Listing and removal go to the stream beneath it: the bucket's own
 * calls make a consumer for every listing, and leave a marker behind for every removed key.
 */
export class JetStreamRecords implements Records {
  private constructor(
    private readonly nats: Nats,
    private readonly bucket: KV,
  ) {}

  static async open(nats: Nats): Promise<JetStreamRecords> {
    // A direct read may come from a replica that is behind.
    const options = { history: 1, replicas: nats.replicas, allow_direct: false };
    return new JetStreamRecords(nats, await request(new Kvm(nats.client).create(BUCKET, options)));
  }

  async read(key: string): Promise<Entry | undefined> {
    const stored = await request(this.bucket.get(key));
    return stored ? entryOf(key, stored.revision, stored) : undefined;
  }

  write(key: string, value: Json, revision: number): Promise<number> {
    return request(this.bucket.put(key, JSON.stringify(value), { previousSeq: revision }));
  }

  async remove(key: string, revision?: number): Promise<void> {
    const stored = await request(this.bucket.get(key));
    if (stored && stored.revision === (revision ?? stored.revision)) {
      await deleteMessage(this.nats, STREAM, stored.revision);
    }
  }

  async *list(prefix: string, after: number = 0): AsyncGenerator<Entry> {
    for await (const stored of messagesOf(this.nats, STREAM, `${SUBJECTS}${prefix}.>`, after)) {
      const entry = entryOf(stored.subject.slice(SUBJECTS.length), stored.seq, stored);
      if (entry) {
        yield entry;
      }
    }
  }
}
