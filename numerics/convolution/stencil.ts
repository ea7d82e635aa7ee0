import type { Plane } from '../space.ts';

/** The weights of a correlation: out[r, c] = Σ weights[i, j]·x[r + i − top, c + j − left]. */
export interface Stencil extends Plane {
  readonly weights: Float64Array;
  readonly top: number;
  readonly left: number;
}

/** Planes of weights, of which the one at `front` meets the result's own plane. */
export interface VolumeStencil extends Stencil {
  readonly planes: number;
  readonly front: number;
}

export type AnyStencil = Stencil & Partial<VolumeStencil>;

/** A stencil of rank one, as the product of a column and a row. */
export interface Factors {
  readonly down: Float64Array;
  readonly across: Float64Array;
  readonly top: number;
  readonly left: number;
}

/** A few roundings of float32, in which kernels are stored. */
const RANK_TOLERANCE: number = 4e-7;

/** The stencil of the adjoint: the same weights, turned by half a turn. */
export function reversed({ rows, columns, weights, top, left }: Stencil): Stencil {
  return {
    rows,
    columns,
    weights: weights.toReversed(),
    top: rows - 1 - top,
    left: columns - 1 - left,
  };
}

export function sumOf(weights: Float64Array): number {
  return weights.reduce((sum, weight) => sum + weight, 0);
}

/** Undefined unless the stencil has rank one. */
export function factorsOf({ rows, columns, weights, top, left }: Stencil): Factors | undefined {
  const peak = weights.reduce(
    (best, w, i) => (Math.abs(w) > Math.abs(weights[best]) ? i : best),
    0,
  );
  const column = peak % columns;
  const down = Float64Array.from({ length: rows }, (_, i) => weights[i * columns + column]);
  const across = weights
    .slice(peak - column, peak - column + columns)
    .map((w) => w / weights[peak]);
  const error = weights.map((w, i) =>
    Math.abs(w - down[Math.floor(i / columns)] * across[i % columns]),
  );
  const fits = sumOf(error) <= RANK_TOLERANCE * sumOf(weights.map(Math.abs));
  return fits ? { down, across, top, left } : undefined;
}

function autocorrelation(weights: Float64Array): Float64Array {
  const reach = weights.length - 1;
  const lags = new Float64Array(2 * reach + 1);
  for (let lag = 0; lag <= reach; lag++) {
    for (let i = lag; i <= reach; i++) {
      lags[reach + lag] += weights[i] * weights[i - lag];
    }
    lags[reach - lag] = lags[reach + lag];
  }
  return lags;
}

/** The factors of a periodic correlation followed by its adjoint. */
export function squared({ down, across }: Factors): Factors {
  const top = down.length - 1;
  const left = across.length - 1;
  return { down: autocorrelation(down), across: autocorrelation(across), top, left };
}
