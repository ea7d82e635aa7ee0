// The blur of one channel, under each assumption about what lies beyond the picture.

import { Arena } from '../../../numerics/arena.ts';
import { CirculantGram } from '../../../numerics/convolution/circulant.ts';
import { correlation } from '../../../numerics/convolution/correlation.ts';
import { frameOf, separablePlan } from '../../../numerics/convolution/direct.ts';
import { type Frame, Padding } from '../../../numerics/convolution/padding.ts';
import {
  areaOf,
  chained,
  cheapest,
  type Filter,
  type Grid,
  type Plan,
} from '../../../numerics/convolution/plan.ts';
import {
  type AnyStencil,
  factorsOf,
  reversed,
  type Stencil,
  squared,
  sumOf,
} from '../../../numerics/convolution/stencil.ts';
import { fastLength } from '../../../numerics/fourier/lengths.ts';
import { filterCost } from '../../../numerics/fourier/real.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { perronBound } from '../../../numerics/power-iteration.ts';
import type { Plane } from '../../../numerics/space.ts';
import type { Operator } from '../operator.ts';

export interface PlaneBlur {
  /** The unknown, and the picture's place in it. */
  readonly unknown: Frame;
  readonly forward: Plan;
  readonly adjoint: Plan;
  readonly normal: Plan;
  /** The adjoint, with the picture continued past its edges so that they do not darken. */
  readonly spread: Plan;
  /** Present where the FFT diagonalises AᵀA. */
  readonly gram?: () => CirculantGram;
  spectrum(): Operator['spectrum'];
}

function periodic(stencil: Stencil, picture: Plane, arena: Arena): PlaneBlur {
  const geometry = { source: picture, target: picture, beyond: 'wrap' } as const;
  const forward = correlation(stencil, geometry);
  const adjoint = correlation(reversed(stencil), geometry);
  const gram = lazy(() => new CirculantGram(stencil, picture, arena));
  const factors = factorsOf(stencil);
  const diagonal: Plan = {
    cost: filterCost(picture.rows, picture.columns),
    build: (): Filter => (x, out) => gram().apply(x, out),
  };
  const normal = cheapest([diagonal, chained(forward, picture, adjoint)]);
  // Squaring takes time quadratic in the kernel's length, so it is tried only where it can win.
  const isShort = factors && separablePlan(factors, geometry).cost < diagonal.cost;
  return {
    unknown: { ...picture, top: 0, left: 0 },
    forward,
    adjoint,
    normal: isShort ? cheapest([separablePlan(squared(factors), geometry), normal]) : normal,
    spread: adjoint,
    gram,
    spectrum(): Operator['spectrum'] {
      const { least, greatest } = circulantBounds(stencil, picture);
      return { least, greatest: Math.min(greatest, absoluteGain(stencil)) };
    },
  };
}

/** The valid convolution of an unknown that covers all that the kernel reaches. */
function extend(stencil: Stencil, picture: Plane): PlaneBlur {
  const unknown = frameOf(stencil, { source: picture, target: picture, beyond: 'zero' });
  const valid = { ...stencil, top: 0, left: 0 };
  const forward = correlation(valid, { source: unknown, target: picture, beyond: 'zero' });
  const adjoint = correlation(reversed(valid), {
    source: picture,
    target: unknown,
    beyond: 'zero',
  });
  return {
    unknown,
    forward,
    adjoint,
    normal: chained(forward, picture, adjoint),
    spread: correlation(reversed(valid), { source: picture, target: unknown, beyond: 'mirror' }),
    spectrum(): Operator['spectrum'] {
      if (!isSigned(stencil)) {
        return { least: 0, greatest: absoluteGain(stencil) };
      }
      // A is a block of the circulant on any grid that holds the unknown.
      const grid = { rows: fastLength(unknown.rows), columns: fastLength(unknown.columns) };
      return { least: 0, greatest: circulantBounds(stencil, grid).greatest };
    },
  };
}

function reflect(stencil: Stencil, picture: Plane): PlaneBlur {
  const geometry = { source: picture, target: picture, beyond: 'mirror' } as const;
  const extended = extend(stencil, picture);
  const fold: Plan = {
    cost: 0,
    build(arena): Filter {
      const padding = new Padding(picture, extended.unknown, 'mirror', arena);
      return (framed, out): void => padding.fold(framed, out);
    },
  };
  const forward = correlation(stencil, geometry);
  const adjoint = chained(extended.adjoint, extended.unknown, fold);
  return {
    unknown: { ...picture, top: 0, left: 0 },
    forward,
    adjoint,
    normal: chained(forward, picture, adjoint),
    spread: correlation(reversed(stencil), geometry),
    spectrum(): Operator['spectrum'] {
      const absolute = reflect({ ...stencil, weights: stencil.weights.map(Math.abs) }, picture);
      // Mirroring repeats a pixel at most four times.
      const mirrored = 4 * extended.spectrum().greatest;
      return {
        least: 0,
        greatest: Math.min(mirrored, perronBound(areaOf(picture), absolute.normal.build)),
      };
    },
  };
}

export const boundaries = { periodic, reflect, extend };
export type Boundary = keyof typeof boundaries;

export function isSigned({ weights }: Stencil): boolean {
  return weights.some((weight) => weight < 0) && weights.some((weight) => weight > 0);
}

/** (Σ|k|)², which no frequency's squared gain exceeds. */
export function absoluteGain({ weights }: Stencil): number {
  return sumOf(weights.map(Math.abs)) ** 2;
}

/** What the kernel multiplies a level by. If it all but removes one, that is not to be divided by. */
export function levelGain(stencil: Stencil): number {
  const level = sumOf(stencil.weights);
  return level ** 2 > 0.01 * absoluteGain(stencil) ? level : Math.sqrt(absoluteGain(stencil));
}

export function circulantBounds(stencil: AnyStencil, grid: Grid): Operator['spectrum'] {
  return Arena.scoped((scratch) => new CirculantGram(stencil, grid, scratch).bounds());
}
