import { z } from 'zod';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { kernels } from '../../numerics/kernels.ts';
import { type Space, shapeOf, sizeOf } from '../../numerics/space.ts';
import { countOf, describeShape, sameShape } from '../../numerics/tensor.ts';
import { type ArrayOption, arrayOption } from '../options.ts';
import { asGrey } from './grey.ts';
import { fillHoles } from './mask/fill.ts';
import { boxOption, hideAtRandom, hideBox, OBSERVED, randomOption } from './mask/patterns.ts';
import { flatPatchNoise } from './noise-level/flat-patches.ts';
import { givenSpace, type Operator, type OperatorDefinition } from './operator.ts';
import { pixelSvd } from './pixel-svd.ts';

const FIELD: string = 'operator.mask';

const options = z.strictObject({
  kind: z.literal('mask'),
  mask: arrayOption
    .optional()
    .describe(
      'an array that is non-zero where a pixel is observed; a grey one serves every channel',
    ),
  box: boxOption
    .optional()
    .describe('a hole, {top, left, rows, columns}, which is centred if it has no top or left'),
  random: randomOption
    .optional()
    .describe('pixels lost at random, {missing, seed}, where missing is their share'),
});

/** One byte for each value of the space, in the order of kernel memory. */
function observedOf({ tensor, label }: ArrayOption, space: Space, arena: Arena): Uint8Array {
  const { shape, data } = sameShape(tensor.shape, shapeOf(space)) ? tensor : asGrey(tensor);
  const isShared = sameShape(shape, space.extent);
  if (!isShared && !sameShape(shape, shapeOf(space))) {
    throw new InputError(
      FIELD,
      `${label} is ${describeShape(shape)}, and the data is ${describeShape(shapeOf(space))}. ` +
        `Give a ${describeShape(space.extent)} mask.`,
    );
  }
  if (data.some(Number.isNaN)) {
    throw new InputError(FIELD, `${label} holds NaN. Use 0 for a pixel that is not observed.`);
  }
  const observed = arena.array(Uint8Array, sizeOf(space));
  const pixels = countOf(space.extent);
  for (let channel = 0; channel < space.channels; channel++) {
    for (let pixel = 0; pixel < pixels; pixel++) {
      const value = data[isShared ? pixel : pixel * space.channels + channel];
      observed[channel * pixels + pixel] = value === 0 ? 0 : OBSERVED;
    }
  }
  if (!observed.includes(OBSERVED)) {
    throw new InputError(FIELD, `${label} is zero everywhere. Mark observed pixels as non-zero.`);
  }
  return observed;
}

/** Keeps the entries whose byte is `OBSERVED`, and zeroes the others. */
export function maskOf(observed: Uint8Array, space: Space): Operator {
  function scaleBy(inside: number, outside: number, x: Vector, out: Vector): void {
    const { byteLength, byteOffset } = out;
    kernels.scaleByMask(byteLength, byteOffset, x.byteOffset, observed.byteOffset, inside, outside);
  }

  const keep = (x: Vector, out: Vector): void => scaleBy(1, 0, x, out);
  const solve = (shift: number, b: Vector, out: Vector): void =>
    scaleBy(1 / (1 + shift), 1 / shift, b, out);
  return {
    domain: space,
    range: space,
    spectrum: { least: observed.includes(0) ? 0 : 1, greatest: 1 },
    isEntrywise: true,
    forward: keep,
    adjoint: keep,
    normal: keep,
    start(y, out): void {
      keep(y, out);
      const pixels = countOf(space.extent);
      for (let at = 0; at < out.length; at += pixels) {
        fillHoles(out.subarray(at, at + pixels), observed.subarray(at, at + pixels), space.extent);
      }
    },
    resolvent: { solve, diagonal: (shift, out): void => solve(shift, out.fill(1), out) },
    svd: () => pixelSvd(Float64Array.from(observed, (flag) => flag / OBSERVED)),
    clearUnobserved: (y): void => keep(y, y),
    estimateNoise: (y): number | undefined => flatPatchNoise(y, space, observed),
  };
}

/** y = x at the observed pixels. It has the picture's shape, and its other values are ignored. */
export const mask: OperatorDefinition<typeof options> = {
  summary: 'Some of the pixels, for inpainting',
  options,
  offers: () => ['adjoint', 'svd'],
  create({ mask: given, box, random }, context): Operator {
    if (!(given || box || random)) {
      throw new InputError(FIELD, 'is missing. Give a mask, a box, or random.');
    }
    const { arena } = context;
    const space = givenSpace(context);
    const observed = given
      ? observedOf(given, space, arena)
      : arena.array(Uint8Array, sizeOf(space)).fill(OBSERVED);
    if (box) {
      hideBox(box, space, observed);
    }
    if (random) {
      hideAtRandom(random, space, observed);
    }
    if (!observed.includes(OBSERVED)) {
      const field = random ? 'operator.random' : 'operator.box';
      throw new InputError(field, 'leaves no pixel observed. Hide fewer.');
    }
    return maskOf(observed, space);
  },
};
