import type { Vector } from './arena.ts';
import { kernels } from './kernels.ts';

/** A lower rate, or a negative one, counts as this. It keeps logarithms finite. */
export const LEAST_RATE: number = 1e-12;

/** In the order of assembly/counts/laws.ts. */
const LAWS = ['poisson', 'binomial', 'geometric', 'poisson-gaussian'] as const;

export interface LawName {
  readonly name: (typeof LAWS)[number];
  /** The binomial's trials, or the read noise in photons. */
  readonly shape: number;
}

/**
 * The derivatives in u and the prox of φ = −ln P(count | rate), where rate = scale·u + shift.
 * A count of NaN was never measured. `out` may be the input.
 */
export class CountKernels {
  private readonly model: readonly [number, number, number, number, number];

  constructor(counts: Vector, { name, shape }: LawName, scale: number, shift: number) {
    this.model = [counts.byteOffset, LAWS.indexOf(name), shape, scale, shift];
  }

  slope(u: Vector, out: Vector): void {
    kernels.countDerivative(out.byteLength, out.byteOffset, u.byteOffset, ...this.model, 0);
  }

  curvature(u: Vector, out: Vector): void {
    kernels.countDerivative(out.byteLength, out.byteOffset, u.byteOffset, ...this.model, 1);
  }

  /** φ′, continued as a line below the rate at which order/rate² reaches the cap, or `floor`. */
  cappedSlope(u: Vector, orders: Vector, caps: Vector, floor: number, out: Vector): void {
    kernels.cappedCountSlope(
      out.byteLength,
      out.byteOffset,
      u.byteOffset,
      ...this.model,
      orders.byteOffset,
      caps.byteOffset,
      floor,
    );
  }

  /** out = each Poisson count's φ, less its least value. */
  deviance(u: Vector, out: Vector): void {
    const [counts, , , scale, shift] = this.model;
    kernels.poissonDeviance(out.byteLength, out.byteOffset, u.byteOffset, counts, scale, shift);
  }

  prox(v: Vector, step: number, out: Vector): void {
    kernels.countProx(out.byteLength, out.byteOffset, v.byteOffset, ...this.model, step);
  }
}
