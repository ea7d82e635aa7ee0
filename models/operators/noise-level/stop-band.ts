// The noise level of a blurred picture, from the frequencies that its kernel suppresses.
import { Arena, type Vector } from '../../../numerics/arena.ts';
import { impulseResponse } from '../../../numerics/convolution/circulant.ts';
import { areaOf } from '../../../numerics/convolution/plan.ts';
import type { AnyStencil } from '../../../numerics/convolution/stencil.ts';
import { complexTransform } from '../../../numerics/fourier/complex.ts';
import type { Plane, Space } from '../../../numerics/space.ts';
import { flatPatchNoise } from './flat-patches.ts';

/** A central crop of this many pixels fixes the level to well within 1%. */
const MOST_PIXELS: number = 2 ** 18;
/** Of that size. A volume's planes are taken like channels. */
const MOST_PLANES: number = 3;
/** The share of the frequencies that is used, those with the least signal. */
const QUIET_SHARE: number = 0.3;
const LEAST_FREQUENCIES: number = 32;
const LEAST_NOISE_SHARE: number = 0.75;
const FIT_STEPS: number = 20;

/** The squared magnitudes of the DFTs of some planes, which `write` supplies, averaged. */
function meanPower(
  grid: Plane,
  planes: number,
  write: (out: Vector, plane: number) => void,
): Float64Array {
  return Arena.scoped((scratch) => {
    const transform = complexTransform([grid.rows, grid.columns], scratch);
    const [real, imaginary] = [0, 1].map(() => scratch.vector(areaOf(grid)));
    let power = new Float64Array(real.length);
    for (let plane = 0; plane < planes; plane++) {
      write(real.fill(0), plane);
      transform(real, imaginary.fill(0));
      power = power.map((sum, i) => sum + (real[i] ** 2 + imaginary[i] ** 2) / planes);
    }
    return power;
  });
}

/** Hann's window, scaled to a unit sum of squares. It keeps the edges out of the spectrum. */
function taper(length: number): Float64Array {
  const window = new Float64Array(length).map(
    (_, i) => Math.sin((Math.PI * (i + 0.5)) / length) ** 2,
  );
  const norm = Math.sqrt(window.reduce((sum, w) => sum + w * w, 0));
  return window.map((w) => w / norm);
}

function periodogram(y: Float32Array, picture: Plane, grid: Plane): Float64Array {
  const down = taper(grid.rows);
  const across = taper(grid.columns);
  const top = Math.floor((picture.rows - grid.rows) / 2);
  const left = Math.floor((picture.columns - grid.columns) / 2);
  const planes = y.length / areaOf(picture);
  const used = Math.min(planes, Math.ceil((MOST_PLANES * MOST_PIXELS) / areaOf(grid)));
  return meanPower(grid, used, (out, k) => {
    const channel = Math.floor(((k + 0.5) * planes) / used);
    for (let row = 0; row < grid.rows; row++) {
      const start = (channel * picture.rows + top + row) * picture.columns + left;
      for (let column = 0; column < grid.columns; column++) {
        out[row * grid.columns + column] = down[row] * across[column] * y[start + column];
      }
    }
  });
}

/** Up to a factor, the periodogram of a blurred picture whose power falls as 1/frequency². */
function expectedSignal(stencil: AnyStencil, grid: Plane): Float64Array {
  const { rows, columns } = grid;
  const frequency = (index: number, length: number): number =>
    Math.min(index, length - index) / length;
  const layerOf = (plane: number): AnyStencil => {
    const weights = stencil.weights.subarray(plane * areaOf(stencil));
    return { ...stencil, planes: 1, weights };
  };
  const signal = meanPower(grid, stencil.planes ?? 1, (out, plane) =>
    impulseResponse(layerOf(plane), grid, out),
  ).map(
    (gain, i) =>
      gain / (frequency(Math.floor(i / columns), rows) ** 2 + frequency(i % columns, columns) ** 2),
  );
  signal[0] = Number.POSITIVE_INFINITY;
  // The taper leaks a sixth of each frequency's power to either side, along each axis.
  const leak = (power: Float64Array, step: number): Float64Array =>
    power.map(
      (own, i) =>
        (4 * own +
          power[(i + step) % power.length] +
          power[(i + power.length - step) % power.length]) /
        6,
    );
  return leak(leak(signal, 1), columns);
}

/**
 * Whittle's fit of power = floor + slope·signal, by reweighted least squares: a periodogram's
 * standard deviation is its mean. Returns the floor, and its share of a quiet frequency's power.
 */
function fitFloor(signal: Float64Array, power: Float64Array): { floor: number; share: number } {
  const level = power.reduce((sum, value) => sum + value) / power.length;
  let floor = level;
  let slope = 0;
  for (let step = 0; step < FIT_STEPS; step++) {
    let [total, s, p, ss, sp] = [0, 0, 0, 0, 0];
    for (let i = 0; i < power.length; i++) {
      const weight = (level / (floor + slope * signal[i])) ** 2;
      total += weight;
      s += weight * signal[i];
      p += weight * power[i];
      ss += weight * signal[i] ** 2;
      sp += weight * signal[i] * power[i];
    }
    slope = Math.max(0, (total * sp - s * p) / (total * ss - s * s) || 0);
    floor = Math.max(floor / 4, (p - slope * s) / total);
  }
  const typical = signal.toSorted()[Math.floor(signal.length / 10)];
  return { floor, share: floor / (floor + slope * typical) };
}

export function stopBandNoise(
  y: Float32Array,
  space: Space,
  stencil: AnyStencil,
): number | undefined {
  const picture = { rows: space.extent.at(-2) ?? 1, columns: space.extent.at(-1) ?? 1 };
  const rows = Math.min(picture.rows, Math.sqrt(MOST_PIXELS));
  const grid = { rows, columns: Math.min(picture.columns, Math.floor(MOST_PIXELS / rows)) };
  const signal = expectedSignal(stencil, grid);
  const threshold = signal.toSorted()[Math.floor(QUIET_SHARE * signal.length)];
  const isQuiet = (_: number, i: number): boolean => signal[i] < threshold;
  const flat = flatPatchNoise(y, space);
  const quiet = signal.filter(isQuiet);
  if (flat === undefined || quiet.length < LEAST_FREQUENCIES) {
    return flat;
  }
  const { floor, share } = fitFloor(quiet, periodogram(y, picture, grid).filter(isQuiet));
  // A mild blur leaves signal at every frequency, and the floor is then an extrapolation.
  return share > LEAST_NOISE_SHARE ? Math.sqrt(floor) : flat;
}
