// Parallel-beam projection as a shear. Each line of a picture is shifted by an amount in proportion
// to its index, and the lines are summed into one profile for each view. A shift is the same along
// a line, so its interpolation needs no gather. Lines go through a band in the cache.
import { transpose } from './lanes/transpose';

/** Zeros on each side of a band's line, in bytes. Four lines' shifts differ by up to four pixels. */
const BAND_MARGIN: usize = 64;

function bandPitch(length: usize): usize {
  return ((4 * length + 15) & ~15) + 2 * BAND_MARGIN;
}

/** A band holds as many lines as a cache line has floats, so that columns are fetched only once. */
export function bandBytes(length: usize): usize {
  return 16 * bandPitch(length);
}

/** Moves a block of 4×4 pixels, as `fillBand` or the other way. */
function moveBlock(
  band: usize,
  pitch: usize,
  picture: usize,
  across: usize,
  along: usize,
  fills: bool,
): void {
  if (along !== 4) {
    if (fills) {
      inline.always(transpose(band, pitch, picture, along));
    } else {
      inline.always(transpose(picture, along, band, pitch));
    }
    return;
  }
  for (let line: usize = 0; line < 4; line++, band += pitch, picture += across) {
    v128.store(fills ? band : picture, v128.load(fills ? picture : band));
  }
}

/** Moves all the whole blocks, in the order in which the picture holds them. */
function moveBlocks(
  length: usize,
  count: usize,
  band: usize,
  picture: usize,
  across: usize,
  along: usize,
  fills: bool,
): void {
  const pitch = bandPitch(length);
  const isByRows = along === 4;
  for (let i: usize = 0; i + 4 <= (isByRows ? count : length); i += 4) {
    for (let j: usize = 0; j + 4 <= (isByRows ? length : count); j += 4) {
      const line = isByRows ? i : j;
      const k = isByRows ? j : i;
      const pixel = picture + line * across + k * along;
      inline.always(moveBlock(band + line * pitch + 4 * k, pitch, pixel, across, along, fills));
    }
  }
}

/**
 * Copies `count` lines from a picture to a band, and zeros after them up to a multiple of four. In
 * the picture, lines are `across` bytes apart and their pixels `along` bytes.
 */
export function fillBand(
  length: usize,
  count: usize,
  band: usize,
  picture: usize,
  across: usize,
  along: usize,
): void {
  band += BAND_MARGIN;
  inline.always(moveBlocks(length, count, band, picture, across, along, true));
  for (let line: usize = 0; line < ((count + 3) & ~3); line++, band += bandPitch(length)) {
    // The last word is cleared to its end, since the adjoint writes there.
    for (let k: usize = line < (count & ~3) ? length & ~3 : 0; k < ((length + 3) & ~3); k++) {
      const isInside = line < count && k < length;
      store<f32>(band + 4 * k, isInside ? load<f32>(picture + line * across + k * along) : 0);
    }
  }
}

/** The reverse of `fillBand`. */
export function emptyBand(
  length: usize,
  count: usize,
  band: usize,
  picture: usize,
  across: usize,
  along: usize,
): void {
  band += BAND_MARGIN;
  inline.always(moveBlocks(length, count, band, picture, across, along, false));
  for (let line: usize = 0; line < count; line++, band += bandPitch(length)) {
    for (let k: usize = line < (count & ~3) ? length & ~3 : 0; k < length; k++) {
      store<f32>(picture + line * across + k * along, load<f32>(band + 4 * k));
    }
  }
}

function between(address: usize, first: v128, second: v128): v128 {
  return f32x4.add(f32x4.mul(first, v128.load(address)), f32x4.mul(second, v128.load(address, 4)));
}

/** out[k] += the sum over four sources of (1 − f)·source[k] + f·source[k + 1], with f by lane. */
function addFour(bytes: usize, out: usize, a: usize, b: usize, c: usize, d: usize, f: v128): void {
  const g = f32x4.sub(f32x4.splat(1), f);
  const fa = f32x4.shuffle(f, f, 0, 0, 0, 0);
  const fb = f32x4.shuffle(f, f, 1, 1, 1, 1);
  const fc = f32x4.shuffle(f, f, 2, 2, 2, 2);
  const fd = f32x4.shuffle(f, f, 3, 3, 3, 3);
  const ga = f32x4.shuffle(g, g, 0, 0, 0, 0);
  const gb = f32x4.shuffle(g, g, 1, 1, 1, 1);
  const gc = f32x4.shuffle(g, g, 2, 2, 2, 2);
  const gd = f32x4.shuffle(g, g, 3, 3, 3, 3);
  for (const end = out + bytes; out < end; out += 16, a += 16, b += 16, c += 16, d += 16) {
    const first = f32x4.add(inline.always(between(a, ga, fa)), inline.always(between(b, gb, fb)));
    const second = f32x4.add(inline.always(between(c, gc, fc)), inline.always(between(d, gd, fd)));
    v128.store(out, f32x4.add(v128.load(out), f32x4.add(first, second)));
  }
}

function fractions(a: f64, b: f64, c: f64, d: f64): v128 {
  return f32x4(<f32>(a - floor(a)), <f32>(b - floor(b)), <f32>(c - floor(c)), <f32>(d - floor(d)));
}

/** A shift's whole pixels, in bytes. */
function whole(shift: f64): usize {
  return 4 * <usize>shift;
}

/**
 * Adds four of a band's lines to each view's profile. Line r is shifted by origin + slope·(line + r), which is
 * positive. Profiles are `pitch` bytes apart, and `slopes` are float64.
 */
export function shearBand(
  length: usize,
  views: usize,
  profiles: usize,
  pitch: usize,
  band: usize,
  slopes: usize,
  origin: f64,
  line: f64,
): void {
  const step = bandPitch(length);
  for (let view: usize = 0; view < views; view++, profiles += pitch) {
    const slope = load<f64>(slopes + 8 * view);
    const a = origin + slope * line;
    const b = origin + slope * (line + 1);
    const c = origin + slope * (line + 2);
    const d = origin + slope * (line + 3);
    const first = whole(min(a, d)) & ~15;
    const source = band + BAND_MARGIN + first - 4;
    addFour(
      4 * length + whole(max(a, d)) - first + 4,
      profiles + first,
      source - whole(a),
      source + step - whole(b),
      source + 2 * step - whole(c),
      source + 3 * step - whole(d),
      f32x4.sub(f32x4.splat(1), fractions(a, b, c, d)),
    );
  }
}

/** The transpose of `shearBand`, added to those lines. `views` is a multiple of four. */
export function unshearBand(
  length: usize,
  views: usize,
  profiles: usize,
  pitch: usize,
  band: usize,
  slopes: usize,
  origin: f64,
  line: f64,
): void {
  for (let view: usize = 0; view < views; view += 4, profiles += 4 * pitch, slopes += 32) {
    for (let r: usize = 0; r < 4; r++) {
      const a = origin + load<f64>(slopes) * (line + <f64>r);
      const b = origin + load<f64>(slopes, 8) * (line + <f64>r);
      const c = origin + load<f64>(slopes, 16) * (line + <f64>r);
      const d = origin + load<f64>(slopes, 24) * (line + <f64>r);
      addFour(
        4 * length,
        band + BAND_MARGIN + r * bandPitch(length),
        profiles + whole(a),
        profiles + pitch + whole(b),
        profiles + 2 * pitch + whole(c),
        profiles + 3 * pitch + whole(d),
        fractions(a, b, c, d),
      );
    }
  }
}

/** The integral, up to `edge`, of the steps whose running totals are at `totals`. */
function integralTo(edge: f64, last: f64, totals: usize): f64 {
  const within: f64 = edge < 0 ? 0 : edge > last ? last : edge;
  const cell = floor(within);
  const address = totals + 8 * <usize>(<i32>cell);
  const before = load<f64>(address);
  return before + (within - cell) * (load<f64>(address, 8) - before);
}

/**
 * out[b] = gain·∫ source from edge + b·spacing to edge + (b + 1)·spacing, where source[m] is the
 * height of a step from m to m + 1. `totals` is room for length + 2 float64 values.
 */
export function rebin(
  count: usize,
  out: usize,
  length: usize,
  source: usize,
  edge: f64,
  spacing: f64,
  gain: f64,
  totals: usize,
): void {
  let total: f64 = 0;
  store<f64>(totals, 0);
  for (let m: usize = 0; m < length; m++) {
    total += <f64>load<f32>(source + 4 * m);
    store<f64>(totals + 8 * m, total, 8);
  }
  store<f64>(totals + 8 * length, total, 8);
  const last = <f64>length;
  let before = inline.always(integralTo(edge, last, totals));
  for (let b: usize = 0; b < count; b++) {
    edge += spacing;
    const after = inline.always(integralTo(edge, last, totals));
    store<f32>(out + 4 * b, <f32>(gain * (after - before)));
    before = after;
  }
}
