// The clean value given a noisy one, under a mixture of Gaussians, for an interleaved batch.
import { addProduct, groupProduct } from './batch/product';
import { expLess } from './counts/elementary';

/**
 * A component's record is the addresses of V and Vᵀ (0 for a diagonal covariance), its log height,
 * and for each coordinate its mean, 1/(λ + σ²) and λ/(λ + σ²).
 */
const HEADER: usize = 12;
const ENTRY: usize = 12;

/** out = the component's own denoised x. Returns its log density at x. */
function denoiseByComponent(size: usize, out: usize, x: usize, record: usize, work: usize): v128 {
  const axes = <usize>load<u32>(record);
  const entries = record + HEADER;
  const bytes = size * 16;
  for (let i: usize = 0, entry = entries; i < bytes; i += 16, entry += ENTRY) {
    v128.store(out + i, f32x4.sub(v128.load(x + i), v128.load32_splat(entry)));
  }
  const scores = axes ? work : out;
  if (axes) {
    inline.always(groupProduct(size, size, scores, axes, out));
  }
  let squares = f32x4.splat(0);
  for (let i: usize = 0, entry = entries; i < bytes; i += 16, entry += ENTRY) {
    const score = v128.load(scores + i);
    squares = addProduct(squares, f32x4.mul(score, v128.load32_splat(entry, 4)), score);
    v128.store(scores + i, f32x4.mul(score, v128.load32_splat(entry, 8)));
  }
  if (axes) {
    inline.always(groupProduct(size, size, out, <usize>load<u32>(record, 4), scores));
  }
  for (let i: usize = 0, entry = entries; i < bytes; i += 16, entry += ENTRY) {
    v128.store(out + i, f32x4.add(v128.load(out + i), v128.load32_splat(entry)));
  }
  return addProduct(v128.load32_splat(record, 8), f32x4.splat(-0.5), squares);
}

/** Turns log densities into responsibilities. */
function normalise(bytes: usize, shares: usize): void {
  let peak = v128.load(shares);
  for (let k: usize = 16; k < bytes; k += 16) {
    peak = f32x4.pmax(peak, v128.load(shares + k));
  }
  let total = f32x4.splat(0);
  for (let k: usize = 0; k < bytes; k += 16) {
    const gap = f32x4.sub(v128.load(shares + k), peak);
    // Smaller shares change nothing, and their products would be slow denormals.
    const share = v128.andnot(inline.always(expLess(gap, 0)), f32x4.lt(gap, f32x4.splat(-40)));
    v128.store(shares + k, share);
    total = f32x4.add(total, share);
  }
  for (let k: usize = 0; k < bytes; k += 16) {
    v128.store(shares + k, f32x4.div(v128.load(shares + k), total));
  }
}

/** out = share·(own + gap·gapᵀ), added to what is there unless `isFirst`. */
function addCovariance(
  bytes: usize,
  out: usize,
  own: usize,
  gap: usize,
  share: v128,
  isFirst: bool,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const left = v128.load(gap + i);
    for (let j: usize = 0; j < bytes; j += 16, out += 16, own += 4) {
      const term = addProduct(v128.load32_splat(own), left, v128.load(gap + j));
      v128.store(out, addProduct(isFirst ? f32x4.splat(0) : v128.load(out), share, term));
    }
  }
}

/**
 * out = the conditional mean. Unless `covariances` is 0 it gets the conditional covariance, from the
 * components' `own`. `work` holds (components + 1)·size + components words.
 */
export function denoiseMixture(
  groups: usize,
  size: usize,
  components: usize,
  out: usize,
  covariances: usize,
  x: usize,
  records: usize,
  own: usize,
  work: usize,
): void {
  const bytes = size * 16;
  const means = work + bytes;
  const shares = means + components * bytes;
  for (let group: usize = 0; group < groups; group++, x += bytes, out += bytes) {
    for (let k: usize = 0; k < components; k++) {
      const record = records + k * (HEADER + size * ENTRY);
      v128.store(shares + k * 16, denoiseByComponent(size, means + k * bytes, x, record, work));
    }
    normalise(components * 16, shares);
    for (let i: usize = 0; i < bytes; i += 16) {
      let sum = f32x4.splat(0);
      for (let k: usize = 0; k < components; k++) {
        sum = addProduct(sum, v128.load(shares + k * 16), v128.load(means + k * bytes + i));
      }
      v128.store(out + i, sum);
    }
    for (let k: usize = 0; covariances && k < components; k++) {
      for (let i: usize = 0; i < bytes; i += 16) {
        v128.store(work + i, f32x4.sub(v128.load(means + k * bytes + i), v128.load(out + i)));
      }
      const target = covariances + group * bytes * size;
      const share = v128.load(shares + k * 16);
      addCovariance(bytes, target, own + k * size * size * 4, work, share, k === 0);
    }
  }
}
