import type { Vector } from '../../numerics/arena.ts';
import type { Batch } from '../../numerics/batch/batch.ts';
import { Matrices, SharedMatrix } from '../../numerics/batch/matrices.ts';
import { kernels } from '../../numerics/kernels.ts';
import { lazy } from '../../numerics/lazy.ts';
import { scale } from '../../numerics/vector.ts';
import type { Component } from '../priors/mixture-components.ts';

/** The floats of a record's header, and of each coordinate, as in assembly/batch-mixture.ts. */
const HEADER: number = 3;
const ENTRY: number = 3;

/** The exact denoiser of a mixture of Gaussians, for an interleaved batch. */
export class BatchedMixture {
  private readonly size: number;
  private readonly stride: number;
  private readonly records: Vector;
  private readonly work: Vector;
  /** Each component's covariance given the noisy value. */
  private readonly own: () => Vector;
  private readonly spare: () => { mean: Vector; covariance: Matrices };

  constructor(
    private readonly components: readonly Component[],
    private readonly batch: Batch,
  ) {
    const { arena } = batch;
    const size = components[0].mean.length;
    const count = components.length;
    this.size = size;
    this.stride = HEADER + ENTRY * size;
    this.records = arena.vector(count * this.stride);
    this.work = arena.vector(4 * ((count + 1) * size + count));
    this.own = lazy(() => arena.vector(count * size * size));
    this.spare = lazy(() => ({ mean: batch.vector(size), covariance: new Matrices(batch, size) }));
    const addresses = new Uint32Array(this.records.buffer, this.records.byteOffset);
    for (const [k, { mean, axes }] of components.entries()) {
      if (axes) {
        const [toAxes, back] = [0, 1].map(() => new SharedMatrix(size, size, arena));
        addresses[k * this.stride] = toAxes.fill((i, j) => axes[i * size + j]).values.byteOffset;
        addresses[k * this.stride + 1] = back.fill((i, j) => axes[j * size + i]).values.byteOffset;
      }
      for (let i = 0; i < size; i++) {
        this.records[k * this.stride + HEADER + ENTRY * i] = mean[i];
      }
    }
  }

  denoise(x: Vector, noiseLevel: number, out: Vector): void {
    this.run(x, noiseLevel, out, 0, 0);
  }

  moments(x: Vector, noiseLevel: number, mean: Vector, covariance: Matrices): void {
    const { size } = this;
    const own = this.own();
    for (const [k, { variances, axes }] of this.components.entries()) {
      const left = variances.map((variance) => 1 / (1 / variance + 1 / noiseLevel ** 2));
      for (let i = 0; i < size; i++) {
        for (let j = 0; j <= i; j++) {
          let sum = !axes && i === j ? left[i] : 0;
          for (let a = 0; axes && a < size; a++) {
            sum += left[a] * axes[a * size + i] * axes[a * size + j];
          }
          own[(k * size + i) * size + j] = sum;
          own[(k * size + j) * size + i] = sum;
        }
      }
    }
    this.run(x, noiseLevel, mean, covariance.values.byteOffset, own.byteOffset);
  }

  vjp(x: Vector, noiseLevel: number, cotangent: Vector, out: Vector, denoised?: Vector): void {
    const { mean, covariance } = this.spare();
    this.moments(x, noiseLevel, denoised ?? mean, covariance);
    covariance.times(cotangent, out);
    scale(out, noiseLevel ** -2, out);
  }

  private run(x: Vector, noiseLevel: number, out: Vector, covariances: number, own: number): void {
    const { components, records, size, stride } = this;
    for (const [k, { weight, variances }] of components.entries()) {
      let logHeight = Math.log(weight);
      for (let i = 0, at = k * stride + HEADER; i < size; i++, at += ENTRY) {
        const precision = 1 / (variances[i] + noiseLevel * noiseLevel);
        records[at + 1] = precision;
        records[at + 2] = precision * variances[i];
        logHeight += Math.log(precision) / 2;
      }
      records[k * stride + 2] = logHeight;
    }
    kernels.denoiseMixture(
      this.batch.lanes / 4,
      size,
      components.length,
      out.byteOffset,
      covariances,
      x.byteOffset,
      records.byteOffset,
      own,
      this.work.byteOffset,
    );
  }
}
