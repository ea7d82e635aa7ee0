import { quantiles } from '../display-range.ts';
import type { Packed } from './content.ts';

/** Shares of an array's spread: enough to look at, and enough to read values from. */
export const COARSE: number = 1 / 100;
export const FINE: number = 1 / 2000;
const SAMPLED: number = 128;

function base64Of({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString('base64');
}

export function packExactly(values: ArrayLike<number | null>): Packed {
  const floats = Float32Array.from(values, (value) => value ?? Number.NaN);
  return { bytes: 4, low: 0, step: 0, base64: base64Of(floats) };
}

function limitsOf(values: Float32Array): [number, number] {
  let low = Infinity;
  let high = -Infinity;
  for (let at = 0; at < values.length; at++) {
    // Comparisons pass over NaN, which Math.min would spread.
    if (values[at] < low) {
      low = values[at];
    }
    if (values[at] > high) {
      high = values[at];
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

function encode(values: Float32Array, low: number, scale: number, missing: number): Uint16Array {
  const codes = new Uint16Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const code = (values[at] - low) * scale + 0.5;
    codes[at] = code >= 0 ? code | 0 : missing;
  }
  return codes;
}

/**
 * In the fewest bytes whose step is at most `share` of the values' spread, and at most `coarsest`.
 * The spread leaves out the extremes, so that one hot pixel cannot flatten all the others.
 */
export function pack(values: Float32Array, share: number, coarsest: number = Infinity): Packed {
  const [low, high] = limitsOf(values);
  const [bottom, top] = quantiles(values, [0.02, 0.98], SAMPLED);
  const allowed = Math.min(share * (top - bottom), coarsest);
  const bytes = ([1, 2] as const).find((size) => (high - low) / (256 ** size - 2) <= allowed);
  if (!bytes) {
    return { bytes: 4, low: 0, step: 0, base64: base64Of(values) };
  }
  const step = (high - low) / (256 ** bytes - 2);
  const codes = encode(values, low, step > 0 ? 1 / step : 0, 256 ** bytes - 1);
  return { bytes, low, step, base64: base64Of(bytes === 1 ? new Uint8Array(codes) : codes) };
}
