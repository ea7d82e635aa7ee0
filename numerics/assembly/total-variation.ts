// Isotropic total variation: its value, and the dual iteration of Chambolle (2004) for its prox.
//
// All the iterations run in one sweep down the picture, each a row behind the one before it. The
// dual field then lives in a few rows that stay in cache, whatever the size of the picture.
import { clearPlane } from './convolution';
import { lanesWithin, storeWithin } from './lanes/store';
import { addWide, totalOf } from './lanes/sum';

/** τ. The iteration converges below 1/4. */
const DUAL_STEP: f32 = 0.249;
/** A record holds four pixels of one row: the dual field across, then down, then τx/t. */
const RECORD: usize = 48;
const DOWN: usize = 16;
const SCALED: usize = 32;

function length(across: v128, down: v128): v128 {
  return f32x4.sqrt(f32x4.add(f32x4.mul(across, across), f32x4.mul(down, down)));
}

function shrinkage(across: v128, down: v128): v128 {
  const one = f32x4.splat(1);
  return f32x4.div(one, f32x4.add(one, inline.always(length(across, down))));
}

/** The pixels to the left of `lanes`, given the four that came before. */
function leftOf(before: v128, lanes: v128): v128 {
  return f32x4.shuffle(before, lanes, 3, 4, 5, 6);
}

/** The first iteration on a row, from a field of zeros. `below` is `x` itself on the last row. */
function startRow(
  bytes: usize,
  row: usize,
  x: usize,
  below: usize,
  inside: usize,
  factor: f32,
): void {
  const scale = f32x4.splat(factor);
  for (let i: usize = 0; i < bytes; i += 16, row += RECORD) {
    const here = v128.load(x + i);
    const slope = f32x4.mul(scale, f32x4.sub(here, v128.load(x + i, 4)));
    const across = v128.and(slope, v128.load(inside + i));
    const down = f32x4.mul(scale, f32x4.sub(here, v128.load(below + i)));
    const shrink = inline.always(shrinkage(across, down));
    v128.store(row, f32x4.mul(across, shrink));
    v128.store(row, f32x4.mul(down, shrink), DOWN);
    v128.store(row, f32x4.mul(here, scale), SCALED);
  }
}

function divergence(before: v128, across: v128, down: v128, downAbove: v128): v128 {
  return f32x4.add(f32x4.sub(across, leftOf(before, across)), f32x4.sub(down, downAbove));
}

/**
 * A later iteration on a row: p ← (p + w)/(1 + |w|), with w = ∇u and u = τ(div p − x/t).
 * `u` holds this row's values on entry, and the next row's on return. `hasBelow` is a lane mask.
 *
 * It is exported, and is passed τ, to keep it a function of its own with everything in registers.
 * Inlined, its loop works out its addresses and constants again at every word.
 */
export function refineTvRow(
  bytes: usize,
  row: usize,
  below: usize,
  u: usize,
  inside: usize,
  hasBelow: i32,
  tau: f32,
): void {
  const step = f32x4.splat(tau);
  const downMask = i32x4.splat(hasBelow);
  const end = u + bytes;
  let before = f32x4.splat(0);
  do {
    const oldDown = v128.load(row, DOWN);
    const acrossBelow = v128.load(below);
    const flow = inline.always(divergence(before, acrossBelow, v128.load(below, DOWN), oldDown));
    const next = f32x4.sub(f32x4.mul(step, flow), v128.load(below, SCALED));
    const here = v128.load(u);
    const across = v128.and(f32x4.sub(v128.load(u, 4), here), v128.load(inside));
    const down = v128.and(f32x4.sub(next, here), downMask);
    const shrink = inline.always(shrinkage(across, down));
    v128.store(u, next);
    v128.store(row, f32x4.mul(f32x4.add(v128.load(row), across), shrink));
    v128.store(row, f32x4.mul(f32x4.add(oldDown, down), shrink), DOWN);
    before = acrossBelow;
    row += RECORD;
    below += RECORD;
    inside += 16;
    u += 16;
  } while (u < end);
}

function addDivergence(bytes: usize, out: usize, row: usize, above: usize, weight: f32): void {
  const scale = f32x4.splat(weight);
  let before = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16, row += RECORD, above += RECORD) {
    const across = v128.load(row);
    const flow = inline.always(
      divergence(before, across, v128.load(row, DOWN), v128.load(above, DOWN)),
    );
    const sum = f32x4.add(v128.load(out + i), f32x4.mul(scale, flow));
    inline.always(storeWithin(out + i, sum, bytes - i));
    before = across;
  }
}

/**
 * A lone iteration is the projected step p = −∇x/max(|∇x|, 2t/τ) of Chambolle (2005), which keeps the
 * envelope's Lipschitz constant where the other would double it. `above` holds the downward field of
 * the row above on entry, and this row's on return. It is exported for the same reason.
 */
export function addTvRowOnce(
  bytes: usize,
  out: usize,
  x: usize,
  below: usize,
  above: usize,
  inside: usize,
  weight: f32,
  softness: f32,
): void {
  const weights = f32x4.splat(weight);
  const soft = f32x4.splat(softness);
  let before = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const here = v128.load(x + i);
    const right = v128.and(f32x4.sub(here, v128.load(x + i, 4)), v128.load(inside + i));
    const lower = f32x4.sub(here, v128.load(below + i));
    const shrink = f32x4.div(weights, f32x4.pmax(soft, inline.always(length(right, lower))));
    const across = f32x4.mul(right, shrink);
    const down = f32x4.mul(lower, shrink);
    const flow = inline.always(divergence(before, across, down, v128.load(above + i)));
    v128.store(above + i, down);
    inline.always(storeWithin(out + i, f32x4.add(v128.load(out + i), flow), bytes - i));
    before = across;
  }
}

/** A scratch row's bytes: whole SIMD words, and a spare one for reading to the right. */
function pitchOf(columns: i32): usize {
  return ((<usize>columns + 3) & ~3) * 4 + 16;
}

export function tvScratchBytes(columns: i32, iterations: i32): usize {
  return pitchOf(columns) * <usize>(2 + iterations + 3 * (iterations + 2));
}

/** Where row `index` of the dual field is. The row above the picture is a row of zeros. */
function rowAt(ring: usize, index: i32, count: i32, pitch: usize): usize {
  return ring + <usize>(index < 0 ? count : index % count) * 3 * pitch;
}

/**
 * out += weight · div p, where x − threshold · div p is the prox of threshold · TV at x after
 * `iterations` cold iterations. `scratch` starts as zeros, and serves one shape and count.
 */
export function addTvGradient(
  rows: i32,
  columns: i32,
  out: usize,
  x: usize,
  weight: f32,
  threshold: f64,
  iterations: i32,
  scratch: usize,
): void {
  const bytes = <usize>columns * 4;
  const pitch = pitchOf(columns);
  // Masks the last column, whose difference is zero by definition, and the lanes beyond it.
  const inside = scratch;
  const nowhere = inside + pitch;
  const residuals = nowhere + pitch;
  const ring = residuals + <usize>iterations * pitch;
  const count = iterations + 1;
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(inside + i, lanesWithin(bytes - 4 - i));
  }
  if (iterations === 1) {
    clearPlane(pitch, residuals);
    const softness = <f32>((2 * threshold) / DUAL_STEP);
    for (let r = 0; r < rows; r++, x += bytes, out += bytes) {
      const below = r + 1 < rows ? x + bytes : x;
      addTvRowOnce(bytes, out, x, below, residuals, inside, weight, softness);
    }
    return;
  }
  const factor = <f32>(DUAL_STEP / threshold);
  for (let front = 0; front < rows + iterations - 1; front++) {
    if (front < rows) {
      const source = x + <usize>front * bytes;
      const below = front + 1 < rows ? source + bytes : source;
      startRow(bytes, rowAt(ring, front, count, pitch), source, below, inside, factor);
    }
    for (let k = max(1, front - rows + 1); k < min(iterations, front + 2); k++) {
      // On row −1 both masks are off, so that the pass only computes the first row's u.
      const r = front - k;
      const row = rowAt(ring, r, count, pitch);
      const below = rowAt(ring, r + 1, count, pitch);
      const u = residuals + <usize>k * pitch;
      const hasBelow = r >= 0 && r + 1 < rows ? -1 : 0;
      refineTvRow(bytes, row, below, u, r < 0 ? nowhere : inside, hasBelow, DUAL_STEP);
    }
    const done = front - iterations + 1;
    if (done >= 0) {
      const above = rowAt(ring, done - 1, count, pitch);
      addDivergence(
        bytes,
        out + <usize>done * bytes,
        rowAt(ring, done, count, pitch),
        above,
        weight,
      );
    }
  }
}

export function tvValue(rows: i32, columns: i32, x: usize): f64 {
  const bytes = <usize>columns * 4;
  let total = f64x2.splat(0);
  for (let r = 0; r < rows; r++, x += bytes) {
    const below = r + 1 < rows ? x + bytes : x;
    for (let i: usize = 0; i < bytes; i += 16) {
      const here = v128.load(x + i);
      const across = v128.and(f32x4.sub(v128.load(x + i, 4), here), lanesWithin(bytes - 4 - i));
      const norm = inline.always(length(across, f32x4.sub(v128.load(below + i), here)));
      total = inline.always(addWide(total, v128.and(norm, lanesWithin(bytes - i))));
    }
  }
  return totalOf(total);
}
