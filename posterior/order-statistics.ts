/** Interpolates between the two nearest of ascending values, as NumPy's `quantile` does. */
export function quantileOf(sorted: ArrayLike<number>, probability: number): number {
  const position = probability * (sorted.length - 1);
  const left = sorted[Math.floor(position)];
  return left + (position % 1) * (sorted[Math.ceil(position)] - left);
}

/** The values that are not NaN, ascending. */
export function sortDefined(values: Float32Array): Float32Array {
  const sorted = values.slice().sort();
  return sorted.subarray(0, sorted.findLastIndex((value) => !Number.isNaN(value)) + 1);
}
