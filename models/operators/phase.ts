import { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import {
  type Complex,
  complexVector,
  magnitude,
  setMagnitude,
  timesConjugate,
} from '../../numerics/complex.ts';
import { InputError } from '../../numerics/failure.ts';
import { centringOf } from '../../numerics/fourier/centred.ts';
import { type ComplexTransform, complexTransform } from '../../numerics/fourier/complex.ts';
import { describeExcess } from '../../numerics/limits.ts';
import { channelOf, type Plane, planeOf, type Space, shapeOf } from '../../numerics/space.ts';
import { multiply, scale } from '../../numerics/vector.ts';
import {
  noAdjoint,
  type Operator,
  type OperatorContext,
  type OperatorDefinition,
} from './operator.ts';

const options = z.strictObject({
  kind: z.literal('phase'),
  oversampling: z
    .number()
    .min(1)
    .max(8)
    .default(2)
    .describe("the observation's side over the picture's, which is padded with zeros"),
});

/** The start's iterations: at most this many, and this many pixels' worth. */
const MOST_ITERATIONS: number = 400;
const START_PIXELS: number = 2 ** 23;
/** β of the hybrid input-output algorithm. */
const FEEDBACK: number = 0.9;

function spacesOf(oversampling: number, { given }: OperatorContext): [Space, Space] {
  const resized = (space: Space, ratio: number): Space => ({
    ...space,
    extent: space.extent.map((length) => Math.max(1, Math.round(length * ratio))),
  });
  if ('observation' in given) {
    return [resized(given.observation, 1 / oversampling), given.observation];
  }
  const range = resized(given.picture, oversampling);
  const excess = describeExcess(shapeOf(range));
  if (excess) {
    throw new InputError('operator.oversampling', `the observation ${excess}`);
  }
  return [given.picture, range];
}

/** The spectrum of one channel. Where the picture lies in the padding changes no magnitude. */
class Diffraction {
  /** A picture with its padding. */
  private readonly frame: Vector;
  private readonly wave: Complex;
  private readonly ramp: Complex;
  private readonly transform: ComplexTransform;
  private readonly gain: number;

  constructor(
    private readonly picture: Plane,
    private readonly padded: Plane,
    arena: Arena,
  ) {
    const area = padded.rows * padded.columns;
    this.frame = arena.vector(area);
    this.wave = complexVector(area, arena);
    this.ramp = centringOf(padded, arena).before;
    this.transform = complexTransform([padded.rows, padded.columns], arena);
    this.gain = 1 / Math.sqrt(area);
  }

  forward(x: Vector, out: Vector): void {
    this.pad(x);
    this.propagate();
    magnitude(out, this.wave);
    scale(out, this.gain, out);
  }

  /** It reuses the wave that `forward` left, if that was of this x. */
  vjp(x: Vector, cotangent: Vector, out: Vector, hasWave: boolean): void {
    if (!hasWave) {
      this.pad(x);
      this.propagate();
    }
    this.crop(this.withMagnitudes(cotangent), out);
  }

  /** Fienup's (1982) hybrid input-output algorithm, for a picture that is not negative. */
  start(y: Vector, out: Vector): void {
    const { frame, picture, padded } = this;
    // A symmetric guess would stay torn between the picture and its half turn.
    this.pad(out.fill(1).fill(2, 0, out.length >> 1));
    this.propagate();
    frame.set(this.withMagnitudes(y));
    const iterations = Math.min(MOST_ITERATIONS, Math.ceil(START_PIXELS / frame.length));
    for (let k = 0; k < iterations; k++) {
      this.propagate();
      const fitted = this.withMagnitudes(y);
      for (let row = 0, i = 0; row < padded.rows; row++) {
        const inside = row < picture.rows ? picture.columns : 0;
        for (let column = 0; column < padded.columns; column++, i++) {
          frame[i] =
            column < inside && fitted[i] >= 0 ? fitted[i] : frame[i] - FEEDBACK * fitted[i];
        }
      }
    }
    this.propagate();
    this.crop(this.withMagnitudes(y), out);
  }

  private pad(x: Vector): void {
    const { rows, columns } = this.picture;
    this.frame.fill(0);
    for (let row = 0; row < rows; row++) {
      this.frame.set(x.subarray(row * columns, (row + 1) * columns), row * this.padded.columns);
    }
  }

  private crop(whole: Vector, out: Vector): void {
    const { rows, columns } = this.picture;
    for (let row = 0, at = 0; row < rows; row++, at += this.padded.columns) {
      out.set(whole.subarray(at, at + columns), row * columns);
    }
  }

  private propagate(): void {
    const { wave, ramp, frame } = this;
    multiply(wave.real, frame, ramp.real);
    multiply(wave.imaginary, frame, ramp.imaginary);
    this.transform(wave.real, wave.imaginary);
  }

  /** The real part of the array whose spectrum has the wave's phases and these magnitudes. */
  private withMagnitudes(lengths: Vector): Vector {
    const { wave } = this;
    setMagnitude(wave, lengths);
    this.transform(wave.imaginary, wave.real);
    timesConjugate(wave, wave, this.ramp);
    scale(wave.real, this.gain, wave.real);
    return wave.real;
  }
}

/** A real picture has equal magnitudes at k and −k (Friedel's law), so they differ by noise alone. */
function mirrorNoise(y: Vector, { rows, columns }: Plane): number | undefined {
  const mirror = (index: number, length: number): number => (2 * (length >> 1) - index) % length;
  let [sum, count, energy] = [0, 0, 0];
  for (let i = 0; i < y.length; i++) {
    const row = Math.floor(i / columns) % rows;
    const column = i % columns;
    const twin = i + (mirror(row, rows) - row) * columns + mirror(column, columns) - column;
    if (twin > i) {
      sum += (y[i] - y[twin]) ** 2;
      energy += y[i] ** 2;
      count++;
    }
  }
  // A pattern that was made symmetric differs only by rounding.
  return count >= 8 && sum > 1e-11 * energy ? Math.sqrt(sum / (2 * count)) : undefined;
}

/** y = |F(x, padded with zeros)| in each channel, with F the centred orthonormal DFT. */
export const phase: OperatorDefinition<typeof options> = {
  summary: 'The magnitude of the Fourier transform, for phase retrieval',
  options,
  offers: () => ['vjp'],
  create({ oversampling }, context): Operator {
    const [domain, range] = spacesOf(oversampling, context);
    const padded = planeOf(range, 'operator.kind');
    const diffraction = new Diffraction(planeOf(domain, 'operator.kind'), padded, context.arena);
    const { channels } = domain;
    function inTurn(work: (part: (whole: Vector) => Vector) => void): void {
      for (let channel = 0; channel < channels; channel++) {
        work((whole) => channelOf(whole, channel, channels));
      }
    }
    return {
      domain,
      range,
      spectrum: { least: 0, greatest: 1 },
      forward: (x, out): void => inTurn((part) => diffraction.forward(part(x), part(out))),
      vjp(x, cotangent, out, followsForward = false): void {
        const hasWave = followsForward && channels === 1;
        inTurn((part) => diffraction.vjp(part(x), part(cotangent), part(out), hasWave));
      },
      adjoint: noAdjoint,
      normal: noAdjoint,
      start: (y, out): void => inTurn((part) => diffraction.start(part(y), part(out))),
      estimateNoise: (y): number | undefined => mirrorNoise(y, padded),
    };
  },
};
