import { type Space, sizeOf } from '../numerics/space.ts';

/** Means over squares, or cubes, of one side. A block at the far edge averages what it holds. */
export class Blocks {
  readonly space: Space;
  private readonly sums: Float64Array;
  private readonly shares: Float64Array;

  constructor(
    private readonly fine: Space,
    private readonly side: number,
  ) {
    this.space = { ...fine, extent: fine.extent.map((length) => Math.ceil(length / side)) };
    this.sums = new Float64Array(sizeOf(this.space));
    this.shares = this.sum(new Float32Array(sizeOf(fine)).fill(1)).map((count) => 1 / count);
  }

  /** The result lasts until the next call. */
  average(values: Float32Array): Float64Array {
    const { shares } = this;
    const sums = this.sum(values);
    for (let i = 0; i < sums.length; i++) {
      sums[i] *= shares[i];
    }
    return sums;
  }

  private sum(values: Float32Array): Float64Array {
    const { side, sums } = this;
    const [planes, rows, columns] = [1, 1, ...this.fine.extent].slice(-3);
    const [deep, high, wide] = [1, 1, ...this.space.extent].slice(-3);
    sums.fill(0);
    for (let line = 0; line * columns < values.length; line++) {
      const sheet = Math.floor(line / rows);
      const plane = Math.floor(sheet / planes) * deep + Math.floor((sheet % planes) / side);
      let block = (plane * high + Math.floor((line % rows) / side)) * wide;
      for (let at = line * columns, end = at + columns; at < end; block++) {
        let sum = 0;
        for (const stop = Math.min(end, at + side); at < stop; at++) {
          sum += values[at];
        }
        sums[block] += sum;
      }
    }
    return sums;
  }
}
