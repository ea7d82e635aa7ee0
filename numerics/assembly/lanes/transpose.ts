/** Transposes a block of 4×4 floats. Pitches are the bytes between rows. */
export function transpose(out: usize, outPitch: usize, x: usize, pitch: usize): void {
  const a = v128.load(x);
  const b = v128.load(x + pitch);
  const c = v128.load(x + 2 * pitch);
  const d = v128.load(x + 3 * pitch);
  const abLow = f32x4.shuffle(a, b, 0, 4, 1, 5);
  const abHigh = f32x4.shuffle(a, b, 2, 6, 3, 7);
  const cdLow = f32x4.shuffle(c, d, 0, 4, 1, 5);
  const cdHigh = f32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(out, i64x2.shuffle(abLow, cdLow, 0, 2));
  v128.store(out + outPitch, i64x2.shuffle(abLow, cdLow, 1, 3));
  v128.store(out + 2 * outPitch, i64x2.shuffle(abHigh, cdHigh, 0, 2));
  v128.store(out + 3 * outPitch, i64x2.shuffle(abHigh, cdHigh, 1, 3));
}
