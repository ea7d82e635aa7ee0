import { Arena, type Vector } from '../../../numerics/arena.ts';
import { complexTransform } from '../../../numerics/fourier/complex.ts';
import { fastLength } from '../../../numerics/fourier/lengths.ts';
import type { Beam, Detector, Projector } from '../../../numerics/projector.ts';
import { multiply, scale } from '../../../numerics/vector.ts';

/** A gap this many times the mean is a missing wedge, which its neighbours do not stand for. */
const WIDEST_GAP: number = 3;

/** The length to which views are padded, so that the filter does not wrap around. */
export function paddedBins(bins: number): number {
  return fastLength(2 * bins);
}

/** The angle that each view stands for: half the way to its neighbours on the half circle. */
function sharesOf(angles: ArrayLike<number>): number[] {
  const folded = Array.from(angles, (angle) => angle - Math.PI * Math.floor(angle / Math.PI));
  const order = [...folded.keys()].sort((a, b) => folded[a] - folded[b]);
  const shares = folded.map(() => 0);
  order.forEach((view, k) => {
    const next = order[(k + 1) % order.length];
    const gap = folded[next] - folded[view] + (k + 1 === order.length ? Math.PI : 0);
    const half = Math.min(gap, (WIDEST_GAP * Math.PI) / order.length) / 2;
    shares[view] += half;
    shares[next] += half;
  });
  return shares;
}

/** The band-limited ramp of Kak and Slaney (1988), under a Hann window that ends at `cutoff`. */
function rampOf(length: number, cutoff: number, arena: Arena): Vector {
  const [real, imaginary] = [0, 1].map(() => arena.vector(length));
  const distance = (j: number): number => Math.min(j, length - j);
  real.set(real.map((_, j) => (distance(j) % 2 ? -1 / (Math.PI * distance(j)) ** 2 : 0)));
  real[0] = 0.25;
  complexTransform([length], arena)(real, imaginary);
  const hann = (j: number): number =>
    Math.cos((Math.PI / 2) * Math.min(1, distance(j) / length / cutoff)) ** 2;
  real.set(real.map((value, j) => value * hann(j)));
  return real;
}

/** Filtered back-projection of one slice. */
export function filteredBackProjection(
  projector: Projector,
  { angles, pixelSize }: Beam,
  { bins, axis, stride }: Detector,
  y: Vector,
  out: Vector,
): void {
  Arena.scoped((arena) => {
    const length = paddedBins(bins);
    const margin = (length - bins) >> 1;
    const [real, imaginary] = [0, 1].map(() => arena.vector(angles.length * length));
    const rowOf = (part: Vector, view: number): Vector =>
      part.subarray(view * length, (view + 1) * length);
    const shares = sharesOf(angles);
    shares.forEach((share, view) => {
      const padded = rowOf(real, view).subarray(margin, margin + bins);
      scale(padded, share / (length * pixelSize ** 2), y.subarray(view * stride));
    });
    const transform = complexTransform([angles.length, length], arena, [1]);
    const ramp = rampOf(length, 0.5 / Math.max(1, pixelSize), arena);
    transform(real, imaginary);
    for (const view of shares.keys()) {
      for (const row of [rowOf(real, view), rowOf(imaginary, view)]) {
        multiply(row, row, ramp);
      }
    }
    transform(imaginary, real);
    // The filter's tails beyond the detector are kept, or the picture's corners would not cancel.
    projector.adjoint(real, { bins: length, axis: axis + margin, stride: length }, out);
  });
}
