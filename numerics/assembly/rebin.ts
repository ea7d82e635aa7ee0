// A histogram in other bins. Each value is shared out by overlap, as a difference of integrals.
import { loadWithin } from './lanes/load';
import { storeWithin } from './lanes/store';

/** Adding 1.5·2⁵² rounds to a whole number, and leaves it in the lowest bits. */
const ROUNDER: f64 = 6755399441055744;

/** (a, b) becomes (a, a + b). */
function accumulated(pair: v128): v128 {
  return f64x2.add(pair, f64x2.shuffle(f64x2.splat(0), pair, 0, 2));
}

function lastOf(pair: v128): v128 {
  return f64x2.shuffle(pair, pair, 1, 1);
}

/** totals[m] = the sum of the first m values in float64, up to m = length + 1. */
function runningTotals(length: usize, source: usize, totals: usize): void {
  let total = f64x2.splat(0);
  store<f64>(totals, 0);
  for (let i: usize = 0; i <= 4 * length; i += 16) {
    const word = inline.always(loadWithin(source + i, 4 * length - i));
    const low = accumulated(f64x2.promote_low_f32x4(word));
    const rest = accumulated(f64x2.promote_low_f32x4(f32x4.shuffle(word, word, 2, 3, 0, 1)));
    const high = f64x2.add(rest, lastOf(low));
    v128.store(totals + 2 * i, f64x2.add(total, low), 8);
    v128.store(totals + 2 * i, f64x2.add(total, high), 24);
    total = f64x2.add(total, lastOf(high));
  }
}

/** The integrals up to two edges, each given less half a cell, so that it rounds to its own cell. */
function integralsTo(edges: v128, least: v128, most: v128, rounder: v128, totals: usize): v128 {
  const within = f64x2.pmin(f64x2.pmax(edges, least), most);
  const rounded = f64x2.add(within, rounder);
  const first = v128.load(totals + 8 * <usize>i32x4.extract_lane(rounded, 0));
  const second = v128.load(totals + 8 * <usize>i32x4.extract_lane(rounded, 2));
  const before = f64x2.shuffle(first, second, 0, 2);
  const heights = f64x2.sub(f64x2.shuffle(first, second, 1, 3), before);
  const shares = f64x2.sub(f64x2.sub(within, f64x2.sub(rounded, rounder)), least);
  return f64x2.add(before, f64x2.mul(shares, heights));
}

/** Each lane less the one before it, as the lower half of a word of float32. */
function rises(earlier: v128, pair: v128): v128 {
  return f32x4.demote_f64x2_zero(f64x2.sub(pair, f64x2.shuffle(earlier, pair, 1, 2)));
}

/**
 * out[b] = gain·∫ source from edge + b·spacing to edge + (b + 1)·spacing, where source[m] is the
 * height of a step from m to m + 1. `totals` is room for length + 5 float64 values.
 */
export function rebin(
  count: usize,
  out: usize,
  length: usize,
  source: usize,
  edge: f64,
  spacing: f64,
  gain: f32,
  totals: usize,
): void {
  runningTotals(length, source, totals);
  // V8 rebuilds a constant word at every use, and keeps one that depends on an argument.
  const one = spacing / spacing;
  const least = f64x2.splat(-0.5 * one);
  const most = f64x2.splat(<f64>length - 0.5);
  const rounder = f64x2.splat(ROUNDER * one);
  const stride = f64x2.splat(2 * spacing);
  const gains = f32x4.splat(gain);
  let edges = f64x2(edge - 0.5 - spacing, edge - 0.5);
  let earlier = inline.always(integralsTo(edges, least, most, rounder, totals));
  for (let i: usize = 0; i < 4 * count; i += 16) {
    edges = f64x2.add(edges, stride);
    const low = inline.always(integralsTo(edges, least, most, rounder, totals));
    edges = f64x2.add(edges, stride);
    const high = inline.always(integralsTo(edges, least, most, rounder, totals));
    const areas = f64x2.shuffle(rises(earlier, low), rises(low, high), 0, 2);
    inline.always(storeWithin(out + i, f32x4.mul(gains, areas), 4 * count - i));
    earlier = high;
  }
}
