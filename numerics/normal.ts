/** Beyond this the series below loses all its digits. */
const FARTHEST: number = 7;

function density(x: number): number {
  return Math.exp(-(x * x) / 2) / Math.sqrt(2 * Math.PI);
}

/** Φ(x) = ½ + φ(x)(x + x³/3 + x⁵/15 + …), to 1e-15 (Marsaglia 2004). */
export function normalProbability(at: number): number {
  const x = Math.max(-FARTHEST, Math.min(FARTHEST, at));
  let sum = 0;
  for (let term = x, odd = 3; Math.abs(term) > 1e-17 * Math.abs(sum); odd += 2) {
    sum += term;
    term *= (x * x) / odd;
  }
  return 0.5 + density(x) * sum;
}

/** Φ⁻¹(p), for p from 1e-9 to 1 − 1e-9, by Halley's method from Tukey's approximation. */
export function normalQuantile(probability: number): number {
  let x = 4.91 * (probability ** 0.14 - (1 - probability) ** 0.14);
  for (let round = 0, step = 1; round < 20 && Math.abs(step) > 1e-4; round++) {
    const newton = (normalProbability(x) - probability) / density(x);
    step = newton / (1 + (x * newton) / 2);
    x -= step;
  }
  return x;
}
