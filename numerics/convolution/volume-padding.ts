import type { Arena, Vector } from '../arena.ts';
import { kernels } from '../kernels.ts';
import { combine } from '../vector.ts';
import { type Beyond, type Frame, Padding, sourceOf } from './padding.ts';
import { areaOf, type Volume } from './plan.ts';

/** A volume, and the place in it of a smaller one. */
export interface VolumeFrame extends Frame, Volume {
  readonly front: number;
}

/** Continues a volume out to a frame around it, a plane at a time. */
export class VolumePadding {
  private readonly padding: Padding;
  /** The volume's plane for each of the frame's, or −1. */
  private readonly sources: readonly number[];
  private readonly folded: Vector;

  constructor(
    private readonly volume: Volume,
    private readonly frame: VolumeFrame,
    beyond: Beyond,
    arena: Arena,
  ) {
    this.padding = new Padding(volume, frame, beyond, arena);
    this.sources = Array.from({ length: frame.planes }, (_, plane) =>
      sourceOf(plane - frame.front, volume.planes, beyond),
    );
    this.folded = arena.vector(areaOf(volume));
  }

  /** Zero margins are not written: `framed` must have them already. */
  pad(x: Vector, framed: Vector): void {
    for (const [plane, source] of this.sources.entries()) {
      if (source >= 0) {
        this.padding.pad(planeAt(x, this.volume, source), planeAt(framed, this.frame, plane));
      }
    }
  }

  /** The adjoint of `pad`. It overwrites `framed`. */
  fold(framed: Vector, x: Vector): void {
    kernels.clearPlane(x.byteLength, x.byteOffset);
    for (const [plane, source] of this.sources.entries()) {
      if (source >= 0) {
        const target = planeAt(x, this.volume, source);
        this.padding.fold(planeAt(framed, this.frame, plane), this.folded);
        combine(target, 1, target, 1, this.folded);
      }
    }
  }
}

function planeAt(x: Vector, volume: Volume, plane: number): Vector {
  return x.subarray(plane * areaOf(volume), (plane + 1) * areaOf(volume));
}

/** out = the part of `framed`, of size `volume`, that starts at the frame's front, top and left. */
export function cropVolume(framed: Vector, frame: VolumeFrame, volume: Volume, out: Vector): void {
  const { rows, columns, front, top, left } = frame;
  for (let plane = 0; plane < volume.planes; plane++) {
    const corner = framed.byteOffset + 4 * (((front + plane) * rows + top) * columns + left);
    const target = out.byteOffset + 4 * plane * areaOf(volume);
    kernels.cropPlane(volume.rows, 4 * volume.columns, target, corner, 4 * columns);
  }
}
