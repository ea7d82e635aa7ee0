import type { BlobId } from '../../storage/blobs.ts';
import { onlyNewer, type Records, type Store } from '../store.ts';
import { ensureStream, type Nats, request } from './connection.ts';
import { checkLayout } from './layout.ts';
import { JetStreamRecords } from './records.ts';
import { CHUNKS, DRAFTS, discardUpload, Gate, HEADS, JetStreamShelf, STREAM } from './shelf.ts';

/** Over all blobs. At 512 KiB each, this is all the blob data that the store holds in memory. */
const CHUNKS_IN_FLIGHT: number = 16;

export class JetStreamStore implements Store {
  private readonly gate: Gate = new Gate(CHUNKS_IN_FLIGHT);

  private constructor(
    private readonly nats: Nats,
    readonly records: Records,
  ) {}

  /** Creates the bucket and the stream where they are missing, unless the layout is newer. */
  static async open(nats: Nats): Promise<JetStreamStore> {
    const records = await JetStreamRecords.open(nats);
    await checkLayout(records);
    const subjects = [`${HEADS}.*.*`, `${CHUNKS}.*`, `${DRAFTS}.*`];
    await ensureStream(nats, { name: STREAM, subjects, allow_direct: true });
    return new JetStreamStore(nats, records);
  }

  shelf(name: string): JetStreamShelf {
    return new JetStreamShelf(this.nats, this.gate, name);
  }

  /** What follows `prefix` in the subjects that the stream holds. It comes from the server's index. */
  private async names(prefix: string): Promise<string[]> {
    const filter = { subjects_filter: `${prefix}.>` };
    const { state } = await request(this.nats.manager.streams.info(STREAM, filter));
    return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(prefix.length + 1));
  }

  async sweep(isKept: (shelf: string, id: BlobId) => boolean, before: number): Promise<number> {
    const { streams } = this.nats.manager;
    await checkLayout(this.records);
    for (const upload of await this.names(DRAFTS)) {
      const draft = await request(
        streams.getMessage(STREAM, { last_by_subj: `${DRAFTS}.${upload}` }),
      );
      if (draft && draft.time.getTime() < before) {
        await discardUpload(this.nats, upload);
      }
    }
    let deleted = 0;
    for (const name of await this.names(HEADS)) {
      const [shelf, id] = name.split('.');
      deleted += Number(!isKept(shelf, id) && (await this.removeIfOld(shelf, id, before)));
    }
    return deleted;
  }

  private async removeIfOld(name: string, id: BlobId, before: number): Promise<boolean> {
    const shelf = this.shelf(name);
    const head = await shelf.head(id).catch((error) => void onlyNewer(error));
    const isOld = head !== undefined && head.message.time.getTime() < before;
    if (isOld) {
      await shelf.remove(id);
    }
    return isOld;
  }
}
