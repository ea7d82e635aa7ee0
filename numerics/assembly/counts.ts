// Likelihoods of photon counts, entry by entry. The rate is scale·u + shift, derivatives are in u,
// and a count of NaN was never measured.
import { logarithm } from './counts/elementary';
import { curvatureOf, hitsOf, missesOf, POISSON, POISSON_GAUSSIAN, slopeOf } from './counts/laws';
import { lanesWithin, storeWithin } from './lanes/store';

/** As in numerics/counts.ts. */
const LEAST_RATE: f32 = 1e-12;
const MOST_ROUNDS: i32 = 60;
const TOLERANCE: f32 = 2e-6;

function rateAt(address: usize, scale: f32, shift: f32): v128 {
  return f32x4.add(f32x4.mul(v128.load(address), f32x4.splat(scale)), f32x4.splat(shift));
}

function isMeasured(count: v128): v128 {
  return f32x4.eq(count, count);
}

/** out = φ′, or φ″ if `isSecond`. */
export function countDerivative(
  bytes: usize,
  out: usize,
  u: usize,
  counts: usize,
  law: i32,
  shape: f32,
  scale: f32,
  shift: f32,
  isSecond: i32,
): void {
  const units = f32x4.splat(isSecond ? scale * scale : scale);
  for (let i: usize = 0; i < bytes; i += 16) {
    const count = v128.load(counts + i);
    const rate = f32x4.pmax(inline.always(rateAt(u + i, scale, shift)), f32x4.splat(LEAST_RATE));
    const value = isSecond
      ? inline.always(curvatureOf(law, rate, count, shape))
      : inline.always(slopeOf(law, rate, count, shape));
    const kept = v128.and(f32x4.mul(units, value), isMeasured(count));
    inline.always(storeWithin(out + i, kept, bytes - i));
  }
}

/**
 * out = φ′ above the knee √(order/c), and a straight line of slope c below it, where c is the
 * entry's cap or `floor`, whichever is greater. Both are curvatures in u.
 */
export function cappedCountSlope(
  bytes: usize,
  out: usize,
  u: usize,
  counts: usize,
  law: i32,
  shape: f32,
  scale: f32,
  shift: f32,
  orders: usize,
  caps: usize,
  floor: f32,
): void {
  const least = f32x4.splat(LEAST_RATE);
  const toRate = f32x4.splat(1 / (scale * scale));
  for (let i: usize = 0; i < bytes; i += 16) {
    const count = v128.load(counts + i);
    const cap = f32x4.mul(toRate, f32x4.pmax(v128.load(caps + i), f32x4.splat(floor)));
    const knee = f32x4.pmax(f32x4.sqrt(f32x4.div(v128.load(orders + i), cap)), least);
    const rate = inline.always(rateAt(u + i, scale, shift));
    const at = f32x4.pmax(rate, knee);
    const below = f32x4.mul(cap, f32x4.sub(rate, at));
    const slope = f32x4.add(inline.always(slopeOf(law, at, count, shape)), below);
    const kept = v128.and(f32x4.mul(f32x4.splat(scale), slope), isMeasured(count));
    inline.always(storeWithin(out + i, kept, bytes - i));
  }
}

/** out = r − y − y·ln(r/y), for the count y and the rate r. Unlike r − y·ln r, it fits float32. */
export function poissonDeviance(
  bytes: usize,
  out: usize,
  u: usize,
  counts: usize,
  scale: f32,
  shift: f32,
): void {
  const least = f32x4.splat(LEAST_RATE);
  for (let i: usize = 0; i < bytes; i += 16) {
    const count = v128.load(counts + i);
    const rate = f32x4.pmax(inline.always(rateAt(u + i, scale, shift)), least);
    const ratio = inline.always(logarithm(f32x4.div(rate, f32x4.pmax(count, least))));
    const deviance = f32x4.sub(f32x4.sub(rate, count), f32x4.mul(count, ratio));
    inline.always(storeWithin(out + i, v128.and(deviance, isMeasured(count)), bytes - i));
  }
}

/** The positive root of a − b/r + (r − centre)/step, in a form that does not cancel. */
function rootOf(a: v128, b: v128, centre: v128, step: v128): v128 {
  const half = f32x4.mul(f32x4.splat(0.5), f32x4.sub(centre, f32x4.mul(step, a)));
  const product = f32x4.mul(step, b);
  const sum = f32x4.add(f32x4.abs(half), f32x4.sqrt(f32x4.add(f32x4.mul(half, half), product)));
  return v128.bitselect(f32x4.div(product, sum), sum, f32x4.lt(half, f32x4.splat(0)));
}

/** Fits a − b/r to φ′ at the last rate and solves that, within a bracket, until `active` lanes settle. */
function searchRate(
  law: i32,
  count: v128,
  shape: f32,
  centre: v128,
  step: v128,
  least: v128,
  active: v128,
): v128 {
  const zero = f32x4.splat(0);
  const half = f32x4.splat(0.5);
  const hits = f32x4.pmax(hitsOf(law, count), zero);
  const exposure =
    law === POISSON_GAUSSIAN
      ? f32x4.splat(1)
      : f32x4.add(missesOf(law, count, shape), f32x4.mul(half, hits));
  let rate = f32x4.pmax(rootOf(exposure, hits, centre, step), least);
  let low = least;
  let high = f32x4.splat(f32.MAX_VALUE);
  for (let round = 0; round < MOST_ROUNDS && v128.any_true(active); round++) {
    const slope = slopeOf(law, rate, count, shape);
    const bend = f32x4.mul(rate, curvatureOf(law, rate, count, shape));
    const isPast = f32x4.gt(f32x4.add(f32x4.mul(step, slope), f32x4.sub(rate, centre)), zero);
    high = v128.bitselect(rate, high, isPast);
    low = v128.bitselect(low, rate, isPast);
    const fitted = rootOf(f32x4.add(slope, bend), f32x4.mul(rate, bend), centre, step);
    const isInside = v128.and(f32x4.gt(fitted, low), f32x4.lt(fitted, high));
    const slack = f32x4.mul(f32x4.splat(TOLERANCE), rate);
    const isMoving = f32x4.gt(f32x4.abs(f32x4.sub(fitted, rate)), slack);
    active = v128.and(active, v128.and(isMoving, f32x4.gt(f32x4.sub(high, low), slack)));
    // A root below the least rate is tried there once. Any other stray is replaced by bisection.
    const isFloored = v128.and(f32x4.le(fitted, least), v128.and(isPast, f32x4.eq(low, least)));
    const middle = f32x4.mul(f32x4.sqrt(low), f32x4.sqrt(high));
    const fallback = round < 2 ? v128.bitselect(least, middle, isFloored) : middle;
    rate = v128.bitselect(v128.bitselect(fitted, fallback, isInside), rate, active);
  }
  return rate;
}

/** out = argmin over u ≥ 0 of φ(u) + (u − v)²/(2·step). An entry that was not measured keeps v. */
export function countProx(
  bytes: usize,
  out: usize,
  v: usize,
  counts: usize,
  law: i32,
  shape: f32,
  scale: f32,
  shift: f32,
  step: f32,
): void {
  const least = f32x4.splat(max(shift, LEAST_RATE));
  const stride = f32x4.splat(step * scale * scale);
  for (let i: usize = 0; i < bytes; i += 16) {
    const count = v128.load(counts + i);
    const centre = inline.always(rateAt(v + i, scale, shift));
    const active = v128.and(isMeasured(count), lanesWithin(bytes - i));
    const rate =
      law === POISSON
        ? inline.always(rootOf(f32x4.splat(1), count, centre, stride))
        : searchRate(law, count, shape, centre, stride, least, active);
    const above = f32x4.pmax(f32x4.sub(rate, f32x4.splat(shift)), f32x4.splat(0));
    const u = v128.bitselect(f32x4.div(above, f32x4.splat(scale)), v128.load(v + i), active);
    inline.always(storeWithin(out + i, u, bytes - i));
  }
}
