// φ′(r) and φ″(r), where φ = −ln P(count | rate r). `shape` is the trials, or the read noise.
import { expLess, logarithm } from './elementary';

/** As in numerics/counts.ts. The law that is none of these is the binomial. */
export const POISSON: i32 = 0;
const GEOMETRIC: i32 = 2;
export const POISSON_GAUSSIAN: i32 = 3;

/** The likeliest number of photons: ⌊w⌋, where ln w + w/σ² = ln r + (y + ½)/σ², by Newton. */
function likeliestPhotons(rate: v128, count: v128, precision: v128): v128 {
  const one = f32x4.splat(1);
  const least = f32x4.splat(0.25);
  const centre = f32x4.add(count, f32x4.splat(0.5));
  const level = f32x4.add(f32x4.add(one, logarithm(rate)), f32x4.mul(centre, precision));
  let w = f32x4.pmax(centre, least);
  for (let round = 0; round < 3; round++) {
    const above = f32x4.mul(w, f32x4.sub(level, logarithm(w)));
    w = f32x4.pmax(f32x4.div(above, f32x4.add(one, f32x4.mul(w, precision))), least);
  }
  return f32x4.floor(w);
}

/**
 * With k the number of photons behind the reading, φ′ = 1 − E k/r and φ″ = (E k − Var k)/r². The
 * sums run outwards from the likeliest k, each term a ratio times the one before.
 */
function readOut(isSecond: bool, rate: v128, count: v128, sigma: f32): v128 {
  const one = f32x4.splat(1);
  const half = f32x4.splat(0.5);
  const precision = f32x4.splat(1 / (sigma * sigma));
  const mode = likeliestPhotons(rate, count, precision);
  const gap = f32x4.sub(count, mode);
  const decay = expLess(f32x4.neg(precision), 0);
  let rise = f32x4.mul(expLess(f32x4.mul(f32x4.sub(gap, half), precision), 0), rate);
  let fall = f32x4.div(expLess(f32x4.neg(f32x4.mul(f32x4.add(gap, half), precision)), 0), rate);
  let above = one;
  let below = one;
  let total = one;
  // Sums of j and of j(j − 1), for j = k − mode.
  let first = f32x4.splat(0);
  let second = f32x4.splat(0);
  for (let j: f32 = 1; j < 5 * sigma + 1.5; j++) {
    const reach = f32x4.splat(j);
    const nearer = f32x4.sub(reach, one);
    above = f32x4.mul(above, f32x4.div(rise, f32x4.add(mode, reach)));
    below = f32x4.mul(below, f32x4.mul(fall, f32x4.pmax(f32x4.sub(mode, nearer), f32x4.splat(0))));
    rise = f32x4.mul(rise, decay);
    fall = f32x4.mul(fall, decay);
    total = f32x4.add(total, f32x4.add(above, below));
    first = f32x4.add(first, f32x4.mul(reach, f32x4.sub(above, below)));
    const pair = f32x4.add(f32x4.mul(nearer, above), f32x4.mul(f32x4.add(reach, one), below));
    second = f32x4.add(second, f32x4.mul(reach, pair));
  }
  const shift = f32x4.div(first, total);
  if (!isSecond) {
    return f32x4.div(f32x4.sub(f32x4.sub(rate, mode), shift), rate);
  }
  const excess = f32x4.sub(f32x4.add(mode, f32x4.mul(shift, shift)), f32x4.div(second, total));
  return f32x4.div(f32x4.pmax(excess, f32x4.splat(0)), f32x4.mul(rate, rate));
}

/** The tries that saw a photon. */
export function hitsOf(law: i32, count: v128): v128 {
  return law === GEOMETRIC ? f32x4.splat(1) : count;
}

/** The tries that saw none. */
export function missesOf(law: i32, count: v128, shape: f32): v128 {
  return law === GEOMETRIC
    ? f32x4.sub(count, f32x4.splat(1))
    : f32x4.sub(f32x4.splat(shape), count);
}

export function slopeOf(law: i32, rate: v128, count: v128, shape: f32): v128 {
  if (law === POISSON) {
    return f32x4.div(f32x4.sub(rate, count), rate);
  }
  if (law === POISSON_GAUSSIAN) {
    return readOut(false, rate, count, shape);
  }
  const odds = inline.always(expLess(rate, 1));
  return f32x4.sub(missesOf(law, count, shape), f32x4.div(hitsOf(law, count), odds));
}

export function curvatureOf(law: i32, rate: v128, count: v128, shape: f32): v128 {
  if (law === POISSON) {
    return f32x4.div(count, f32x4.mul(rate, rate));
  }
  if (law === POISSON_GAUSSIAN) {
    return readOut(true, rate, count, shape);
  }
  const one = f32x4.splat(1);
  const against = f32x4.div(one, expLess(rate, 1));
  return f32x4.mul(hitsOf(law, count), f32x4.mul(against, f32x4.add(one, against)));
}
