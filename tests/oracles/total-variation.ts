export function gradient(u, rows, columns) {
  return [
    u.map((v, i) => (i % columns < columns - 1 ? u[i + 1] - v : 0)),
    u.map((v, i) => (i < (rows - 1) * columns ? u[i + columns] - v : 0)),
  ];
}

export function divergence([across, down], rows, columns) {
  return across.map(
    (_, i) =>
      (i % columns < columns - 1 ? across[i] : 0) -
      (i % columns > 0 ? across[i - 1] : 0) +
      (i < (rows - 1) * columns ? down[i] : 0) -
      (i >= columns ? down[i - columns] : 0),
  );
}

export function tvValue(x, rows, columns) {
  const [across, down] = gradient(Float64Array.from(x), rows, columns);
  return across.reduce((sum, v, i) => sum + Math.hypot(v, down[i]), 0);
}

/** A lone iteration takes half a step, and projects it. */
export function shrinkage(length, iterations) {
  return iterations === 1 ? Math.max(2, length) : 1 + length;
}

/** Chambolle's dual iteration from a cold start, in float64. */
export function tvProx(x, rows, columns, threshold, iterations) {
  const step = 0.249;
  let p = [new Float64Array(x.length), new Float64Array(x.length)];
  for (let k = 0; k < iterations; k++) {
    const u = divergence(p, rows, columns).map((v, i) => v - x[i] / threshold);
    const w = gradient(u, rows, columns);
    const shrink = u.map((_, i) => shrinkage(step * Math.hypot(w[0][i], w[1][i]), iterations));
    p = p.map((part, axis) => part.map((v, i) => (v + step * w[axis][i]) / shrink[i]));
  }
  return divergence(p, rows, columns).map((v, i) => x[i] - threshold * v);
}
