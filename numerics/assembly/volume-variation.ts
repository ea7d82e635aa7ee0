// Isotropic total variation of a volume, whose differences along each axis have a weight.
//
// As in total-variation.ts, all the iterations of the prox run in one sweep, each a plane behind
// the one before it. The dual field is stored times its axis's weight, so its divergence needs none.
import { clearPlane } from './convolution';
import { lanesWithin, storeWithin } from './lanes/store';
import { addWide, totalOf } from './lanes/sum';

/** A record holds four voxels of one row: the dual field across, down and deep, then τx/t. */
const RECORD: usize = 64;
const DOWN: usize = 16;
const DEEP: usize = 32;
const SCALED: usize = 48;

function length(across: v128, down: v128, deep: v128): v128 {
  const flat = f32x4.add(f32x4.mul(across, across), f32x4.mul(down, down));
  return f32x4.sqrt(f32x4.add(flat, f32x4.mul(deep, deep)));
}

function shrinkage(across: v128, down: v128, deep: v128): v128 {
  const one = f32x4.splat(1);
  return f32x4.div(one, f32x4.add(one, inline.always(length(across, down, deep))));
}

/** At a record, given the field across of the four voxels before, and the field deep in front. */
function divergence(record: usize, above: usize, before: v128, deepInFront: v128): v128 {
  const across = v128.load(record);
  const along = f32x4.sub(across, f32x4.shuffle(before, across, 3, 4, 5, 6));
  const down = f32x4.sub(v128.load(record, DOWN), v128.load(above, DOWN));
  return f32x4.add(f32x4.add(along, down), f32x4.sub(v128.load(record, DEEP), deepInFront));
}

/** The first iteration on a row, from a field of zeros. At a far face, the neighbour is `x` itself. */
export function startVolumeRow(
  bytes: usize,
  row: usize,
  x: usize,
  below: usize,
  behind: usize,
  inside: usize,
  downWeight: f32,
  deepWeight: f32,
  factor: f32,
): void {
  const scale = f32x4.splat(factor);
  const downs = f32x4.splat(downWeight);
  const deeps = f32x4.splat(deepWeight);
  for (let i: usize = 0; i < bytes; i += 16, row += RECORD) {
    const here = v128.load(x + i);
    const acrosses = v128.load(inside + i);
    const across = f32x4.mul(acrosses, f32x4.mul(scale, f32x4.sub(here, v128.load(x + i, 4))));
    const down = f32x4.mul(downs, f32x4.mul(scale, f32x4.sub(here, v128.load(below + i))));
    const deep = f32x4.mul(deeps, f32x4.mul(scale, f32x4.sub(here, v128.load(behind + i))));
    const shrink = inline.always(shrinkage(across, down, deep));
    v128.store(row, f32x4.mul(f32x4.mul(acrosses, across), shrink));
    v128.store(row, f32x4.mul(f32x4.mul(downs, down), shrink), DOWN);
    v128.store(row, f32x4.mul(f32x4.mul(deeps, deep), shrink), DEEP);
    v128.store(row, f32x4.mul(here, scale), SCALED);
  }
}

/** u = τ(div p − x/t) on a row of the first plane. */
function firstResidual(bytes: usize, u: usize, row: usize, tau: f32): void {
  let before = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16, row += RECORD) {
    const flow = inline.always(divergence(row, row - 4 * bytes, before, f32x4.splat(0)));
    v128.store(u + i, f32x4.sub(f32x4.mul(f32x4.splat(tau), flow), v128.load(row, SCALED)));
    before = v128.load(row);
  }
}

/**
 * A later iteration on a row: p ← (p + w)/(1 + |w|), with w = ∇u. `u` holds this plane's values on
 * entry, and the next plane's on return. It is exported to keep it a function of its own.
 */
export function refineVolumeRow(
  bytes: usize,
  row: usize,
  behind: usize,
  u: usize,
  below: usize,
  inside: usize,
  downWeight: f32,
  deepWeight: f32,
  tau: f32,
): void {
  const step = f32x4.splat(tau);
  const downs = f32x4.splat(downWeight);
  const deeps = f32x4.splat(deepWeight);
  const end = u + bytes;
  let above = behind - 4 * bytes;
  let before = f32x4.splat(0);
  do {
    const oldDeep = v128.load(row, DEEP);
    const flow = inline.always(divergence(behind, above, before, oldDeep));
    const next = f32x4.sub(f32x4.mul(step, flow), v128.load(behind, SCALED));
    before = v128.load(behind);
    const here = v128.load(u);
    const acrosses = v128.load(inside);
    const across = f32x4.mul(acrosses, f32x4.sub(v128.load(u, 4), here));
    const down = f32x4.mul(downs, f32x4.sub(v128.load(below), here));
    const deep = f32x4.mul(deeps, f32x4.sub(next, here));
    const shrink = inline.always(shrinkage(across, down, deep));
    v128.store(u, next);
    v128.store(row, f32x4.mul(f32x4.add(v128.load(row), f32x4.mul(acrosses, across)), shrink));
    v128.store(
      row,
      f32x4.mul(f32x4.add(v128.load(row, DOWN), f32x4.mul(downs, down)), shrink),
      DOWN,
    );
    v128.store(row, f32x4.mul(f32x4.add(oldDeep, f32x4.mul(deeps, deep)), shrink), DEEP);
    row += RECORD;
    behind += RECORD;
    above += RECORD;
    inside += 16;
    below += 16;
    u += 16;
  } while (u < end);
}

function addDivergence(bytes: usize, out: usize, row: usize, front: usize, weight: f32): void {
  const scale = f32x4.splat(weight);
  const pitch: usize = 4 * ((bytes + 15) & ~15);
  let before = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16, row += RECORD, front += RECORD) {
    const flow = inline.always(divergence(row, row - pitch, before, v128.load(front, DEEP)));
    const sum = f32x4.add(v128.load(out + i), f32x4.mul(scale, flow));
    inline.always(storeWithin(out + i, sum, bytes - i));
    before = v128.load(row);
  }
}

/**
 * A lone iteration on a row, as in `addTvRowOnce`. `above` and `front` hold the field of the row and
 * the plane before on entry, and this row's on return.
 */
export function addVolumeRowOnce(
  bytes: usize,
  out: usize,
  x: usize,
  below: usize,
  behind: usize,
  above: usize,
  front: usize,
  inside: usize,
  downWeight: f32,
  deepWeight: f32,
  weight: f32,
  softness: f32,
): void {
  const downs = f32x4.splat(downWeight);
  const deeps = f32x4.splat(deepWeight);
  const weights = f32x4.splat(weight);
  const soft = f32x4.splat(softness);
  let before = f32x4.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const here = v128.load(x + i);
    const acrosses = v128.load(inside + i);
    const right = f32x4.mul(acrosses, f32x4.sub(here, v128.load(x + i, 4)));
    const lower = f32x4.mul(downs, f32x4.sub(here, v128.load(below + i)));
    const deeper = f32x4.mul(deeps, f32x4.sub(here, v128.load(behind + i)));
    const norm = inline.always(length(right, lower, deeper));
    const shrink = f32x4.div(weights, f32x4.pmax(soft, norm));
    const across = f32x4.mul(f32x4.mul(acrosses, right), shrink);
    const down = f32x4.mul(f32x4.mul(downs, lower), shrink);
    const deep = f32x4.mul(f32x4.mul(deeps, deeper), shrink);
    const along = f32x4.sub(across, f32x4.shuffle(before, across, 3, 4, 5, 6));
    const flat = f32x4.add(along, f32x4.sub(down, v128.load(above + i)));
    const flow = f32x4.add(flat, f32x4.sub(deep, v128.load(front + i)));
    v128.store(above + i, down);
    v128.store(front + i, deep);
    inline.always(storeWithin(out + i, f32x4.add(v128.load(out + i), flow), bytes - i));
    before = across;
  }
}

/** A scratch row's bytes: whole SIMD words. */
function pitchOf(columns: i32): usize {
  return ((<usize>columns + 3) & ~3) * 4;
}

/** Each plane of the scratch has a row of zeros before it, which its first row looks up at. */
export function volumeTvScratchBytes(rows: i32, columns: i32, iterations: i32): f64 {
  return <f64>pitchOf(columns) * (rows + 1) * (iterations + 4 * (iterations + 2) + 1);
}

/** The first row of plane `index` of the dual field. The plane before the volume is zeros. */
function planeAt(ring: usize, index: i32, count: i32, area: usize): usize {
  return ring + <usize>(index < 0 ? count : index % count) * 4 * area;
}

/**
 * out += weight · div p, where x − threshold · div p is the prox of threshold · TV at x after
 * `iterations` cold iterations of step τ. `scratch` starts as zeros, and serves one shape and count.
 */
export function addVolumeTvGradient(
  planes: i32,
  rows: i32,
  columns: i32,
  deep: f32,
  down: f32,
  across: f32,
  out: usize,
  x: usize,
  weight: f32,
  threshold: f64,
  tau: f32,
  iterations: i32,
  scratch: usize,
): void {
  const bytes = <usize>columns * 4;
  const planeBytes = bytes * <usize>rows;
  const pitch = pitchOf(columns);
  const area = pitch * <usize>(rows + 1);
  // The weights across, which are zero in the last column and the lanes beyond it.
  const inside = scratch;
  const ring = scratch + <usize>iterations * area + 4 * pitch;
  const count = iterations + 1;
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(inside + i, v128.and(f32x4.splat(across), lanesWithin(bytes - 4 - i)));
  }
  if (iterations === 1) {
    // The last row of a plane leaves zeros above the first row of the next.
    const above = scratch + pitch;
    clearPlane(area, above);
    const softness = <f32>((2 * threshold) / tau);
    for (let line = 0; line < planes * rows; line++, x += bytes, out += bytes) {
      const r = line % rows;
      const below = r + 1 < rows ? x + bytes : x;
      const behind = line + rows < planes * rows ? x + planeBytes : x;
      const front = above + <usize>(r + 1) * pitch;
      addVolumeRowOnce(
        bytes,
        out,
        x,
        below,
        behind,
        above,
        front,
        inside,
        down,
        deep,
        weight,
        softness,
      );
    }
    return;
  }
  const factor = <f32>(tau / threshold);
  for (let front = 0; front < planes + iterations - 1; front++) {
    if (front < planes) {
      let row = planeAt(ring, front, count, area);
      let source = x + <usize>front * planeBytes;
      const depth: usize = front + 1 < planes ? planeBytes : 0;
      for (let r = 0; r < rows; r++, row += 4 * pitch, source += bytes) {
        const below = r + 1 < rows ? source + bytes : source;
        startVolumeRow(bytes, row, source, below, source + depth, inside, down, deep, factor);
      }
    }
    for (let k = max(1, front - planes + 1); k < min(iterations, front + 2); k++) {
      const z = front - k;
      const isLast = z + 1 === planes;
      let row = planeAt(ring, z, count, area);
      let behind = planeAt(ring, isLast ? z : z + 1, count, area);
      let u = scratch + <usize>k * area;
      for (let r = 0; r < rows; r++, row += 4 * pitch, behind += 4 * pitch, u += pitch) {
        if (z < 0) {
          firstResidual(pitch, u, behind, tau);
        } else {
          const below = r + 1 < rows ? u + pitch : u;
          refineVolumeRow(pitch, row, behind, u, below, inside, down, isLast ? 0 : deep, tau);
        }
      }
    }
    const done = front - iterations + 1;
    if (done >= 0) {
      let row = planeAt(ring, done, count, area);
      let before = planeAt(ring, done - 1, count, area);
      let target = out + <usize>done * planeBytes;
      for (let r = 0; r < rows; r++, row += 4 * pitch, before += 4 * pitch, target += bytes) {
        addDivergence(bytes, target, row, before, weight);
      }
    }
  }
}

export function volumeTvValue(
  planes: i32,
  rows: i32,
  columns: i32,
  deep: f32,
  down: f32,
  across: f32,
  x: usize,
): f64 {
  const bytes = <usize>columns * 4;
  let total = f64x2.splat(0);
  for (let line = 0; line < planes * rows; line++, x += bytes) {
    const below = (line + 1) % rows > 0 ? x + bytes : x;
    const behind = line + rows < planes * rows ? x + bytes * <usize>rows : x;
    for (let i: usize = 0; i < bytes; i += 16) {
      const here = v128.load(x + i);
      const step = v128.and(f32x4.sub(v128.load(x + i, 4), here), lanesWithin(bytes - 4 - i));
      const norm = inline.always(
        length(
          f32x4.mul(f32x4.splat(across), step),
          f32x4.mul(f32x4.splat(down), f32x4.sub(v128.load(below + i), here)),
          f32x4.mul(f32x4.splat(deep), f32x4.sub(v128.load(behind + i), here)),
        ),
      );
      total = inline.always(addWide(total, v128.and(norm, lanesWithin(bytes - i))));
    }
  }
  return totalOf(total);
}
