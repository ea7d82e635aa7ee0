// The probability of a reading y, given a clean value u, straight from each model's definition.

function factorialLog(k) {
  let sum = 0;
  for (let j = 2; j <= k; j++) {
    sum += Math.log(j);
  }
  return sum;
}

const poisson = (k, rate) => Math.exp(k * Math.log(rate) - rate - factorialLog(k));
const normal = (gap, sigma) =>
  Math.exp(-0.5 * (gap / sigma) ** 2) / (sigma * Math.sqrt(2 * Math.PI));

/** Per unit of y, where y has a gain or is continuous. */
export function chanceOf(noise, y, u) {
  const { kind, gain = 1, background = 0, offset = 0, sigma, trials } = noise;
  const rate = Math.max((u + background) / gain, 1e-12);
  const hit = -Math.expm1(-rate);
  switch (kind) {
    case 'poisson':
      return poisson(Math.round((y - offset) / gain), rate) / gain;
    case 'poisson-gaussian': {
      let [sum, term] = [0, Math.exp(-rate)];
      for (let k = 0; k < 60 + 3 * rate; k++) {
        sum += term * normal(y - offset - gain * k, sigma);
        term *= rate / (k + 1);
      }
      return sum;
    }
    case 'binomial': {
      const ways = factorialLog(trials) - factorialLog(y) - factorialLog(trials - y);
      return Math.exp(ways - rate * (trials - y)) * hit ** y;
    }
    case 'geometric':
      return Math.exp(-rate * (y - 1)) * hit;
    case 'logistic':
      return 1 / (1 + Math.exp(y ? -u : u));
    default:
      return normal(y - u, sigma);
  }
}

/** The mean and variance of a pixel with the prior N(mean, std²) on u ≥ 0, and its evidence. */
export function posteriorOf(noise, y, { mean, std }, top) {
  const points = 4000;
  let [total, first, second] = [0, 0, 0];
  for (let j = 0; j < points; j++) {
    const u = ((j + 0.5) * top) / points;
    const weight = chanceOf(noise, y, u) * normal(u - mean, std);
    total += weight;
    first += weight * u;
    second += weight * u * u;
  }
  const centre = first / total;
  return { mean: centre, variance: second / total - centre ** 2, evidence: (total * top) / points };
}
