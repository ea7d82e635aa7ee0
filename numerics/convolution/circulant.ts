// Correlation by way of the FFT.
import { Arena, type Vector } from '../arena.ts';
import { fastLength } from '../fourier/lengths.ts';
import { filterCost, RealTransform, type Spectrum } from '../fourier/real.ts';
import { kernels } from '../kernels.ts';
import { lazy } from '../lazy.ts';
import type { Plane } from '../space.ts';
import { combine, dot, multiply, scale } from '../vector.ts';
import { frameOf } from './direct.ts';
import { crop, Padding } from './padding.ts';
import {
  areaOf,
  COPY_COST,
  extentOf,
  type Filter,
  type Geometry,
  type Grid,
  type Plan,
  pointsOf,
} from './plan.ts';
import type { AnyStencil, Stencil } from './stencil.ts';

/** Writes, into zeros, the picture that a periodic correlation makes of a point at the origin. */
export function impulseResponse(stencil: AnyStencil, grid: Grid, out: Vector): void {
  const { planes = 1, rows, columns, front = 0, top, left, weights } = stencil;
  const wrap = (index: number, length: number): number => ((index % length) + length) % length;
  for (let line = 0; line < planes * rows; line++) {
    const plane = wrap(front - Math.floor(line / rows), grid.planes ?? 1);
    const start = (plane * grid.rows + wrap(top - (line % rows), grid.rows)) * grid.columns;
    for (let j = 0; j < columns; j++) {
      out[start + wrap(left - j, grid.columns)] += weights[line * columns + j];
    }
  }
}

function transferOf(
  stencil: AnyStencil,
  grid: Grid,
  transform: RealTransform,
  arena: Arena,
): Required<Spectrum> {
  const transfer = { real: arena.vector(transform.bins), imaginary: arena.vector(transform.bins) };
  Arena.scoped((scratch) => {
    const response = scratch.vector(pointsOf(grid));
    impulseResponse(stencil, grid, response);
    transform.forward(response, transfer);
  });
  return transfer;
}

/** A periodic correlation, transformed at the picture's own size. */
export function circulantPlan(stencil: Stencil, grid: Plane): Plan {
  return {
    cost: filterCost(grid.rows, grid.columns),
    build(arena): Filter {
      const transform = new RealTransform([grid.rows, grid.columns], arena);
      const transfer = transferOf(stencil, grid, transform, arena);
      return (x, out): void => transform.filter(transfer, x, out);
    },
  };
}

/** A periodic correlation and its adjoint, which share their transform. */
export function circulantPair(
  stencil: AnyStencil,
  grid: Grid,
  arena: Arena,
): { forward: Filter; adjoint: Filter } {
  const transform = new RealTransform(extentOf(grid), arena);
  const transfer = transferOf(stencil, grid, transform, arena);
  const conjugate = { real: transfer.real, imaginary: arena.vector(transform.bins) };
  scale(conjugate.imaginary, -1, transfer.imaginary);
  return {
    forward: (x, out) => transform.filter(transfer, x, out),
    adjoint: (y, out) => transform.filter(conjugate, y, out),
  };
}

/** Any correlation, on a grid of a fast size that is too large for wrapping to matter. */
export function paddedCirculantPlan(stencil: Stencil, geometry: Geometry): Plan {
  const { source, target, beyond } = geometry;
  const { rows, columns, top, left } = frameOf(stencil, geometry);
  // Zeros before the picture also serve, by wrapping, as the zeros after it.
  const lengthOf = (whole: number, before: number, inside: number): number =>
    fastLength(beyond === 'zero' ? Math.max(whole - before, before + inside) : whole);
  const grid = {
    rows: lengthOf(rows, top, source.rows),
    columns: lengthOf(columns, left, source.columns),
  };
  const corner = { ...grid, top: 0, left: 0 };
  const inner = circulantPlan({ ...stencil, top: 0, left: 0 }, grid);
  return {
    cost: inner.cost + 2 * COPY_COST * areaOf(grid),
    build(arena): Filter {
      const padding = new Padding(source, { ...grid, top, left }, beyond, arena);
      const filter = inner.build(arena);
      const framed = arena.vector(areaOf(grid));
      const filtered = arena.vector(areaOf(grid));
      return (x, out): void => {
        padding.pad(x, framed);
        filter(framed, filtered);
        crop(filtered, corner, target, out);
      };
    },
  };
}

/** CᵀC for a periodic correlation C, whose eigenvalues are the squared transfer function. */
export class CirculantGram {
  private readonly transform: RealTransform;
  private readonly power: Spectrum;
  private readonly multiplicities: () => Vector;
  private readonly gain: () => Spectrum;
  private shift: number = Number.NaN;

  constructor(
    stencil: AnyStencil,
    private readonly grid: Grid,
    arena: Arena,
  ) {
    const transform = new RealTransform(extentOf(grid), arena);
    this.transform = transform;
    this.power = { real: arena.vector(transform.bins) };
    Arena.scoped((scratch) => {
      const { real, imaginary } = transferOf(stencil, grid, transform, scratch);
      multiply(real, real, real);
      multiply(imaginary, imaginary, imaginary);
      combine(this.power.real, 1, real, 1, imaginary);
    });
    this.gain = lazy(() => ({ real: arena.vector(transform.bins) }));
    this.multiplicities = lazy(() => {
      const counts = arena.vector(transform.bins);
      transform.multiplicities(counts);
      return counts;
    });
    // Spare entries copy a true eigenvalue, so that they neither lower the least nor divide by zero.
    const { real } = this.power;
    for (let row = transform.rows; row * grid.columns < transform.bins; row++) {
      for (let column = 0; column < grid.columns; column++) {
        real[transform.indexOf(row, column)] = real[0];
      }
    }
  }

  /** The extreme eigenvalues, widened by the rounding of the transform. */
  bounds(): { least: number; greatest: number } {
    const { real } = this.power;
    let least = real[0];
    let greatest = real[0];
    for (let i = 1; i < real.length; i++) {
      least = Math.min(least, real[i]);
      greatest = Math.max(greatest, real[i]);
    }
    const rounding = 2e-6 * greatest;
    return { least: Math.max(0, least - rounding), greatest: greatest + rounding };
  }

  apply(x: Vector, out: Vector): void {
    this.transform.filter(this.power, x, out);
  }

  /** out = (CᵀC + shift·I)⁻¹ b */
  solve(shift: number, b: Vector, out: Vector): void {
    this.transform.filter(this.gainAt(shift), b, out);
  }

  /** Every diagonal entry of (CᵀC + shift·I)⁻¹. */
  inverseDiagonal(shift: number): number {
    return dot(this.gainAt(shift).real, this.multiplicities()) / pointsOf(this.grid);
  }

  private gainAt(shift: number): Spectrum {
    const gain = this.gain();
    if (shift !== this.shift) {
      const { byteLength, byteOffset } = gain.real;
      kernels.shiftedReciprocal(byteLength, byteOffset, this.power.real.byteOffset, shift);
      this.shift = shift;
    }
    return gain;
  }
}
