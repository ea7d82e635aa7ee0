// Parallel-beam projection as a shear. Each line of a picture is shifted by an amount in proportion
// to its index, and the lines are summed into one profile for each view. A shift is the same along
// a line, so its interpolation needs no gather.

/** The lines, or the views, that one pass sums. */
const TERMS: usize = 16;
/** For each term, where its source lies, and then its weight. */
const SOURCES: usize = memory.data(128, 16);
const WEIGHTS: usize = 4 * TERMS;

/** Each lane gets the value before it. */
function delayed(earlier: v128, word: v128): v128 {
  return f32x4.shuffle(earlier, word, 3, 4, 5, 6);
}

/**
 * out[k] += Σ (1 − w)·source[k] + w·source[k − 1] over `count` terms, up to a multiple of 16 values.
 * With S = Σ source and Q = Σ w·source, that is S[k] − Q[k] + Q[k − 1], which loads each value once.
 */
function addTerms(bytes: usize, out: usize, count: usize): void {
  const end = SOURCES + 4 * count;
  let earlier = f32x4.splat(0);
  for (let term = SOURCES; term < end; term += 4) {
    const word = v128.load(load<usize>(term) - 16);
    earlier = f32x4.add(earlier, f32x4.mul(v128.load32_splat(term, WEIGHTS), word));
  }
  for (let i: usize = 0; i < bytes; i += 64) {
    let s0 = v128.load(out + i);
    let s1 = v128.load(out + i, 16);
    let s2 = v128.load(out + i, 32);
    let s3 = v128.load(out + i, 48);
    let q0 = f32x4.splat(0);
    let q1 = q0;
    let q2 = q0;
    let q3 = q0;
    for (let term = SOURCES; term < end; term += 4) {
      const source = load<usize>(term) + i;
      const weight = v128.load32_splat(term, WEIGHTS);
      const a = v128.load(source);
      const b = v128.load(source, 16);
      const c = v128.load(source, 32);
      const d = v128.load(source, 48);
      s0 = f32x4.add(s0, a);
      s1 = f32x4.add(s1, b);
      s2 = f32x4.add(s2, c);
      s3 = f32x4.add(s3, d);
      q0 = f32x4.add(q0, f32x4.mul(weight, a));
      q1 = f32x4.add(q1, f32x4.mul(weight, b));
      q2 = f32x4.add(q2, f32x4.mul(weight, c));
      q3 = f32x4.add(q3, f32x4.mul(weight, d));
    }
    v128.store(out + i, f32x4.add(f32x4.sub(s0, q0), delayed(earlier, q0)));
    v128.store(out + i, f32x4.add(f32x4.sub(s1, q1), delayed(q0, q1)), 16);
    v128.store(out + i, f32x4.add(f32x4.sub(s2, q2), delayed(q1, q2)), 32);
    v128.store(out + i, f32x4.add(f32x4.sub(s3, q3), delayed(q2, q3)), 48);
    earlier = q3;
  }
}

/** The addresses of four arrays that lie `pitch` bytes apart. */
function fourFrom(first: usize, pitch: usize): v128 {
  return i32x4.add(i32x4.splat(<i32>first), i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(<i32>pitch)));
}

/** Of a whole number of values. */
function bytesOf(whole: v128): v128 {
  return i32x4.shl(i32x4.trunc_sat_f32x4_s(whole), 2);
}

/**
 * Adds a band's `count` lines to each view's profile. Line r is shifted by slope·(line + r) from
 * `profiles`, which is the place in the first profile of a line that is not shifted.
 */
export function shearBand(
  length: usize,
  count: usize,
  band: usize,
  bandPitch: usize,
  views: usize,
  profiles: usize,
  pitch: usize,
  slopes: usize,
  line: f32,
): void {
  for (let view: usize = 0; view < views; view++, profiles += pitch) {
    const slope = load<f32>(slopes + 4 * view);
    const top = <isize>floor(slope * line);
    const bottom = <isize>floor(slope * (line + <f32>(count - 1)));
    const first = <usize>(4 * min(top, bottom));
    for (let r: usize = 0; r < count; r += 4) {
      const lines = f32x4.add(f32x4.splat(line + <f32>r), f32x4(0, 1, 2, 3));
      const shifts = f32x4.mul(f32x4.splat(slope), lines);
      const whole = f32x4.floor(shifts);
      const starts = fourFrom(band + r * bandPitch + first, bandPitch);
      v128.store(SOURCES + 4 * r, i32x4.sub(starts, bytesOf(whole)));
      v128.store(SOURCES + 4 * r, f32x4.sub(shifts, whole), WEIGHTS);
    }
    addTerms(4 * (length + <usize>abs(top - bottom) + 1), profiles + first, count);
  }
}

/** The transpose of `shearBand`, added to those lines. It spoils the zeros after them. */
export function unshearBand(
  length: usize,
  count: usize,
  band: usize,
  bandPitch: usize,
  views: usize,
  profiles: usize,
  pitch: usize,
  slopes: usize,
  line: f32,
): void {
  for (let first: usize = 0; first < views; first += TERMS) {
    const terms = min(TERMS, views - first);
    for (let r: usize = 0; r < count; r++) {
      for (let k: usize = 0; k < terms; k += 4) {
        const shifts = f32x4.mul(v128.load(slopes + 4 * (first + k)), f32x4.splat(line + <f32>r));
        const whole = f32x4.add(f32x4.floor(shifts), f32x4.splat(1));
        const starts = fourFrom(profiles + (first + k) * pitch, pitch);
        v128.store(SOURCES + 4 * k, i32x4.add(starts, bytesOf(whole)));
        v128.store(SOURCES + 4 * k, f32x4.sub(whole, shifts), WEIGHTS);
      }
      addTerms(4 * length, band + r * bandPitch, terms);
    }
  }
}
