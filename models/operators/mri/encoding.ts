import type { Arena, Vector } from '../../../numerics/arena.ts';
import {
  type Complex,
  complexParts,
  complexVector,
  times,
  timesConjugate,
} from '../../../numerics/complex.ts';
import { centringOf } from '../../../numerics/fourier/centred.ts';
import { type ComplexTransform, complexTransform } from '../../../numerics/fourier/complex.ts';
import type { Plane } from '../../../numerics/space.ts';
import { multiply } from '../../../numerics/vector.ts';

/** The axes along which the sampling changes. Along another, the DFT and its inverse cancel. */
function varyingAxes(sampled: Uint8Array, { columns }: Plane): number[] {
  const changesDown = sampled.some((flag, i) => flag !== sampled[i % columns]);
  const changesAcross = sampled.some((flag, i) => flag !== sampled[i - (i % columns)]);
  return [...(changesDown ? [0] : []), ...(changesAcross ? [1] : [])];
}

/** y = MF(sx) for each coil's map s, with F the centred orthonormal DFT and M the sampling. */
export class Encoding {
  /** The maps and the sampling, each with its share of the centring. */
  private readonly maps: Complex[];
  private readonly weights: Complex;
  private readonly transform: ComplexTransform;
  /** For the normal operator: the DFT along the axes that need it, and M over its gain. */
  private readonly partial: ComplexTransform;
  private readonly kept: Vector;
  private readonly work: Complex;

  constructor(plane: Plane, sampled: Uint8Array, maps: readonly Complex[], arena: Arena) {
    const extent = [plane.rows, plane.columns];
    const { before, after } = centringOf(plane, arena);
    this.maps = maps.map((map) => {
      const turned = complexVector(sampled.length, arena);
      times(turned, map, before);
      return turned;
    });
    const flags = arena.copyOf(sampled);
    multiply(after.real, after.real, flags);
    multiply(after.imaginary, after.imaginary, flags);
    this.weights = after;
    this.transform = complexTransform(extent, arena);
    const axes = varyingAxes(sampled, plane);
    const points = axes.reduce((count, axis) => count * extent[axis], 1);
    this.partial = complexTransform(extent, arena, axes);
    this.kept = arena.copyOf(flags.map((flag) => flag / points));
    this.work = complexVector(sampled.length, arena);
  }

  forward(x: Vector, out: Vector): void {
    const [image] = complexParts(x);
    complexParts(out, this.maps.length).forEach((coil, c) => {
      times(coil, image, this.maps[c]);
      this.transform(coil.real, coil.imaginary);
      times(coil, coil, this.weights);
    });
  }

  adjoint(y: Vector, out: Vector): void {
    const { work } = this;
    const [image] = complexParts(out);
    complexParts(y, this.maps.length).forEach((coil, c) => {
      timesConjugate(work, coil, this.weights);
      this.transform(work.imaginary, work.real);
      timesConjugate(image, work, this.maps[c], c > 0);
    });
  }

  normal(x: Vector, out: Vector): void {
    const { real, imaginary } = this.work;
    const [[image], [result]] = [complexParts(x), complexParts(out)];
    this.maps.forEach((map, c) => {
      times(this.work, image, map);
      this.partial(real, imaginary);
      multiply(real, real, this.kept);
      multiply(imaginary, imaginary, this.kept);
      this.partial(imaginary, real);
      timesConjugate(result, this.work, map, c > 0);
    });
  }
}
