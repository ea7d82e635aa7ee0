import type { Arena } from '../arena.ts';
import { type Complex, complexVector } from '../complex.ts';
import type { Plane } from '../space.ts';

/**
 * The orthonormal DFT with both origins at index (rows // 2, columns // 2), NumPy's
 * `fftshift(fft2(ifftshift(x), norm='ortho'))`, is `after` · DFT(`before` · x). So no array is moved.
 */
export interface Centring {
  readonly before: Complex;
  readonly after: Complex;
}

export function centringOf({ rows, columns }: Plane, arena: Arena): Centring {
  /** gain·exp(2πi·c(j − lag·c)/n) along each axis, with c = n // 2. */
  function ramp(lag: number, gain: number): Complex {
    const [down, across] = [rows, columns].map((n) => {
      const turns = Array.from({ length: n }, (_, j) => ((n >> 1) * (j - lag * (n >> 1))) % n);
      const angles = turns.map((turn) => (2 * Math.PI * turn) / n);
      return { cos: angles.map(Math.cos), sin: angles.map(Math.sin) };
    });
    const { real, imaginary } = complexVector(rows * columns, arena);
    for (let row = 0, i = 0; row < rows; row++) {
      const [cos, sin] = [gain * down.cos[row], gain * down.sin[row]];
      for (let column = 0; column < columns; column++, i++) {
        real[i] = cos * across.cos[column] - sin * across.sin[column];
        imaginary[i] = cos * across.sin[column] + sin * across.cos[column];
      }
    }
    return { real, imaginary };
  }
  return { before: ramp(0, 1), after: ramp(1, 1 / Math.sqrt(rows * columns)) };
}
