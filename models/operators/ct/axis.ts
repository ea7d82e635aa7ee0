import { InputError } from '../../../numerics/failure.ts';
import { matrixLibrary } from '../../../numerics/matrix-library.ts';
import { meanOf } from '../../../numerics/mean.ts';
import type { Geometry } from './geometry.ts';

type Scan = Pick<Geometry, 'angles' | 'bins' | 'slices'>;

const FIELD: string = 'operator.axis';
/** The share of the bins, at each end, that is taken for air. */
const AIR: number = 0.02;
/** Of the mean attenuation. Ends that differ by more have the object in them. */
const MOST_AT_ENDS: number = 0.25;
/** Past this, the views span too short an arc to tell the axis from the object's position. */
const MOST_CONDITION: number = 100;

/** Each view, summed over slices and channels. A NaN takes the value before it. */
function viewsOf(y: Float32Array, { angles, bins, slices }: Scan): Float64Array[] {
  const views = Array.from(angles, () => new Float64Array(bins));
  let last = 0;
  for (let i = 0; i < y.length; i++) {
    last = Number.isNaN(y[i]) ? last : y[i];
    views[Math.floor(i / (bins * slices)) % views.length][i % bins] += last;
  }
  return views;
}

/**
 * The bin on which the rotation axis falls. An object's centre of mass projects to
 * axis + a·cos θ + b·sin θ, which is fitted by least squares (Azevedo et al. 1990).
 */
export function findAxis(y: Float32Array, geometry: Scan): number {
  const views = viewsOf(y, geometry);
  const reach = Math.ceil(AIR * geometry.bins);
  const levelIn = (from: number, to?: number): number =>
    meanOf(Float64Array.from(views, (view) => meanOf(view.subarray(from, to))));
  const ends = [levelIn(0, reach), levelIn(-reach)];
  if (!(Math.max(...ends.map(Math.abs)) < MOST_AT_ENDS * levelIn(0))) {
    throw new InputError(
      FIELD,
      'auto needs air at both ends of the detector, and the sinogram is not near zero there. ' +
        'Give the bin on which the axis falls, and flat if these are raw readings.',
    );
  }
  // A beam that has drifted since the flat adds a level, which would pull towards the middle.
  const air = (ends[0] + ends[1]) / 2;
  const centres = views.map(
    (view) => meanOf(view.map((value, bin) => bin * (value - air))) / (meanOf(view) - air),
  );
  const { Matrix, SingularValueDecomposition } = matrixLibrary();
  const design = Array.from(geometry.angles, (angle) => [1, Math.cos(angle), Math.sin(angle)]);
  const fit = design.length >= 3 ? new SingularValueDecomposition(design) : undefined;
  const axis = fit?.solve(Matrix.columnVector(centres)).get(0, 0) ?? Number.NaN;
  if (!(fit && fit.condition < MOST_CONDITION && axis > 0 && axis < geometry.bins)) {
    throw new InputError(FIELD, 'these views do not show it. Give the bin on which it falls.');
  }
  return axis;
}
