import { z } from 'zod';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { perronBound } from '../../numerics/power-iteration.ts';
import { type Detector, Projector } from '../../numerics/projector.ts';
import { sizeOf } from '../../numerics/space.ts';
import { arrayOption } from '../options.ts';
import { findAxis } from './ct/axis.ts';
import { filteredBackProjection, paddedBins } from './ct/back-projection.ts';
import { flatField } from './ct/flat-field.ts';
import { type Geometry, geometryKeys, geometryOf } from './ct/geometry.ts';
import { sinogramNoise } from './ct/noise.ts';
import type { Correction, Operator, OperatorContext, OperatorDefinition } from './operator.ts';

const options = z.strictObject({
  kind: z.literal('ct'),
  ...geometryKeys.shape,
  axis: z
    .union([z.number(), z.enum(['middle', 'auto'])], { error: 'expected a number, middle or auto' })
    .default('middle')
    .describe('the bin on which the rotation axis falls, counting from 0; or middle; or auto'),
  flat: arrayOption
    .optional()
    .describe('frames of the open beam; with them, the observation holds raw readings'),
  dark: arrayOption.optional().describe('frames with the beam off'),
});

type Options = z.output<typeof options>;

function axisOf(
  { axis }: Options,
  geometry: Geometry,
  correction: Correction | undefined,
  { measured }: OperatorContext,
): number {
  const { bins } = geometry;
  if (typeof axis === 'number') {
    if (axis < -0.5 || axis > bins - 0.5) {
      throw new InputError('operator.axis', `is off the detector. Give from 0 to ${bins - 1}.`);
    }
    return axis;
  }
  if (axis === 'middle' || !measured) {
    return (bins - 1) / 2;
  }
  const readings = measured();
  return Arena.scoped((scratch) => {
    const y = scratch.copyOf(readings);
    correction?.apply(y);
    return findAxis(y, geometry);
  });
}

/** A has no negative entry, so this is a true bound on ‖A‖². */
function squaredNorm(
  projector: Projector,
  { picture, angles }: Geometry,
  detector: Detector,
): number {
  return perronBound(picture.rows * picture.columns, (scratch) => {
    const image = scratch.vector(angles.length * detector.bins);
    const packed = { ...detector, stride: detector.bins };
    return (x, out) => {
      projector.forward(x, packed, image);
      projector.adjoint(image, packed, out);
    };
  });
}

/** y(θ, t) = ∫ x along the ray at angle θ through bin t, with lengths in bins. */
export const ct: OperatorDefinition<typeof options> = {
  summary: 'Parallel-beam tomography, from a sinogram or raw readings',
  options,
  create(parsed, context): Operator {
    const { arena } = context;
    const geometry = geometryOf(parsed, context);
    const { domain, range, picture, angles, bins, slices } = geometry;
    if (parsed.dark && !parsed.flat) {
      throw new InputError('operator.flat', 'is missing, and dark is of no use alone. Give both.');
    }
    const correction = parsed.flat && flatField(parsed.flat, parsed.dark, range.extent.slice(1));
    const axis = axisOf(parsed, geometry, correction, context);
    const detector = { bins, axis, stride: slices * bins };
    const projector = new Projector(geometry, paddedBins(bins), arena);
    const area = picture.rows * picture.columns;
    const image = lazy(() => arena.vector(sizeOf(range)));
    const spectrum = lazy(() => ({
      least: 0,
      greatest: squaredNorm(projector, geometry, detector),
    }));

    function eachSlice(
      x: Vector,
      y: Vector,
      work: (slice: Vector, sinogram: Vector) => void,
    ): void {
      for (let k = 0; k * area < x.length; k++) {
        const first = Math.floor(k / slices) * angles.length * slices + (k % slices);
        work(x.subarray(k * area, (k + 1) * area), y.subarray(first * bins));
      }
    }

    const forward = (x: Vector, out: Vector): void =>
      eachSlice(x, out, (slice, sinogram) => projector.forward(slice, detector, sinogram));
    const adjoint = (y: Vector, out: Vector): void =>
      eachSlice(out, y, (slice, sinogram) => projector.adjoint(sinogram, detector, slice));
    return {
      domain,
      range,
      get spectrum(): Operator['spectrum'] {
        return spectrum();
      },
      forward,
      adjoint,
      normal(x, out): void {
        forward(x, image());
        adjoint(image(), out);
      },
      start: (y, out): void =>
        eachSlice(out, y, (slice, sinogram) =>
          filteredBackProjection(projector, geometry, detector, sinogram, slice),
        ),
      correction,
      estimates: parsed.axis === 'auto' ? { axis } : undefined,
      estimateNoise: (y): number | undefined => sinogramNoise(y, bins),
      allowsGaps: true,
    };
  },
};
