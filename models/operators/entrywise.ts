// Detectors' responses: nonlinear maps of each entry by itself, mostly at the end of a composition.
import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { kernels } from '../../numerics/kernels.ts';
import { lazy } from '../../numerics/lazy.ts';
import { clip as clipTo, multiply, remap, scale } from '../../numerics/vector.ts';
import { rangeOption } from '../options.ts';
import { flatPatchNoise } from './noise-level/flat-patches.ts';
import {
  givenSpace,
  noAdjoint,
  type Operator,
  type OperatorContext,
  type OperatorDefinition,
} from './operator.ts';

/** Unknowns that fit the observation may give this much more than its largest value. */
const HEADROOM: number = 1.5;
/** The start takes no reading as less than this share of the beam, whose logarithm would run away. */
const LEAST_TRANSMISSION: number = 1e-6;

interface Response {
  /** out = f(u) */
  value(u: Vector, out: Vector): void;
  /** out = f′(u) */
  slope(u: Vector, out: Vector): void;
  /** A u at which f is near y. */
  inverse(y: number): number;
  /** The largest f′², where |f| is at most `peak`. */
  steepest(peak: number): number;
}

function entrywise(response: Response, context: OperatorContext): Operator {
  const space = givenSpace(context);
  const spectrum = lazy(() => {
    const peak = context.measured?.().reduce((most, y) => Math.max(most, Math.abs(y) || 0), 0);
    return { least: 0, greatest: response.steepest(HEADROOM * (peak ?? Infinity)) };
  });
  return {
    domain: space,
    range: space,
    get spectrum(): Operator['spectrum'] {
      return spectrum();
    },
    isEntrywise: true,
    forward: response.value,
    vjp(u, cotangent, out): void {
      response.slope(u, out);
      multiply(out, out, cotangent);
    },
    adjoint: noAdjoint,
    normal: noAdjoint,
    start: (y, out): void => out.set(y.map(response.inverse)),
    estimateNoise: (y): number | undefined => flatPatchNoise(y, space),
  };
}

const squareOptions = z.strictObject({ kind: z.literal('square') });

/** y = u² */
export const square: OperatorDefinition<typeof squareOptions> = {
  summary: 'The square of each entry, as a detector of intensity sees a wave',
  options: squareOptions,
  offers: () => ['vjp'],
  create: (_options, context) =>
    entrywise(
      {
        value: (u, out): void => multiply(out, u, u),
        slope: (u, out): void => scale(out, 2, u),
        inverse: (y) => Math.sqrt(Math.max(0, y)),
        steepest: (peak) => 4 * peak,
      },
      context,
    ),
};

/** out = factor·exp(−u) */
function decay(out: Vector, factor: number, u: Vector): void {
  kernels.attenuate(out.byteLength, out.byteOffset, u.byteOffset, factor);
}

const attenuationOptions = z.strictObject({
  kind: z.literal('attenuation'),
  intensity: z.number().positive().default(1).describe('the reading with nothing in the beam'),
});

/** y = intensity·exp(−u) */
export const attenuation: OperatorDefinition<typeof attenuationOptions> = {
  summary: 'What is left of a beam, by the Beer-Lambert law',
  options: attenuationOptions,
  offers: () => ['vjp'],
  create({ intensity }, context): Operator {
    // Where a detector counts, a reading of 0 stands for about half a count.
    const least = intensity > 1 ? 0.5 : LEAST_TRANSMISSION * intensity;
    return entrywise(
      {
        value: (u, out): void => decay(out, intensity, u),
        slope: (u, out): void => decay(out, -intensity, u),
        inverse: (y) => Math.log(intensity / (y > 0 ? y : least)),
        steepest: (peak) => peak ** 2,
      },
      context,
    );
  },
};

const clipOptions = z.strictObject({
  kind: z.literal('clip'),
  contrast: z
    .number()
    .positive()
    .default(1)
    .describe('the factor by which values are stretched before clipping; 2 in most papers'),
  pivot: z
    .number()
    .optional()
    .describe('the value that the stretch leaves alone; by default the middle of the range'),
  range: rangeOption
    .optional()
    .describe("the least and the greatest reading; by default the job's range"),
});

/** y = pivot + contrast·(u − pivot), kept within the range. */
export const clip: OperatorDefinition<typeof clipOptions> = {
  summary: 'A detector that saturates, for recovering a high dynamic range',
  options: clipOptions,
  offers: () => ['vjp'],
  create(given, context): Operator {
    const [low, high] = given.range ?? context.range ?? [0, 1];
    const { contrast, pivot = (low + high) / 2 } = given;
    const inverse = (y: number): number => pivot + (y - pivot) / contrast;
    const [from, to] = [low, high].map(inverse);
    return entrywise(
      {
        value(u, out): void {
          remap(out, u, pivot, contrast, pivot);
          clipTo(out, out, low, high);
        },
        slope(u, out): void {
          for (let i = 0; i < out.length; i++) {
            out[i] = u[i] >= from && u[i] <= to ? contrast : 0;
          }
        },
        inverse,
        steepest: () => contrast ** 2,
      },
      context,
    );
  },
};
