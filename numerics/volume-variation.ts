import type { Arena, Vector } from './arena.ts';
import { kernels } from './kernels.ts';
import { countOf } from './tensor.ts';

/** One number for each of the planes, rows and columns. */
export type Axes = readonly [number, number, number];

/** τ times the sum of the squared weights. The iteration converges below 1/2. */
const DUAL_STEP: number = 0.498;

/** TV(x) = Σ √(Σₖ (aₖΔₖx)²) over a stack of volumes, with no difference across the far faces. */
export class VolumeVariation {
  /** Σ aₖ², over the axes that have differences. It is 2 for a picture of square pixels. */
  readonly connectivity: number;
  private readonly shape: readonly [...Axes, ...Axes];
  private readonly volumeBytes: number;
  /** The scratch is laid out for a count of iterations, and is large, so only one is kept. */
  private scratch: Uint8Array | undefined;
  private iterations: number = 0;

  constructor(
    private readonly extent: Axes,
    weights: Axes,
    private readonly arena: Arena,
  ) {
    this.connectivity = weights.reduce((sum, a, k) => sum + (extent[k] > 1 ? a * a : 0), 0) || 1;
    this.shape = [...extent, ...weights];
    this.volumeBytes = 4 * countOf(extent);
  }

  value(x: Vector): number {
    let total = 0;
    for (let offset = 0; offset < x.byteLength; offset += this.volumeBytes) {
      total += kernels.volumeTvValue(...this.shape, x.byteOffset + offset);
    }
    return total;
  }

  /** out += (x − prox(x))/smoothing, for the prox of smoothing · weight · TV. */
  addEnvelopeGradient(
    x: Vector,
    weight: number,
    smoothing: number,
    iterations: number,
    out: Vector,
  ): void {
    const scratch = this.scratchFor(iterations);
    for (let offset = 0; offset < x.byteLength; offset += this.volumeBytes) {
      kernels.addVolumeTvGradient(
        ...this.shape,
        out.byteOffset + offset,
        x.byteOffset + offset,
        weight,
        weight * smoothing,
        DUAL_STEP / this.connectivity,
        iterations,
        scratch,
      );
    }
  }

  private scratchFor(iterations: number): number {
    const bytes = kernels.volumeTvScratchBytes(this.extent[1], this.extent[2], iterations);
    if (!this.scratch || this.scratch.length < bytes) {
      this.scratch = this.arena.array<Uint8Array>(Uint8Array, bytes);
    } else if (iterations !== this.iterations) {
      kernels.clearPlane(bytes, this.scratch.byteOffset);
    }
    this.iterations = iterations;
    return this.scratch.byteOffset;
  }
}
