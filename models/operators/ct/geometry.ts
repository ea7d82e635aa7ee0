// The scan that a job's options and its arrays describe together.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { describeExcess } from '../../../numerics/limits.ts';
import type { Beam } from '../../../numerics/projector.ts';
import { type Space, shapeOf } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { arrayOption } from '../../options.ts';
import { givenSpace, type OperatorContext } from '../operator.ts';

const MOST_VIEWS: number = 2 ** 15;
/** With no angles and no observation to count them in. */
const USUAL_VIEWS: number = 180;

export const geometryKeys = z.strictObject({
  angles: arrayOption
    .optional()
    .describe(
      "each view's angle, or a count of views spread evenly over the arc; by default one for each row of the sinogram",
    ),
  angleUnit: z
    .enum(['degrees', 'radians'])
    .optional()
    .describe('the unit of listed angles: degrees (the default) or radians'),
  arc: z
    .number()
    .gt(0)
    .max(360)
    .default(180)
    .describe('the degrees that evenly spread views cover'),
  pixelSize: z.number().min(0.25).max(16).default(1).describe("a pixel's side, in detector bins"),
  shape: z
    .tuple([z.int().positive(), z.int().positive()], { error: 'expected [rows, columns]' })
    .optional()
    .describe(
      "a slice's [rows, columns], centred on the axis; by default a square as wide as the detector",
    ),
  bins: z
    .int()
    .positive()
    .optional()
    .describe("the detector's width in bins, which only simulation needs"),
});

type Keys = z.output<typeof geometryKeys>;

export interface Geometry extends Beam {
  readonly angles: Float64Array;
  readonly bins: number;
  /** The detector's rows, each of which sees one slice. */
  readonly slices: number;
  readonly domain: Space;
  readonly range: Space;
}

/** In radians. */
function anglesOf({ angles, angleUnit, arc }: Keys, usualCount: number): Float64Array {
  const field = 'operator.angles';
  const { shape, data } = angles?.tensor ?? { shape: [], data: Float32Array.of(usualCount) };
  const count = shape.length === 0 ? data[0] : data.length;
  if (!Number.isInteger(count) || count < 1 || count > MOST_VIEWS) {
    throw new InputError(field, `gives ${count} views. Give from 1 to ${MOST_VIEWS}.`);
  }
  if (shape.length === 0) {
    return new Float64Array(count).map((_, k) => (k * arc * Math.PI) / (180 * count));
  }
  if (shape.filter((length) => length > 1).length > 1 || !data.every(Number.isFinite)) {
    throw new InputError(
      field,
      `${angles?.label} is not a list of numbers. Give one for each view.`,
    );
  }
  if (!angleUnit && count > 2 && data.every((angle) => Math.abs(angle) < 6.3)) {
    throw new InputError(
      'operator.angleUnit',
      'the angles all lie within 2π of zero, so they may be radians. Set it to radians or degrees.',
    );
  }
  return Float64Array.from(data, (angle) =>
    angleUnit === 'radians' ? angle : (angle * Math.PI) / 180,
  );
}

function checkSinogram({ extent }: Space, views: number, bins: number | undefined): void {
  const found = `the observation is ${describeShape(extent)}`;
  if (extent[0] !== views) {
    const remedy = extent.includes(views) ? 'Put the views first.' : 'Give one for each row.';
    throw new InputError('operator.angles', `there are ${views}, and ${found}. ${remedy}`);
  }
  if (bins !== undefined && bins !== extent.at(-1)) {
    throw new InputError('operator.bins', `is ${bins}, and ${found}. Remove it.`);
  }
}

export function geometryOf(keys: Keys, context: OperatorContext): Geometry {
  const { pixelSize, shape } = keys;
  const space = givenSpace(context);
  const { extent, channels } = space;
  const isSolving = 'observation' in context.given;
  if (extent.length < 2 || extent.length > 3) {
    const wanted = isSolving ? '(views, bins) or (views, rows, bins)' : 'a picture or a volume';
    throw new InputError(
      isSolving ? 'observation' : 'truth',
      `is ${describeShape(extent)}. For ct, give ${wanted}.`,
    );
  }
  const angles = anglesOf(keys, isSolving ? extent[0] : USUAL_VIEWS);
  const stack = isSolving ? extent.slice(1, -1) : extent.slice(0, -2);
  const last = extent[extent.length - 1];
  const side = Math.ceil(last / pixelSize);
  const [rows, columns] = isSolving ? (shape ?? [side, side]) : extent.slice(-2);
  if (isSolving) {
    checkSinogram(space, angles.length, keys.bins);
  } else if (shape && !sameShape(shape, [rows, columns])) {
    throw new InputError('operator.shape', `the picture is ${rows}×${columns}. Give that shape.`);
  }
  const bins = isSolving ? last : (keys.bins ?? Math.floor(pixelSize * Math.max(rows, columns)));
  const domain = { extent: [...stack, rows, columns], channels };
  const range = { extent: [angles.length, ...stack, bins], channels };
  const excess = describeExcess(shapeOf(isSolving ? domain : range));
  if (excess) {
    throw isSolving
      ? new InputError('operator.shape', `the result ${excess}`)
      : new InputError('operator.angles', `the sinogram ${excess}`);
  }
  return {
    picture: { rows, columns },
    pixelSize,
    angles,
    bins,
    slices: stack[0] ?? 1,
    domain,
    range,
  };
}
