// The kernel that a job gives or names, as the stencil of its convolution.
import { z } from 'zod';
import { extentOf, type Grid, type Volume } from '../../../numerics/convolution/plan.ts';
import { type Stencil, sumOf, type VolumeStencil } from '../../../numerics/convolution/stencil.ts';
import { InputError } from '../../../numerics/failure.ts';
import type { Plane } from '../../../numerics/space.ts';
import { describeShape } from '../../../numerics/tensor.ts';
import { ArrayOption, arrayOption } from '../../options.ts';
import { asGrey } from '../grey.ts';

const FIELD: string = 'operator.kernel';

/** One value for every axis, or one for each. */
function byAxis<Value extends z.ZodType<number, number>>(
  value: Value,
): z.ZodUnion<[Value, z.ZodArray<Value>]> {
  return z.union([value, z.array(value)], {
    error: 'expected a positive number, or a list with one for each axis',
  });
}

const namedKernel = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.literal('gaussian'),
    sigma: byAxis(z.number().positive()).describe('the standard deviation, in pixels'),
    size: byAxis(z.int().positive())
      .optional()
      .describe('the width in pixels; by default 4 sigma each way'),
  }),
  z.strictObject({
    kind: z.literal('box'),
    size: byAxis(z.int().positive()).describe('the width, in pixels'),
  }),
  z.strictObject({
    kind: z.literal('motion'),
    length: z.number().min(1).describe('the length of the streak, in pixels'),
    angle: z.number().default(0).describe('degrees anticlockwise from the horizontal'),
  }),
]);

export const kernelOption = z.union([arrayOption, namedKernel], {
  error({ input, errors }): string {
    const isNamed = typeof input === 'object' && input !== null && 'kind' in input;
    const issue = isNamed ? errors[1]?.[0] : undefined;
    return issue && issue.path[0] !== 'kind'
      ? [...issue.path, issue.message].join(': ')
      : 'expected a file name, a list of numbers, or a kind: gaussian, box or motion';
  },
});

type KernelOption = z.output<typeof kernelOption>;
type NamedKernel = z.output<typeof namedKernel>;

/** A kernel whose size is known before its weights are made. */
interface Outline extends Volume {
  readonly label: string;
  readonly remedy: string;
  weights(): Float64Array;
}

function givenOutline({ tensor, label }: ArrayOption, grid: Grid): Outline {
  const { shape, data } = grid.planes ? tensor : asGrey(tensor);
  if (shape.length > extentOf(grid).length) {
    const axes = grid.planes ? 'planes, rows, columns' : 'rows, columns';
    throw new InputError(
      FIELD,
      `${label} is ${describeShape(shape)}. Give one grey (${axes}) kernel; it serves every channel.`,
    );
  }
  const [planes, rows, columns] = [-3, -2, -1].map((axis) => shape.at(axis) ?? 1);
  const weights = (): Float64Array => Float64Array.from(data);
  return { planes, rows, columns, label, remedy: 'Crop it.', weights };
}

/** Points about a pixel apart along the streak, each shared among its four nearest pixels. */
function motionOutline(length: number, degrees: number): Outline {
  // Rounding keeps the cosine of a right angle from widening the kernel.
  const reachOf = (part: number): number => Math.round(part * (length - 1) * 5e8) / 1e9;
  const down = reachOf(-Math.sin((degrees * Math.PI) / 180));
  const across = reachOf(Math.cos((degrees * Math.PI) / 180));
  const rows = 2 * Math.ceil(Math.abs(down)) + 1;
  const columns = 2 * Math.ceil(Math.abs(across)) + 1;
  function weights(): Float64Array {
    const values = new Float64Array(rows * columns);
    const points = Math.ceil(length);
    for (let point = 0; point < points; point++) {
      const along = (2 * point - (points - 1)) / Math.max(1, points - 1);
      const row = (rows - 1) / 2 + along * down;
      const column = (columns - 1) / 2 + along * across;
      for (let i = Math.floor(row); i <= Math.ceil(row); i++) {
        for (let j = Math.floor(column); j <= Math.ceil(column); j++) {
          values[i * columns + j] += (1 - Math.abs(row - i)) * (1 - Math.abs(column - j));
        }
      }
    }
    return values;
  }
  return {
    planes: 1,
    rows,
    columns,
    label: 'the motion kernel',
    remedy: 'Shorten its length.',
    weights,
  };
}

/** For the planes, rows and columns. */
function valuesOf(given: number | number[], key: string, grid: Grid): number[] {
  const axes = extentOf(grid).length;
  if (Array.isArray(given) && given.length !== axes) {
    throw new InputError(
      `${FIELD}.${key}`,
      `has ${given.length} values. Give one number, or one for each of the ${axes} axes.`,
    );
  }
  return [-3, -2, -1].map((axis) => (Array.isArray(given) ? (given.at(axis) ?? 1) : given));
}

function namedOutline(kernel: NamedKernel, grid: Grid): Outline {
  if (kernel.kind === 'motion') {
    return motionOutline(kernel.length, kernel.angle);
  }
  const sigmas = valuesOf(kernel.kind === 'gaussian' ? kernel.sigma : Infinity, 'sigma', grid);
  const sizes = kernel.size
    ? valuesOf(kernel.size, 'size', grid)
    : sigmas.map((sigma) => 2 * Math.round(4 * sigma) + 1);
  // A signal is blurred along its length alone.
  const lengths = [grid.planes ?? 1, grid.rows, grid.columns].map((side, k) =>
    side === 1 ? 1 : sizes[k],
  );
  const [planes, rows, columns] = lengths;
  const profile = (axis: number, index: number): number =>
    Math.exp(
      -0.5 * (((index % lengths[axis]) - Math.floor(lengths[axis] / 2)) / sigmas[axis]) ** 2,
    );
  return {
    planes,
    rows,
    columns,
    label: `the ${kernel.kind} kernel`,
    remedy: 'Give it a smaller size.',
    weights: () =>
      new Float64Array(planes * rows * columns).map(
        (_, i) =>
          profile(0, Math.floor(i / (rows * columns))) *
          profile(1, Math.floor(i / columns)) *
          profile(2, i),
      ),
  };
}

/**
 * The stencil of the convolution: the kernel turned about its centre. Its border of zeros is
 * dropped, since it would only enlarge the unknown, but never the centre.
 */
function stencilFrom(weights: Float64Array, { planes, rows, columns }: Volume): VolumeStencil {
  const centre = [planes, rows, columns].map((length) => Math.floor(length / 2));
  const [first, last] = [[...centre], [...centre]];
  const include = (axis: number, index: number): void => {
    first[axis] = Math.min(first[axis], index);
    last[axis] = Math.max(last[axis], index);
  };
  for (let i = 0; i < weights.length; i++) {
    if (weights[i] !== 0) {
      include(0, Math.floor(i / (rows * columns)));
      include(1, Math.floor(i / columns) % rows);
      include(2, i % columns);
    }
  }
  const [depth, height, width] = last.map((end, axis) => end - first[axis] + 1);
  const [front, top, left] = last.map((end, axis) => end - centre[axis]);
  const kept = new Float64Array(depth * height * width).map((_, i) => {
    const plane = last[0] - Math.floor(i / (height * width));
    const row = last[1] - (Math.floor(i / width) % height);
    return weights[(plane * rows + row) * columns + last[2] - (i % width)];
  });
  return { planes: depth, rows: height, columns: width, weights: kept, front, top, left };
}

/** Whether the sum is lost in the rounding of the weights. */
function sumsToZero(weights: Float64Array): boolean {
  return Math.abs(sumOf(weights)) <= 1e-6 * sumOf(weights.map(Math.abs));
}

/** The stencil that convolves `grid`, which messages call `noun`, with the kernel. */
export function volumeStencilOf(
  kernel: KernelOption,
  normalize: boolean,
  grid: Grid,
  noun: string,
): VolumeStencil {
  const outline =
    kernel instanceof ArrayOption ? givenOutline(kernel, grid) : namedOutline(kernel, grid);
  const { planes, rows, columns, label, remedy } = outline;
  if (planes > (grid.planes ?? 1) || rows > grid.rows || columns > grid.columns) {
    const own = describeShape(grid.planes ? [planes, rows, columns] : [rows, columns]);
    throw new InputError(
      FIELD,
      `${label} is ${own}, larger than the ${describeShape(extentOf(grid))} ${noun}. ${remedy}`,
    );
  }
  const given = outline.weights();
  if (!given.every(Number.isFinite)) {
    throw new InputError(FIELD, `${label} holds NaN or infinite values. Replace them.`);
  }
  if (given.every((weight) => weight === 0)) {
    throw new InputError(FIELD, `${label} is zero everywhere. Give the point-spread function.`);
  }
  if (normalize && sumsToZero(given)) {
    throw new InputError(
      FIELD,
      `${label} sums to zero, so it cannot be scaled to sum 1. Set operator.normalize to false.`,
    );
  }
  const sum = normalize ? sumOf(given) : 1;
  const weights = given.map((weight) => weight / sum);
  return stencilFrom(weights, outline);
}

/** The same for a picture. */
export function stencilOf(
  kernel: KernelOption,
  normalize: boolean,
  picture: Plane,
  noun: string,
): Stencil {
  const { rows, columns, weights, top, left } = volumeStencilOf(kernel, normalize, picture, noun);
  return { rows, columns, weights, top, left };
}
