// The blur of one volume by any kernel, as a circular convolution on a grid that holds it.
import type { Arena, Vector } from '../../../numerics/arena.ts';
import { type CirculantGram, circulantPair } from '../../../numerics/convolution/circulant.ts';
import { type Filter, pointsOf, type Volume } from '../../../numerics/convolution/plan.ts';
import type { VolumeStencil } from '../../../numerics/convolution/stencil.ts';
import {
  cropVolume,
  type VolumeFrame,
  VolumePadding,
} from '../../../numerics/convolution/volume-padding.ts';
import { fastLength } from '../../../numerics/fourier/lengths.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { perronBound } from '../../../numerics/power-iteration.ts';
import type { Operator } from '../operator.ts';
import { absoluteGain, type Boundary, circulantBounds, isSigned } from './boundaries.ts';

export interface VolumeBlur {
  /** The unknown, and the observed volume's place in it. */
  readonly unknown: VolumeFrame;
  readonly forward: Filter;
  readonly adjoint: Filter;
  readonly normal: Filter;
  spectrum(): Operator['spectrum'];
}

/**
 * Unknown voxels beyond each face, unless the job says: this many, or this share of the side. A
 * widefield microscope's kernel is as large as its stack, and all that it reaches would be eight
 * times the volume. A thinner margin still parts opposite faces, and only the faint tails wrap.
 */
const LEAST_MARGIN: number = 8;
const MARGIN_SHARE: number = 1 / 8;

/** A grid of fast lengths that holds the volume and what the stencil reaches, up to the margin. */
function gridAround(
  stencil: VolumeStencil,
  volume: Volume,
  marginOf: (side: number) => number,
): VolumeFrame {
  function axis(side: number, length: number, before: number): [number, number] {
    const most = Math.ceil(marginOf(side));
    const first = Math.min(before, most);
    return [fastLength(first + side + Math.min(length - 1 - before, most)), first];
  }
  const [planes, front] = axis(volume.planes, stencil.planes, stencil.front);
  const [rows, top] = axis(volume.rows, stencil.rows, stencil.top);
  const [columns, left] = axis(volume.columns, stencil.columns, stencil.left);
  return { planes, rows, columns, front, top, left };
}

function periodic(
  stencil: VolumeStencil,
  volume: Volume,
  gram: () => CirculantGram,
  arena: Arena,
): VolumeBlur {
  const pair = lazy(() => circulantPair(stencil, volume, arena));
  return {
    unknown: { ...volume, front: 0, top: 0, left: 0 },
    forward: (x, out) => pair().forward(x, out),
    adjoint: (y, out) => pair().adjoint(y, out),
    normal: (x, out) => gram().apply(x, out),
    spectrum: () => gram().bounds(),
  };
}

function extended(
  stencil: VolumeStencil,
  volume: Volume,
  grid: VolumeFrame,
  arena: Arena,
): VolumeBlur {
  const pair = lazy(() => circulantPair(stencil, grid, arena));
  const zeros = new VolumePadding(volume, grid, 'zero', arena);
  const framed = lazy(() => arena.vector(pointsOf(grid)));
  const blurred = lazy(() => arena.vector(pointsOf(grid)));
  const seen = lazy(() => arena.vector(pointsOf(volume)));

  function forward(x: Vector, out: Vector): void {
    pair().forward(x, blurred());
    cropVolume(blurred(), grid, volume, out);
  }

  function adjoint(y: Vector, out: Vector): void {
    zeros.pad(y, framed());
    pair().adjoint(framed(), out);
  }

  return {
    unknown: grid,
    forward,
    adjoint,
    normal(x, out): void {
      forward(x, seen());
      adjoint(seen(), out);
    },
    spectrum(): Operator['spectrum'] {
      return {
        least: 0,
        greatest: isSigned(stencil)
          ? circulantBounds(stencil, grid).greatest
          : absoluteGain(stencil),
      };
    },
  };
}

function reflected(stencil: VolumeStencil, volume: Volume, arena: Arena): VolumeBlur {
  const grid = gridAround(stencil, volume, () => Infinity);
  const whole = extended(stencil, volume, grid, arena);
  const mirror = new VolumePadding(volume, grid, 'mirror', arena);
  const framed = lazy(() => arena.vector(pointsOf(grid)));
  const spread = lazy(() => arena.vector(pointsOf(grid)));
  return {
    unknown: { ...volume, front: 0, top: 0, left: 0 },
    forward(x, out): void {
      mirror.pad(x, framed());
      whole.forward(framed(), out);
    },
    adjoint(y, out): void {
      whole.adjoint(y, framed());
      mirror.fold(framed(), out);
    },
    normal(x, out): void {
      mirror.pad(x, framed());
      whole.normal(framed(), spread());
      mirror.fold(spread(), out);
    },
    spectrum(): Operator['spectrum'] {
      const absolute = { ...stencil, weights: stencil.weights.map(Math.abs) };
      const build = (scratch: Arena): Filter => reflected(absolute, volume, scratch).normal;
      const size = volume.planes * volume.rows * volume.columns;
      return { least: 0, greatest: perronBound(size, build) };
    },
  };
}

export interface VolumeEdges {
  readonly boundary: Boundary;
  readonly margin?: number;
  /** AᵀA, were the boundary periodic. */
  readonly gram: () => CirculantGram;
}

export function fourierBlur(
  stencil: VolumeStencil,
  volume: Volume,
  { boundary, margin, gram }: VolumeEdges,
  arena: Arena,
): VolumeBlur {
  if (boundary === 'extend') {
    const marginOf = (side: number): number =>
      margin ?? Math.max(LEAST_MARGIN, MARGIN_SHARE * side);
    return extended(stencil, volume, gridAround(stencil, volume, marginOf), arena);
  }
  return boundary === 'periodic'
    ? periodic(stencil, volume, gram, arena)
    : reflected(stencil, volume, arena);
}
