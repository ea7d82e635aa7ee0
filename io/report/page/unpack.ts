import type { Packed } from '../content.ts';

export function unpack({ bytes, low, step, base64 }: Packed): Float32Array {
  const text = atob(base64);
  const raw = new Uint8Array(text.length);
  for (let at = 0; at < raw.length; at++) {
    raw[at] = text.charCodeAt(at);
  }
  if (bytes === 4) {
    return new Float32Array(raw.buffer);
  }
  const codes = bytes === 1 ? raw : new Uint16Array(raw.buffer);
  const missing = 256 ** bytes - 1;
  const values = new Float32Array(codes.length);
  for (let at = 0; at < codes.length; at++) {
    values[at] = codes[at] === missing ? Number.NaN : low + codes[at] * step;
  }
  return values;
}
