// One island's particles, as the member that holds some of its shards sees them. A particle is
// known by its slot, and the job alone fixes which slots make up each shard and each batch.
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { PlainData } from '../../numerics/plain-data.ts';
import { RandomStream } from '../../numerics/random.ts';
import { planMigration } from './resampling.ts';

export const MOST_PARTICLES: number = 2 ** 18;
/** Particles share a network call up to this many values. */
const BATCH_VALUES: number = 2 ** 16;

/** The same number of values for each of a member's particles, one particle after another. */
export type Resident = Vector | Float64Array;

/** A vector for each of a member's particles. All three are views of the same memory. */
export interface Rows {
  readonly all: Vector;
  readonly each: readonly Vector[];
  readonly batches: readonly Vector[];
}

type Post = { readonly to: number; readonly data: PlainData };

/** How the members meet. Notes go to all, addends are summed in a fixed order, letters go to one. */
export interface Barrier {
  /** The neighbouring shards that this member holds. */
  readonly shards: readonly number[];
  exchange(
    offers: readonly { shard: number; note?: PlainData; addend?: Float32Array; letters?: Post[] }[],
  ): Promise<{
    readonly sum: Float32Array;
    readonly notes: readonly PlainData[];
    readonly letters: readonly (Post & { readonly from: number })[];
  }>;
}

export interface Layout {
  readonly seed: number;
  readonly island: number;
  readonly particles: number;
  readonly shards: number;
  /** The most values that a network takes or gives for one particle. */
  readonly width: number;
}

/** A shard's particles, counted from its member's first. */
export type Span = { readonly shard: number; readonly from: number; readonly to: number };

export class Ensemble {
  /** How many particles there are, and how many of them this member holds. */
  readonly size: number;
  readonly held: number;
  readonly spans: readonly Span[];
  /** The first slot of each shard, and then the size. */
  private readonly edges: readonly number[];
  private readonly first: number;
  private readonly batchLength: number;
  private readonly stream: RandomStream;
  private readonly commonStream: RandomStream;
  private step: number = 0;

  constructor(
    { seed, island, particles, shards, width }: Layout,
    private readonly barrier: Barrier,
    private readonly arena: Arena,
  ) {
    this.size = particles;
    this.edges = Array.from({ length: shards + 1 }, (_, k) => Math.ceil((k * particles) / shards));
    this.first = this.edges[barrier.shards[0] ?? 0];
    this.spans = barrier.shards.map((shard) => ({
      shard,
      from: this.edges[shard] - this.first,
      to: this.edges[shard + 1] - this.first,
    }));
    this.held = this.spans.at(-1)?.to ?? 0;
    this.batchLength = Math.ceil(BATCH_VALUES / width);
    this.stream = new RandomStream({ seed, purpose: 'particle', shard: island }, arena);
    this.commonStream = new RandomStream({ seed, purpose: 'resampling', shard: island }, arena);
  }

  rows(width: number): Rows {
    const all = this.arena.vector(this.held * width);
    const view = (from: number, to: number): Vector => all.subarray(from * width, to * width);
    const batches: Vector[] = [];
    for (const { from, to } of this.spans) {
      for (let start = from; start < to; start += this.batchLength) {
        batches.push(view(start, Math.min(to, start + this.batchLength)));
      }
    }
    return { all, batches, each: Array.from({ length: this.held }, (_, j) => view(j, j + 1)) };
  }

  /** A shard's part of `values`, as a view. */
  partOf<Values extends Resident>(values: Values, { from, to }: Span): Values {
    const width = values.length / this.held;
    return values.subarray(from * width, to * width) as Values;
  }

  /** Moves on to a step's random numbers. Step 0 belongs to `init`. */
  seek(step: number): void {
    this.step = step;
    this.commonStream.seek(step);
  }

  /** The start of this step's numbers for the slot of particle j. It lasts until the next call. */
  random(j: number): RandomStream {
    this.stream.seek(this.step * MOST_PARTICLES + this.first + j);
    return this.stream;
  }

  /** Fills each row from the start of its slot's numbers, so once in a step. */
  normals({ each }: Rows): void {
    for (let j = 0; j < each.length; j++) {
      this.random(j).normals(each[j]);
    }
  }

  /** A number between 0 and 1 that every member draws alike. */
  commonUniform(): number {
    return this.commonStream.uniform();
  }

  /** A barrier. `out` gets every particle's values, in slot order. */
  async gather<Values extends Resident>(values: Values, out: Values): Promise<Values> {
    const { notes } = await this.barrier.exchange(
      this.spans.map((span) => ({
        shard: span.shard,
        note: { values: this.partOf(values, span).slice() },
      })),
    );
    for (const [shard, note] of notes.entries()) {
      out.set(note.values as Resident, (this.edges[shard] * out.length) / this.size);
    }
    return out;
  }

  /** A barrier. The mean over all particles of the `length` terms that `add` gives for each. */
  async average(
    length: number,
    add: (j: number, sums: Float64Array) => void,
  ): Promise<Float32Array> {
    const offers = this.spans.map(({ shard, from, to }) => {
      const sums = new Float64Array(length);
      for (let j = from; j < to; j++) {
        add(j, sums);
      }
      return { shard, addend: Float32Array.from(sums, (sum) => sum / this.size) };
    });
    return (await this.barrier.exchange(offers)).sum;
  }

  /**
   * Replaces the particles by their offspring, through a barrier if any must change shards. Gives
   * the slot that each slot copied, and how many particles were sent.
   */
  async breed(
    ancestors: Int32Array,
    state: readonly Resident[],
  ): Promise<{ sources: Int32Array; migrants: number }> {
    const { sources, parcels } = planMigration(ancestors, this.edges);
    const { first, held } = this;
    const offers = this.spans.map(({ shard }) => ({
      shard,
      letters: parcels
        .filter(({ from }) => from === shard)
        .map(({ to, slots }) => ({ to, data: this.pack(slots, state) })),
    }));
    const { letters } = parcels.length > 0 ? await this.barrier.exchange(offers) : { letters: [] };
    for (const { shard, from, to } of this.spans) {
      const arrivals = new Map<number, [data: PlainData, place: number]>();
      for (const letter of letters.filter((each) => each.to === shard)) {
        const parcel = parcels.find((each) => each.from === letter.from && each.to === shard);
        parcel?.slots.forEach((slot, place) => {
          arrivals.set(slot, [letter.data, place]);
        });
      }
      for (const [field, values] of state.entries()) {
        const width = values.length / held;
        for (let j = from; j < to; j++) {
          const source = sources[first + j] - first;
          const arrival = arrivals.get(first + source);
          if (arrival) {
            const start = arrival[1] * width;
            values.set((arrival[0][field] as Resident).subarray(start, start + width), j * width);
          } else if (source !== j) {
            values.copyWithin(j * width, source * width, (source + 1) * width);
          }
        }
      }
    }
    return { sources, migrants: parcels.reduce((sum, { slots }) => sum + slots.length, 0) };
  }

  private pack(slots: readonly number[], state: readonly Resident[]): PlainData {
    const fields = state.map((values, field) => {
      const width = values.length / this.held;
      const Type = values instanceof Float64Array ? Float64Array : Float32Array;
      const packed = new Type(slots.length * width);
      for (const [place, slot] of slots.entries()) {
        const start = (slot - this.first) * width;
        packed.set(values.subarray(start, start + width), place * width);
      }
      return [field, packed];
    });
    return Object.fromEntries(fields);
  }
}
