import { type NewerVersionError, refuseNewer } from '../../numerics/newer-version.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { ConflictError, type Entry, onlyNewer, type Records } from '../store.ts';

/** A record of a later release, of which nothing is known but its place. */
export type Sealed = Omit<Entry, 'value'> & { readonly refusal: NewerVersionError };

/** The records of one kind, each with its version. One that is newer is never written or removed. */
export class Table<Value extends Json & object> {
  /** Keys here leave the `kind` out. */
  constructor(
    private readonly records: Records,
    private readonly kind: string,
    private readonly version: number,
  ) {}

  private open({ key, value, revision }: Entry): Entry<Value> {
    const { version, ...rest } = value as { version: number };
    refuseNewer('--coordinator', `the cluster's record ${key}`, version, this.version);
    return { key: key.slice(this.kind.length + 1), value: rest as Value, revision };
  }

  async read(key: string): Promise<Entry<Value> | undefined> {
    const entry = await this.records.read(`${this.kind}.${key}`);
    return entry && this.open(entry);
  }

  /**
   * Applies `change` to the latest value, again if someone else got in first. It returns undefined
   * to leave the record. `guess` is the entry as last seen, or null for none; it saves a read.
   */
  async update(
    key: string,
    change: (value: Value | undefined) => Value | undefined,
    guess?: Entry<Value> | null,
  ): Promise<Entry<Value> | undefined> {
    let entry = guess === undefined ? await this.read(key) : guess;
    for (let value = change(entry?.value); value; value = change(entry?.value)) {
      try {
        const stored = { version: this.version, ...(value as object) };
        const seen = entry?.revision ?? 0;
        const revision = await this.records.write(`${this.kind}.${key}`, stored, seen);
        return { key, value, revision };
      } catch (error) {
        if (!(error instanceof ConflictError)) {
          throw error;
        }
      }
      entry = await this.read(key);
    }
    return undefined;
  }

  /** Leaves a record that has been written since it was read. */
  remove({ key, revision }: Entry<Value>): Promise<void> {
    return this.records.remove(`${this.kind}.${key}`, revision);
  }

  async *listAll(after?: number, prefix?: string): AsyncGenerator<Entry<Value> | Sealed> {
    const keys = prefix ? `${this.kind}.${prefix}` : this.kind;
    for await (const entry of this.records.list(keys, after)) {
      try {
        yield this.open(entry);
      } catch (error) {
        const key = entry.key.slice(this.kind.length + 1);
        yield { key, revision: entry.revision, refusal: onlyNewer(error) };
      }
    }
  }

  /** Those that this release can read. */
  async *list(after?: number, prefix?: string): AsyncGenerator<Entry<Value>> {
    for await (const entry of this.listAll(after, prefix)) {
      if ('value' in entry) {
        yield entry;
      }
    }
  }
}
