// Where a NIfTI file's voxels lie, and where those of a slice of it do.
import type { Selection } from '../../../numerics/slice.ts';
import type { Header } from './header.ts';

/** The header's fields that place the voxels. */
export type Geometry = Pick<Header, 'pixdim' | 'units' | 'codes' | 'qform' | 'sform'>;

type Vector = readonly number[];
/** The step in space for each of the three indices, and then the first voxel's place. */
type Affine = readonly Vector[];

const SPATIAL: readonly number[] = [0, 1, 2];

function affineOfSform({ sform }: Geometry): Affine {
  return [0, 1, 2, 3].map((column) => SPATIAL.map((row) => sform[4 * row + column]));
}

/** The rotation of the unit quaternion (a, b, c, d), scaled by the voxel's sides. */
function affineOfQform({ qform, pixdim }: Geometry): Affine {
  const [b, c, d, ...origin] = qform;
  const rest = 1 - b * b - c * c - d * d;
  // Below float32's precision, a is rounding error.
  const a = rest > 1e-7 ? Math.sqrt(rest) : 0;
  const rotation = [
    [a * a + b * b - c * c - d * d, 2 * (b * c + a * d), 2 * (b * d - a * c)],
    [2 * (b * c - a * d), a * a + c * c - b * b - d * d, 2 * (c * d + a * b)],
    [2 * (b * d + a * c), 2 * (c * d - a * b), a * a + d * d - b * b - c * c],
  ];
  const sides = SPATIAL.map((axis) => Math.abs(pixdim[axis + 1]) || 1);
  sides[2] *= pixdim[0] < 0 ? -1 : 1;
  return [...rotation.map((column, axis) => column.map((v) => v * sides[axis])), origin];
}

/** The inverse of `affineOfQform`, apart from the sides. `handedness` is NIfTI's qfac. */
function qformOf(affine: Affine): { qform: number[]; handedness: number } {
  const [x, y, third] = SPATIAL.map((axis) =>
    affine[axis].map((value) => value / Math.hypot(...affine[axis])),
  );
  const z = [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]];
  const handedness = Math.sign(z.reduce((sum, value, k) => sum + value * third[k], 0));
  // Each row is the quaternion times four of one component. The largest loses least to rounding.
  const rows = [
    [1 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]],
    [y[2] - z[1], 1 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]],
    [z[0] - x[2], x[1] + y[0], 1 - x[0] + y[1] - z[2], y[2] + z[1]],
    [x[1] - y[0], z[0] + x[2], y[2] + z[1], 1 - x[0] - y[1] + z[2]],
  ];
  const diagonal = rows.map((row, k) => row[k]);
  const best = rows[diagonal.indexOf(Math.max(...diagonal))];
  const length = Math.hypot(...best) * (best[0] < 0 ? -1 : 1);
  return { qform: [...best.slice(1).map((value) => value / length), ...affine[3]], handedness };
}

/**
 * The geometry of what `selection` takes from a file with so many `axes`. Null if its first
 * three axes would not all be in space.
 */
export function geometryOf(
  { pixdim, units, codes, qform, sform }: Geometry,
  { ranges, origins }: Selection,
  axes: number,
): Geometry | null {
  const whole = { pixdim, units, codes, qform, sform };
  const kept = origins.filter((axis) => axis < axes);
  if (kept.includes(-1) || kept.slice(0, 3).some((axis) => axis > 2)) {
    return null;
  }
  // A dropped axis is one voxel thick, and goes after the others.
  const order = [...new Set([...kept.slice(0, 3), ...SPATIAL]), ...kept.slice(3)];
  const taken = (axis: number): { start: number; step: number } =>
    axis < axes ? ranges[axis] : { start: 0, step: 1 };
  if (order.every((axis, k) => axis === k && taken(axis).start === 0 && taken(axis).step === 1)) {
    return whole;
  }
  const move = (affine: Affine): Affine => [
    ...order.slice(0, 3).map((axis) => affine[axis].map((value) => value * taken(axis).step)),
    affine[3].map((origin, k) =>
      SPATIAL.reduce((sum, axis) => sum + affine[axis][k] * taken(axis).start, origin),
    ),
  ];
  const rotated = qformOf(move(affineOfQform(whole)));
  const general = move(affineOfSform(whole));
  const sides = order.map((axis) => Math.abs((pixdim[axis + 1] || 1) * taken(axis).step));
  return {
    units,
    codes,
    pixdim: [rotated.handedness, ...sides, 1, 1, 1, 1].slice(0, 8),
    qform: rotated.qform,
    sform: SPATIAL.flatMap((row) => general.map((column) => column[row])),
  };
}
