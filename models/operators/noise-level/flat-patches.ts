// The noise level of a picture from its flattest patches, after Ponomarenko et al. (2007). A patch
// is split into a smooth part, which says how flat it is, and a rough part, which measures the
// noise. White noise is independent in the two, so choosing by one does not bias the other.
import type { Plane, Space } from '../../../numerics/space.ts';

/** Observed pixels in a patch: the number aimed at, and the fewest that are of use. */
const PATCH_PIXELS: number = 49;
const LEAST_PIXELS: number = 12;
const MOST_PATCHES: number = 6000;
/** Each of these needs a basis of its own. */
const MOST_MASKED_PATCHES: number = 2000;
/** The flattest patches that are always used: a share of them, and a number of rough dimensions. */
const LEAST_SHARE: number = 0.02;
const LEAST_FREEDOM: number = 300;

export interface Patch {
  readonly mean: number;
  readonly isStuck: boolean;
  /** The mean square of the smooth part's coefficients, without the constant. */
  readonly texture: number;
  /** The rough part's sum of squares, and its dimension. */
  readonly energy: number;
  readonly freedom: number;
}

function inner(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) {
    sum += a[i] * b[i];
  }
  return sum;
}

/** Removes the part of `values` along a unit vector, and returns its length. */
function remove(values: Float64Array, unit: Float64Array): number {
  const length = inner(values, unit);
  for (let i = 0; i < values.length; i++) {
    values[i] -= length * unit[i];
  }
  return length;
}

/** The slowest cosines on a patch, in order. */
function cosinesOf({ rows, columns }: Plane): Float64Array[] {
  const wave = (k: number, at: number, length: number): number =>
    Math.cos((Math.PI * k * (at + 0.5)) / length);
  return Array.from({ length: rows * columns }, (_, i) => [Math.floor(i / columns), i % columns])
    .sort(
      (a, b) => Math.hypot(a[0] / rows, a[1] / columns) - Math.hypot(b[0] / rows, b[1] / columns),
    )
    .slice(0, PATCH_PIXELS)
    .map(([down, across]) =>
      new Float64Array(rows * columns).map(
        (_, i) => wave(down, Math.floor(i / columns), rows) * wave(across, i % columns, columns),
      ),
    );
}

/** An orthonormal basis for the smoother half of the functions on some of a patch's pixels. */
function smoothBasis(cosines: readonly Float64Array[], pixels: readonly number[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (let k = 0; k < cosines.length && 2 * basis.length < pixels.length; k++) {
    const vector = new Float64Array(pixels.length).map((_, i) => cosines[k][pixels[i]]);
    for (const unit of basis) {
      remove(vector, unit);
    }
    const length = Math.sqrt(inner(vector, vector));
    if (length > 1e-3) {
      basis.push(vector.map((value) => value / length));
    }
  }
  return basis;
}

function measure(values: Float64Array, [constant, ...smooth]: readonly Float64Array[]): Patch {
  const stuck = isStuck(values);
  const mean = remove(values, constant) * constant[0];
  const texture = smooth.reduce((sum, unit) => sum + remove(values, unit) ** 2, 0) / smooth.length;
  const freedom = values.length - smooth.length - 1;
  return { mean, isStuck: stuck, texture, energy: inner(values, values), freedom };
}

function patchShape({ rows, columns }: Plane, area: number): Plane {
  const height = Math.min(rows, Math.round(Math.sqrt(area)));
  const width = Math.min(columns, Math.ceil(area / height));
  return { rows: Math.min(rows, Math.ceil(area / width)), columns: width };
}

/** Clipped, padded or blank areas repeat one value, and would pass for noise-free. */
function isStuck(values: Float64Array): boolean {
  const sorted = values.toSorted();
  const run = Math.ceil(values.length / 3);
  return sorted[0] === sorted[run] || sorted.at(-1) === sorted.at(-1 - run);
}

/** Patches from all over the picture, the flattest first. */
export function patchesOf(y: Float32Array, { extent }: Space, observed?: Uint8Array): Patch[] {
  const rows = extent.at(-2) ?? 1;
  const columns = extent.at(-1) ?? 1;
  const share = observed
    ? observed.reduce((count, flag) => count + Math.sign(flag), 0) / y.length
    : 1;
  const shape = patchShape({ rows, columns }, PATCH_PIXELS / Math.max(share, 0.05));
  const cosines = cosinesOf(shape);
  const all = [...cosines[0].keys()];
  const wholeBasis = smoothBasis(cosines, all);
  const offsets = all.map((i) => Math.floor(i / shape.columns) * columns + (i % shape.columns));
  const down = rows - shape.rows + 1;
  const across = columns - shape.columns + 1;
  const places = (y.length / (rows * columns)) * down * across;
  const most = share < 1 ? MOST_MASKED_PATCHES : MOST_PATCHES;
  const count = Math.min(places, most, Math.ceil((4 * y.length) / all.length));
  const patches: Patch[] = [];
  for (let k = 0; k < count; k++) {
    // Rows are taken in turn, and columns by the golden ratio, which covers the picture evenly.
    const line = Math.floor((k * places) / count / across);
    const column = Math.floor(((k * 0.6180339887) % 1) * across);
    const corner = (Math.floor(line / down) * rows + (line % down)) * columns + column;
    const pixels = observed ? all.filter((i) => observed[corner + offsets[i]]) : all;
    const values = new Float64Array(pixels.length).map((_, i) => y[corner + offsets[pixels[i]]]);
    if (pixels.length >= LEAST_PIXELS) {
      const basis = pixels.length === all.length ? wholeBasis : smoothBasis(cosines, pixels);
      patches.push(measure(values, basis));
    }
  }
  return patches.filter(({ texture }) => texture > 0).sort((a, b) => a.texture - b.texture);
}

/** Those of some patches, given flattest first, whose texture is no more than noise, as one. */
export function poolFlattest(
  patches: readonly Patch[],
): Pick<Patch, 'mean' | 'energy' | 'freedom'> {
  let sum = 0;
  let energy = 0;
  let freedom = 0;
  for (const [used, patch] of patches.entries()) {
    const isEnough = used >= LEAST_SHARE * patches.length && freedom >= LEAST_FREEDOM;
    if (isEnough && patch.texture > energy / freedom) {
      break;
    }
    energy += patch.energy;
    freedom += patch.freedom;
    sum += patch.mean * patch.freedom;
  }
  return { mean: sum / freedom, energy, freedom };
}

/** Undefined where too few pixels are observed, or none of them varies. */
export function flatPatchNoise(
  y: Float32Array,
  space: Space,
  observed?: Uint8Array,
): number | undefined {
  const patches = patchesOf(y, space, observed).filter((patch) => !patch.isStuck);
  const { energy, freedom } = poolFlattest(patches);
  return freedom >= LEAST_PIXELS && energy > 0 ? Math.sqrt(energy / freedom) : undefined;
}
