import type { Arena, Vector } from '../arena.ts';
import { kernels } from '../kernels.ts';
import type { Plane } from '../space.ts';

/** What lies beyond a picture's edge. A mirror repeats the edge pixel: c b a | a b c. */
export type Beyond = 'wrap' | 'mirror' | 'zero';

/** A plane, and the place in it of a smaller one. */
export interface Frame extends Plane {
  readonly top: number;
  readonly left: number;
}

/** The pixel whose value lies at `index`, or −1 for zero. */
export function sourceOf(index: number, length: number, beyond: Beyond): number {
  if (beyond === 'zero') {
    return index >= 0 && index < length ? index : -1;
  }
  const period = beyond === 'wrap' ? length : 2 * length;
  const phase = ((index % period) + period) % period;
  return phase < length ? phase : period - 1 - phase;
}

/** Continues a picture out to a frame around it. */
export class Padding {
  /** The picture's row for each of the frame's, or −1. */
  readonly rowMap: Int32Array;
  /** For each value in a row's margins, its byte offset in the frame's row and its source's. */
  readonly margins: Int32Array;

  constructor(
    private readonly picture: Plane,
    private readonly frame: Frame,
    beyond: Beyond,
    arena: Arena,
  ) {
    this.rowMap = arena.array(Int32Array, frame.rows);
    for (let row = 0; row < frame.rows; row++) {
      this.rowMap[row] = sourceOf(row - frame.top, picture.rows, beyond);
    }
    const margins: number[] = [];
    for (let column = 0; column < frame.columns; column++) {
      const source = sourceOf(column - frame.left, picture.columns, beyond);
      if (source >= 0 && source + frame.left !== column) {
        margins.push(4 * column, 4 * (source + frame.left));
      }
    }
    this.margins = arena.array(Int32Array, margins.length);
    this.margins.set(margins);
  }

  /** Zero margins are not written: `framed` must have them already. */
  pad(picture: Vector, framed: Vector): void {
    this.run(kernels.padPlane, picture, framed);
  }

  /** The adjoint of `pad`. It overwrites `framed`. */
  fold(framed: Vector, picture: Vector): void {
    kernels.clearPlane(picture.byteLength, picture.byteOffset);
    this.run(kernels.foldPlane, picture, framed);
  }

  private run(kernel: typeof kernels.padPlane, picture: Vector, framed: Vector): void {
    const { frame, margins } = this;
    kernel(
      frame.rows,
      4 * frame.columns,
      framed.byteOffset,
      picture.byteOffset,
      4 * this.picture.columns,
      this.rowMap.byteOffset,
      4 * frame.left,
      margins.byteOffset,
      margins.length / 2,
    );
  }
}

/** out = the part of `framed`, of size `picture`, that starts at the frame's top and left. */
export function crop(framed: Vector, frame: Frame, picture: Plane, out: Vector): void {
  const corner = framed.byteOffset + 4 * (frame.top * frame.columns + frame.left);
  kernels.cropPlane(picture.rows, 4 * picture.columns, out.byteOffset, corner, 4 * frame.columns);
}
