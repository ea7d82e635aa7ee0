import { flatPatchNoise } from '../noise-level/flat-patches.ts';

/** Bins in a stretch of one view. Views are not mixed, since neighbours may be far apart. */
const STRETCH: number = 24;
const MOST_BANDS: number = 4;
/** A band of attenuation needs this many stretches to have smooth ones among them. */
const LEAST_STRETCHES: number = 100;

/**
 * The root mean square of the noise over a sinogram. The smoothest stretches are air, where the most
 * photons arrive, so the noise is measured in several bands of attenuation.
 */
export function sinogramNoise(y: Float32Array, bins: number): number | undefined {
  const length = Math.min(STRETCH, bins);
  const perView = Math.floor(bins / length);
  const stretches = Array.from({ length: (y.length / bins) * perView }, (_, k) => {
    const first = Math.floor(k / perView) * bins + (k % perView) * length;
    const values = y.subarray(first, first + length);
    return { values, total: values.reduce((sum, value) => sum + value) };
  })
    .filter(({ total }) => !Number.isNaN(total))
    .sort((a, b) => a.total - b.total);
  const bands = Math.min(MOST_BANDS, Math.ceil(stretches.length / LEAST_STRETCHES));
  const levels = Array.from({ length: bands }, (_, band) => {
    const members = stretches.filter((_, k) => Math.floor((k * bands) / stretches.length) === band);
    const packed = new Float32Array(members.length * length);
    for (const [k, { values }] of members.entries()) {
      packed.set(values, k * length);
    }
    return flatPatchNoise(packed, { extent: [members.length, 1, length], channels: 1 });
  }).filter((level) => level !== undefined);
  return levels.length > 0 ? Math.hypot(...levels) / Math.sqrt(levels.length) : undefined;
}
