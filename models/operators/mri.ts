import { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { Complex } from '../../numerics/complex.ts';
import { InputError } from '../../numerics/failure.ts';
import { describeExcess } from '../../numerics/limits.ts';
import { complexSpace, type Plane, shapeOf } from '../../numerics/space.ts';
import { describeShape } from '../../numerics/tensor.ts';
import { type ArrayOption, complexArrayOption } from '../options.ts';
import { OBSERVED } from './mask/patterns.ts';
import { maskOf } from './mask.ts';
import { coverageOf, estimateCoils, givenCoils, ringOfCoils, uniformCoil } from './mri/coils.ts';
import { Encoding } from './mri/encoding.ts';
import { outerNoise } from './mri/noise.ts';
import { RESULTS, resultWindow } from './mri/result.ts';
import { samplingOf, samplingOption } from './mri/sampling.ts';
import {
  givenSpace,
  type Operator,
  type OperatorContext,
  type OperatorDefinition,
} from './operator.ts';
import { projectionResolvent } from './projection-resolvent.ts';

const MOST_COILS: number = 128;

const options = z.strictObject({
  kind: z.literal('mri'),
  mask: samplingOption
    .optional()
    .describe(
      'an array that is non-zero where k-space is sampled, or {kind: equispaced | random | points | radial, ' +
        'acceleration, centreShare, seed}; by default where the observation is not zero',
    ),
  coils: complexArrayOption
    .optional()
    .describe(
      'sensitivity maps, (coils, rows, columns), or a count of simulated coils; by default ' +
        'estimated from the centre of k-space',
    ),
  result: z
    .enum(RESULTS)
    .default('magnitude')
    .describe(
      'what the maps show: the magnitude, or real and imaginary parts as (2, rows, columns)',
    ),
});

function planeIn(context: OperatorContext): Plane {
  const space = givenSpace(context);
  const { extent, channels, isComplex } = space;
  const found = `${isComplex ? 'complex' : 'real'} and ${describeShape(isComplex ? extent : shapeOf(space))}`;
  if ('picture' in context.given) {
    if (extent.length !== 2 || channels === 3) {
      throw new InputError('truth', `is ${found}. For mri, give a grey or complex picture.`);
    }
  } else if (!isComplex || extent.length < 2 || (extent.at(-3) ?? 1) > MOST_COILS) {
    throw new InputError(
      'observation',
      `is ${found}. For mri, give complex k-space: (rows, columns), or (coils, rows, columns) ` +
        `with up to ${MOST_COILS} coils.`,
    );
  }
  const [rows, columns] = extent.slice(-2);
  return { rows, columns };
}

function statedCoils(coils: ArrayOption, plane: Plane, arena: Arena): Complex[] {
  const { shape, data } = coils.tensor;
  if (shape.length > 0) {
    return givenCoils(coils, plane, arena);
  }
  const [count] = data;
  if (!Number.isInteger(count) || count < 1 || count > MOST_COILS) {
    throw new InputError('operator.coils', `is ${count}. Give maps, or from 1 to ${MOST_COILS}.`);
  }
  const excess = describeExcess([count, plane.rows, plane.columns, 2]);
  if (excess) {
    throw new InputError('operator.coils', `k-space ${excess}`);
  }
  return count > 1 ? ringOfCoils(count, plane, arena) : uniformCoil(plane, arena);
}

/** y = MF(sx) for each coil (Pruessmann et al. 1999). The unknown x is complex. */
export const mri: OperatorDefinition<typeof options> = {
  summary: 'Cartesian k-space from one coil or several, for magnetic resonance imaging',
  options,
  takesComplex: true,
  create({ mask, coils, result }, context): Operator {
    const { given, arena } = context;
    const plane = planeIn(context);
    const extent = [plane.rows, plane.columns];
    const y = context.measured?.();
    const sampled = samplingOf(mask, plane, y);
    const seen = 'observation' in given ? (given.observation.extent.at(-3) ?? 1) : undefined;
    const maps = coils
      ? statedCoils(coils, plane, arena)
      : y && seen !== 1
        ? estimateCoils(y, sampled, plane, arena)
        : uniformCoil(plane, arena);
    if (seen !== undefined && seen !== maps.length) {
      throw new InputError(
        'operator.coils',
        `has ${maps.length}, and the observation has ${seen}. Give one map for each coil.`,
      );
    }
    const range =
      'observation' in given
        ? given.observation
        : complexSpace(maps.length > 1 ? [maps.length, ...extent] : extent);
    const observed = arena.array(Uint8Array, 2 * maps.length * sampled.length);
    const flags = sampled.map((flag) => flag * OBSERVED);
    for (let at = 0; at < observed.length; at += flags.length) {
      observed.set(flags, at);
    }

    const encoding = new Encoding(plane, sampled, maps, arena);
    const normal = (x: Vector, out: Vector): void => encoding.normal(x, out);
    const coverage = coverageOf(maps);
    const [least, greatest] = [Math.min, Math.max].map((pick) =>
      coverage.reduce((a, b) => pick(a, b)),
    );
    const share = sampled.reduce((count, flag) => count + flag, 0) / sampled.length;
    // The split solvers report a direct solve's conditional means, and their magnitudes are too
    // small. Without one they report draws, and conjugate gradients end in two steps.
    const isDirect =
      maps.length === 1 &&
      greatest - least < 1e-6 &&
      Math.abs(least - 1) < 1e-6 &&
      result !== 'magnitude';
    return {
      domain: complexSpace(extent),
      range,
      spectrum: { least: share === 1 ? least : 0, greatest },
      forward: (x, out): void => encoding.forward(x, out),
      adjoint: (values, out): void => encoding.adjoint(values, out),
      normal,
      // Zero filling, with the coils combined by least squares.
      start(values, out): void {
        encoding.adjoint(values, out);
        out.set(
          out.map((value, i) => value / Math.max(coverage[i % coverage.length], 1e-3 * greatest)),
        );
      },
      resolvent: isDirect ? projectionResolvent(normal, (out) => out.fill(share)) : undefined,
      window: resultWindow(result, plane),
      clearUnobserved: maskOf(observed, range).clearUnobserved,
      estimateNoise: (values): number | undefined => outerNoise(values, sampled, plane),
    };
  },
};
