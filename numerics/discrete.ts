// Draws of whole numbers, each from one uniform number, by inversion.

/** Beyond this variance a search is slow, and a rounded normal draw is off by 0.001 in skewness. */
const MOST_SEARCHED: number = 1e6;
/** Far below the uniform numbers' resolution. */
const NEGLIGIBLE: number = 1e-14;

export interface Uniforms {
  uniform(): number;
}

/** ln k!, for any k ≥ 0, by Stirling's series. */
export function logFactorial(k: number): number {
  let n = k + 1;
  let product = 1;
  for (; n < 10; n++) {
    product *= n;
  }
  const series = (1 / 12 - (1 / 360 - 1 / (1260 * n * n)) / (n * n)) / n;
  return (n - 0.5) * Math.log(n) - n + series + Math.log(Math.sqrt(2 * Math.PI) / product);
}

export function normalDraw(random: Uniforms): number {
  return Math.sqrt(-2 * Math.log(random.uniform())) * Math.cos(2 * Math.PI * random.uniform());
}

/** Spends a uniform number on the values about the mode, in turns. `ratio(k)` is P(k + 1)/P(k). */
function search(mode: number, peak: number, ratio: (k: number) => number, uniform: number): number {
  let left = uniform - peak;
  let above = peak;
  let below = peak;
  for (let j = 1; left > 0 && above + below > NEGLIGIBLE; j++) {
    above *= ratio(mode + j - 1);
    below = j <= mode ? below / ratio(mode - j) : 0;
    left -= above + below;
    if (left <= 0) {
      return left + below <= 0 ? mode + j : mode - j;
    }
  }
  return mode;
}

export function poissonDraw(mean: number, random: Uniforms): number {
  if (!(mean > 0)) {
    return 0;
  }
  if (mean > MOST_SEARCHED) {
    return Math.round(mean + Math.sqrt(mean) * normalDraw(random));
  }
  const mode = Math.floor(mean);
  const peak = Math.exp(mode * Math.log(mean) - mean - logFactorial(mode));
  return search(mode, peak, (k) => mean / (k + 1), random.uniform());
}

export function binomialDraw(trials: number, chance: number, random: Uniforms): number {
  if (!(chance > 0 && chance < 1)) {
    return chance > 0 ? trials : 0;
  }
  const variance = trials * chance * (1 - chance);
  if (variance > MOST_SEARCHED) {
    return Math.round(trials * chance + Math.sqrt(variance) * normalDraw(random));
  }
  const mode = Math.floor((trials + 1) * chance);
  const ways = logFactorial(trials) - logFactorial(mode) - logFactorial(trials - mode);
  const peak = Math.exp(ways + mode * Math.log(chance) + (trials - mode) * Math.log1p(-chance));
  const odds = chance / (1 - chance);
  return search(mode, peak, (k) => (odds * (trials - k)) / (k + 1), random.uniform());
}
