import type { Selection } from '../../../numerics/slice.ts';
import type { Plane } from '../../../numerics/space.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { stridesOf } from '../axes.ts';

/** How the pages are arranged, slowest axis first, as the first page's description tells it. */
export interface Stack {
  readonly lengths: readonly number[];
  /** The axis that counts channels, or -1. */
  readonly channelAxis: number;
  /** The whole array's shape, where the writer gave one. */
  readonly shape?: readonly number[];
}

/** Reads the conventions of ImageJ, OME-TIFF and tifffile. Any other file is a plain stack. */
export function stackOf(description: string, pageValues: number, pages: number): Stack {
  const described =
    fromImageJ(description) ?? fromOme(description) ?? fromShape(description, pageValues);
  // Fewer than there are: the description was copied from another file, or pages were appended.
  const usable = described !== undefined && countOf(described.lengths) >= pages;
  return usable ? described : { lengths: [pages], channelAxis: -1 };
}

export function channelsOf({ lengths, channelAxis }: Stack): number {
  return channelAxis < 0 ? 1 : lengths[channelAxis];
}

/**
 * The whole array's shape, and the stack's axes with which it starts. `isShaped` says that the
 * writer's own shape, if there is one, holds for the values as they will be read.
 */
export function outlineOf(
  stack: Stack,
  { rows, columns }: Plane,
  samples: number,
  isShaped: boolean,
): { shape: readonly number[]; planeAxes: number[] } {
  const { lengths, channelAxis, shape } = stack;
  if (shape && isShaped) {
    return { shape, planeAxes: [...lengths.keys()] };
  }
  const planeAxes = [...lengths.keys()].filter((k) => lengths[k] !== 1 && k !== channelAxis);
  const colour = [channelsOf(stack), samples].filter((length) => length !== 1);
  return { shape: [...planeAxes.map((k) => lengths[k]), rows, columns, ...colour], planeAxes };
}

/**
 * The smaller stack that a selection needs: its `lengths`, which page each of its planes is, and
 * the `rest` of the selection, to be taken from it.
 */
export function narrow(
  stack: Stack,
  planeAxes: readonly number[],
  { lengths: whole, ranges }: Selection,
): {
  lengths: number[];
  wanted: (plane: number) => number;
  rest: Pick<Selection, 'lengths' | 'ranges'>;
} {
  const taken = stack.lengths.map(
    (count, axis) => ranges[planeAxes.indexOf(axis)] ?? { start: 0, step: 1, count },
  );
  const lengths = taken.map(({ count }) => count);
  const [within, among] = [lengths, stack.lengths].map(stridesOf);
  const isPlane = (axis: number): boolean => axis < planeAxes.length;
  return {
    lengths,
    wanted: (plane) =>
      taken.reduce(
        (page, { start, step, count }, k) =>
          page + (start + step * (Math.floor(plane / within[k]) % count)) * among[k],
        0,
      ),
    rest: {
      lengths: whole.map((length, axis) => (isPlane(axis) ? ranges[axis].count : length)),
      ranges: ranges.map((range, axis) =>
        isPlane(axis) ? { ...range, start: 0, step: 1 } : range,
      ),
    },
  };
}

export function isImageJ(description: string): boolean {
  return description.startsWith('ImageJ=');
}

function fromImageJ(description: string): Stack | undefined {
  if (!isImageJ(description)) {
    return undefined;
  }
  const [images, ...lengths] = ['images', 'frames', 'slices', 'channels'].map((key) =>
    Number(new RegExp(`^${key}=(\\d+)`, 'm').exec(description)?.[1] ?? 1),
  );
  return countOf(lengths) === images
    ? { lengths, channelAxis: 2 }
    : { lengths: [images], channelAxis: -1 };
}

function fromOme(description: string): Stack | undefined {
  const order = /\bDimensionOrder="XY([ZCT]{3})"/.exec(description)?.[1];
  if (order === undefined) {
    return undefined;
  }
  function attribute(name: string): number {
    return Number(new RegExp(`\\b${name}="(\\d+)"`).exec(description)?.[1] ?? 1);
  }
  const axes = [...order].reverse();
  // SizeC also counts the samples within a page.
  const lengths = axes.map((axis) =>
    Math.ceil(attribute(`Size${axis}`) / (axis === 'C' ? attribute('SamplesPerPixel') || 1 : 1)),
  );
  return { lengths, channelAxis: axes.indexOf('C') };
}

function fromShape(description: string, pageValues: number): Stack | undefined {
  const shape = /^\{.*"shape": ?\[([\d, ]+)\]/.exec(description)?.[1].split(',').map(Number);
  if (shape === undefined) {
    return undefined;
  }
  const split = shape.findIndex((_, axis) => countOf(shape.slice(axis)) === pageValues);
  return split < 0 ? undefined : { lengths: shape.slice(0, split), channelAxis: -1, shape };
}
