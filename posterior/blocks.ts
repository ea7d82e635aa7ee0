import { type Space, sizeOf } from '../numerics/space.ts';

type Values = Float32Array | Float64Array;

export function coarsened(space: Space, side: number): Space {
  return { ...space, extent: space.extent.map((length) => Math.ceil(length / side)) };
}

/** out = the sums over squares, or cubes, of one side. */
function sumBlocks(values: Values, fine: Space, side: number, out: Float64Array): void {
  const [planes, rows, columns] = [1, 1, ...fine.extent].slice(-3);
  const [deep, high, wide] = [1, 1, ...coarsened(fine, side).extent].slice(-3);
  out.fill(0);
  for (let line = 0; line * columns < values.length; line++) {
    const sheet = Math.floor(line / rows);
    const plane = Math.floor(sheet / planes) * deep + Math.floor((sheet % planes) / side);
    const first = (plane * high + Math.floor((line % rows) / side)) * wide;
    const end = (line + 1) * columns;
    let [at, block] = [line * columns, first];
    // The usual side, and most of the work.
    for (; side === 2 && at + 1 < end; at += 2) {
      out[block++] += values[at] + values[at + 1];
    }
    for (; at < end; block++) {
      for (const stop = Math.min(end, at + side); at < stop; at++) {
        out[block] += values[at];
      }
    }
  }
}

/** Sums over blocks of several sides. Each comes from the one before it, where that side divides it. */
export class Blocks {
  /** For each side. They last until the next `sum`. */
  readonly sums: readonly Float64Array[];

  constructor(
    private readonly space: Space,
    private readonly sides: readonly number[],
  ) {
    this.sums = sides.map((side) => new Float64Array(sizeOf(coarsened(space, side))));
  }

  sum(values: Float32Array): void {
    const { space, sides, sums } = this;
    for (const [k, side] of sides.entries()) {
      const before = sides[k - 1];
      if (side % before === 0) {
        sumBlocks(sums[k - 1], coarsened(space, before), side / before, sums[k]);
      } else {
        sumBlocks(values, space, side, sums[k]);
      }
    }
  }
}
