import { Arena, type Vector } from '../numerics/arena.ts';
import { RandomStream, type StreamKey } from '../numerics/random.ts';

const BUFFERED: number = 1024;

/** Random numbers a few at a time, from one stream. */
export class Chance {
  private readonly stream: RandomStream;
  private readonly buffer: Vector;
  private used: number = BUFFERED;

  /** Runs `work` with the numbers of this key. */
  static keyed<Result>(key: StreamKey, work: (chance: Chance) => Result): Result {
    return Arena.scoped((arena) => work(new Chance(key, arena)));
  }

  private constructor(key: StreamKey, arena: Arena) {
    this.stream = new RandomStream(key, arena);
    this.buffer = arena.vector(BUFFERED);
  }

  uniform(): number {
    return this.stream.uniform();
  }

  normal(): number {
    if (this.used === BUFFERED) {
      this.stream.normals(this.buffer);
      this.used = 0;
    }
    return this.buffer[this.used++];
  }

  normals(count: number): number[] {
    const values: number[] = [];
    while (values.length < count) {
      values.push(this.normal());
    }
    return values;
  }

  /** An index, in proportion to the weights whose running totals these are. */
  pick(totals: readonly number[]): number {
    let high = totals.length - 1;
    const target = this.uniform() * totals[high];
    let low = 0;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (totals[middle] < target) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /** The arrivals of a unit-rate process before the time `rate`. */
  poisson(rate: number): number {
    let count = -1;
    for (let left = rate; left > 0; count++) {
      left += Math.log(this.uniform());
    }
    return count;
  }
}
