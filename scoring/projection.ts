import { determinant, inverse, Matrix } from 'ml-matrix';
import { affine, inner, minus, type Rows, times } from './algebra.ts';
import type { Chance } from './chance.ts';
import { type Component, drawComponent } from './prior.ts';

/** The Gaussian law of u = Ax + σz, for x from one component of the prior, and of x given u. */
export class Projection {
  readonly mean: readonly number[];
  readonly precision: Rows;
  /** ΣAᵀ(AΣAᵀ + σ²I)⁻¹ */
  private readonly gain: Rows;
  private readonly logPeak: number;

  constructor(
    private readonly component: Component,
    private readonly matrix: Rows,
    private readonly sigma: number,
  ) {
    const a = new Matrix(matrix as number[][]);
    const cross = component.covariance.mmul(a.transpose());
    const covariance = a.mmul(cross).add(Matrix.eye(a.rows, a.rows).mul(sigma ** 2));
    const precision = inverse(covariance);
    this.mean = times(matrix, component.mean);
    this.precision = precision.to2DArray();
    this.gain = cross.mmul(precision).to2DArray();
    this.logPeak = Math.log(component.weight) - Math.log(determinant(covariance)) / 2;
  }

  /** Half the squared Mahalanobis length. */
  energy(offset: readonly number[]): number {
    return inner(offset, times(this.precision, offset)) / 2;
  }

  /** ln of the component's weight × the density of u, up to a constant. */
  logDensity(u: readonly number[]): number {
    return this.logPeak - this.energy(minus(u, this.mean));
  }

  /** Draws x and its u together, and moves x by what its u missed (Matheron's rule). */
  drawGiven(u: readonly number[], chance: Chance): number[] {
    const x = drawComponent(this.component, chance);
    const missed = this.matrix.map((row, i) => u[i] - inner(row, x) - this.sigma * chance.normal());
    return affine(x, this.gain, missed);
  }
}
