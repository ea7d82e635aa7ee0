// Small products in float64, for loops in which ml-matrix's objects would cost more than the sums.

export type Rows = readonly (readonly number[])[];

export function inner(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) {
    sum += a[i] * b[i];
  }
  return sum;
}

export function times(matrix: Rows, x: ArrayLike<number>): number[] {
  return matrix.map((row) => inner(row, x));
}

/** offset + matrix·x */
export function affine(offset: ArrayLike<number>, matrix: Rows, x: ArrayLike<number>): number[] {
  return matrix.map((row, i) => offset[i] + inner(row, x));
}

export function minus(a: readonly number[], b: ArrayLike<number>): number[] {
  return a.map((value, i) => value - b[i]);
}

export function average(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function runningTotals(values: readonly number[]): number[] {
  const totals = [...values];
  for (let i = 1; i < totals.length; i++) {
    totals[i] += totals[i - 1];
  }
  return totals;
}
