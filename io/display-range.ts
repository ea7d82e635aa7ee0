// Which values are drawn darkest and brightest. The previews and the report's page share this.
export type Range = readonly [number, number];

/** Quantiles of the finite values, from at most about `most` of them. */
export function quantiles(
  values: Float32Array,
  shares: readonly number[],
  most: number = 2 ** 14,
): number[] {
  const stride = Math.ceil(values.length / most) | 1;
  const sample = new Float32Array(Math.ceil(values.length / stride));
  let count = 0;
  for (let at = 0; at < values.length; at += stride) {
    if (Number.isFinite(values[at])) {
      sample[count++] = values[at];
    }
  }
  const sorted = sample.subarray(0, count).sort();
  return shares.map((share) => sorted[Math.round(share * (count - 1))] ?? 0);
}

/** The job's range, unless the picture would come out nearly blank or mostly clipped in it. */
export function pictureRange(values: Float32Array, [black, white]: Range): Range {
  const [low, high] = quantiles(values, [0.001, 0.999]);
  const visible = Math.min(high, white) - Math.max(low, black);
  const suits = visible > (white - black) / 4 && visible > (high - low) / 2;
  return suits || low === high ? [black, white] : [low, high];
}

/** A map that is nearly even is drawn from zero, so that Monte Carlo noise does not fill the scale. */
export function spreadRange(values: Float32Array): Range {
  const [low, high] = quantiles(values, [0.001, 0.999]);
  return [low > 0.7 * high ? 0 : low, high || 1];
}
