// Blobs in one stream. A blob is its chunks and then a head, which lists them and so makes the blob
// exist; a small blob lies in its head. NATS's object store is laid out alike, but its client reads
// without back-pressure, waits for ever on a lost chunk, and makes a consumer for every read.
import { randomUUID } from 'node:crypto';
import type { StoredMsg } from '@nats-io/jetstream';
import { refuseNewer } from '../../numerics/newer-version.ts';
import { type BlobId, isBlobId, LostBlobError } from '../../storage/blobs.ts';
import { type Chunks, checked, type Shelf, Tally } from '../../storage/shelf.ts';
import { ConflictError } from '../store.ts';
import { deleteMessage, type Nats, request } from './connection.ts';

export const STREAM: string = 'posteriori-blobs';
/** Followed by the shelf and the blob's id. */
export const HEADS: string = 'posteriori.blobs.head';
/** Each followed by an upload's id. A draft marks an upload that has no head yet. */
export const CHUNKS: string = 'posteriori.blobs.chunk';
export const DRAFTS: string = 'posteriori.blobs.draft';

/** In base64, as the stream's leader sends it, this still fits in a message. */
const CHUNK_BYTES: number = 2 ** 19;
const INLINE_BYTES: number = 2 ** 16;
/** Chunks in flight for one blob. */
const WINDOW: number = 4;
/** A head's first byte is its version, and its second says what follows: the blob, or a manifest in JSON. */
const VERSION: number = 1;
const INLINE: number = 0;
const MANIFEST: number = 1;

type Manifest = { readonly bytes: number; readonly chunks: readonly number[] };
type Head = Manifest & { readonly message: StoredMsg; readonly inline?: Uint8Array };

/** Lets a few requests run at once. NATS cuts off a connection that has 64 MiB waiting for it. */
export class Gate {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async pass<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.free-- <= 0) {
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    }
    try {
      return await work();
    } finally {
      this.free++;
      this.waiting.shift()?.();
    }
  }
}

/** Gives at least one piece, and all but the last are full. */
async function* recut(chunks: Chunks): AsyncGenerator<Uint8Array> {
  let parts: Uint8Array[] = [];
  let room = CHUNK_BYTES;
  for await (let rest of chunks) {
    while (rest.length > room) {
      yield Buffer.concat([...parts, rest.subarray(0, room)]);
      rest = rest.subarray(room);
      parts = [];
      room = CHUNK_BYTES;
    }
    parts.push(rest);
    room -= rest.length;
  }
  yield Buffer.concat(parts);
}

/** Maps in order, with a few calls under way at once. */
async function* overlap<Item, Result>(
  items: AsyncIterable<Item> | Iterable<Item>,
  call: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const pending: Promise<Result>[] = [];
  try {
    for await (const item of items) {
      const result = call(item);
      // Its failure is raised when its turn comes.
      result.catch(() => {});
      if (pending.push(result) === WINDOW) {
        yield* pending.splice(0, 1);
      }
    }
    yield* pending;
  } finally {
    await Promise.allSettled(pending);
  }
}

export class JetStreamShelf implements Shelf {
  constructor(
    private readonly nats: Nats,
    private readonly gate: Gate,
    private readonly name: string,
  ) {}

  private async publish(subject: string, data: Uint8Array): Promise<number> {
    return (await this.gate.pass(() => request(this.nats.client.publish(subject, data)))).seq;
  }

  /** False if the blob is there already. That copy stays, since someone may be reading it. */
  private async commit(id: BlobId, form: number, body: Uint8Array): Promise<boolean> {
    const head = Buffer.concat([Uint8Array.of(VERSION, form), body]);
    const options = { expect: { lastSubjectSequence: 0 } };
    try {
      await request(this.nats.client.publish(`${HEADS}.${this.name}.${id}`, head, options));
      return true;
    } catch (error) {
      if (error instanceof ConflictError) {
        return false;
      }
      throw error;
    }
  }

  async write(source: Chunks, expected?: BlobId): Promise<BlobId> {
    const tally = new Tally();
    const pieces = recut(tally.pass(source));
    const first: Uint8Array = (await pieces.next()).value;
    if (first.length <= INLINE_BYTES) {
      const id = tally.finish(expected);
      await this.commit(id, INLINE, first);
      return id;
    }
    const upload = randomUUID();
    const draft = await this.publish(`${DRAFTS}.${upload}`, new Uint8Array());
    const store = (piece: Uint8Array): Promise<number> =>
      this.publish(`${CHUNKS}.${upload}`, piece);
    // Should this fail too, the draft stays, and the sweep finds it.
    const discard = (): Promise<void> => discardUpload(this.nats, upload).catch(() => {});
    const chunks: number[] = [];
    let id: BlobId;
    try {
      chunks.push(await store(first));
      for await (const seq of overlap(pieces, store)) {
        chunks.push(seq);
      }
      id = tally.finish(expected);
    } catch (error) {
      await discard();
      throw error;
    }
    const manifest = Buffer.from(JSON.stringify({ bytes: tally.bytes, chunks } satisfies Manifest));
    const isNew = await this.commit(id, MANIFEST, manifest);
    await (isNew ? deleteMessage(this.nats, STREAM, draft) : discard());
    return id;
  }

  async head(id: BlobId): Promise<Head | undefined> {
    const query = { last_by_subj: `${HEADS}.${this.name}.${id}` };
    const message =
      isBlobId(id) && (await request(this.nats.manager.streams.getMessage(STREAM, query)));
    if (!message) {
      return undefined;
    }
    const [version, form] = message.data;
    refuseNewer('--coordinator', `the cluster's blob ${id}`, version, VERSION);
    const body = message.data.subarray(2);
    try {
      if (form === MANIFEST) {
        const { bytes, chunks }: Manifest = JSON.parse(Buffer.from(body).toString());
        return { message, bytes, chunks: [...chunks] };
      }
    } catch {
      // Taken as the blob itself, a damaged manifest fails the hash.
    }
    return { message, bytes: body.length, chunks: [], inline: body };
  }

  private async chunk(id: BlobId, seq: number): Promise<Uint8Array> {
    const { direct, streams } = this.nats.manager;
    // Any replica answers a direct read, in plain bytes. Only the leader can say that a chunk is gone.
    const message = await this.gate.pass(
      async () =>
        (await direct.getMessage(STREAM, { seq }).catch(() => null)) ??
        (await request(streams.getMessage(STREAM, { seq }))),
    );
    if (!message) {
      throw new LostBlobError(id);
    }
    return message.data;
  }

  async *read(id: BlobId): AsyncGenerator<Uint8Array> {
    const head = await this.head(id);
    if (!head) {
      throw new LostBlobError(id);
    }
    const stored = head.inline ? [head.inline] : overlap(head.chunks, (seq) => this.chunk(id, seq));
    yield* checked(this, id, stored);
  }

  async size(id: BlobId): Promise<number | undefined> {
    return (await this.head(id))?.bytes;
  }

  // The head goes last, so that a removal that breaks off can be finished by the sweep.
  async remove(id: BlobId): Promise<void> {
    const head = await this.head(id);
    for (const seq of head ? [...head.chunks, head.message.seq] : []) {
      await deleteMessage(this.nats, STREAM, seq);
    }
  }
}

/** Deletes the chunks of an upload that has no head, and then its draft. */
export async function discardUpload({ manager }: Nats, upload: string): Promise<void> {
  for (const subjects of [CHUNKS, DRAFTS]) {
    await request(manager.streams.purge(STREAM, { filter: `${subjects}.${upload}` }));
  }
}
