import type { Arena, Vector } from '../../../numerics/arena.ts';
import { impulseResponse } from '../../../numerics/convolution/circulant.ts';
import { extentOf, type Grid, pointsOf } from '../../../numerics/convolution/plan.ts';
import type { AnyStencil } from '../../../numerics/convolution/stencil.ts';
import { complexTransform } from '../../../numerics/fourier/complex.ts';
import { combine, copy } from '../../../numerics/vector.ts';
import type { SingularSystem } from '../operator.ts';

/** Of the greatest gain. A smaller one is the transform's rounding. */
const NULL_SHARE: number = 1e-6;

/**
 * Of a periodic blur with the transfer function K. V is the Hartley transform, Re − Im of the
 * unitary DFT: it is real, its own inverse, and diagonalises AᵀA. U is V after the phase of K.
 */
export function periodicSvd(
  stencil: AnyStencil,
  grid: Grid,
  channels: number,
  arena: Arena,
): SingularSystem {
  const extent = extentOf(grid);
  const area = pointsOf(grid);
  const axes = extent.map((_, k) => k + 1).filter((k) => extent[k - 1] > 1 || k === extent.length);
  const transform = complexTransform([channels, ...extent], arena, axes);
  const [real, imaginary] = [0, 1].map(() => arena.vector(channels * area));
  const unit = area ** -0.5;

  function fourier(x: Vector): void {
    copy(real, x);
    transform(real, imaginary.fill(0));
  }

  function hartley(x: Vector, out: Vector): void {
    fourier(x);
    combine(out, unit, real, -unit, imaginary);
  }

  impulseResponse(stencil, grid, real);
  fourier(real);
  // Opposite frequencies must be exact conjugates, or U would not be orthogonal where K is tiny.
  function opposite(k: number): number {
    let [index, stride] = [0, area];
    for (const length of extent) {
      stride /= length;
      index += ((length - (Math.floor(k / stride) % length)) % length) * stride;
    }
    return index;
  }
  const re = Float64Array.from({ length: area }, (_, k) => (real[k] + real[opposite(k)]) / 2);
  const im = Float64Array.from(re, (_, k) => (imaginary[k] - imaginary[opposite(k)]) / 2);
  const gains = re.map((value, k) => Math.hypot(value, im[k]));
  const floor = NULL_SHARE * gains.reduce((a, b) => Math.max(a, b));
  const values = Float64Array.from(real, (_, i) => (gains[i % area] > floor ? gains[i % area] : 0));
  return {
    values,
    toBasis: hartley,
    fromBasis: hartley,
    project(y, out): number {
      fourier(y);
      let unexplained = 0;
      for (const [i, value] of values.entries()) {
        const k = i % area;
        const turned = real[i] * (re[k] + im[k]) + imaginary[i] * (im[k] - re[k]);
        out[i] = value > 0 ? (unit * turned) / value : 0;
        unexplained += value > 0 ? 0 : (real[i] ** 2 + imaginary[i] ** 2) / area;
      }
      return unexplained;
    },
  };
}
