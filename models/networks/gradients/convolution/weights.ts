// A convolution's weight gradient: dw[o, c, tap] is the sum of dy[o, pixel] x[c, pixel + tap]. Where
// the blocked layout cannot serve, it is matrix products over pixels. Both forms here cost under 2.5
// forward passes at 3×3. A standard Conv over transposed axes and im2col each cost up to 8.
import { countOf } from '../../../../numerics/tensor.ts';
import { range } from '../../builder/lengths.ts';
import { type Fixed, padAlong } from '../rule.ts';
import { weightGradientBlocked } from './blocked.ts';
import { type Geometry, overhangOf, type Sweep } from './geometry.ts';

/** Where each tap reads, relative to its output, along one axis. */
function offsetsOf({ taps, dilation, before }: Sweep): number[] {
  return range(0, taps).map((tap) => dilation * tap - before);
}

/** The same for every tap of a kernel, in C order. */
function allOffsets(sweeps: readonly Sweep[]): number[][] {
  return sweeps.reduce<number[][]>(
    (heads, sweep) => heads.flatMap((head) => offsetsOf(sweep).map((offset) => [...head, offset])),
    [[]],
  );
}

function join(axis: number, [first, ...others]: Fixed[]): Fixed {
  return first.concat(axis, ...others);
}

/**
 * For large pictures and stride 1. With zeros after each row, a tap is a shift of the flattened
 * picture. Three row shifts of dy times three column shifts of x give all nine taps in one product,
 * which is wide enough to run well even with few channels.
 */
function byStackedShifts(x: Fixed, dy: Fixed, { groups, sweeps }: Geometry): Fixed {
  const [batch, channels] = dy.shape;
  const [outer, ...inner] = sweeps;
  const widths = inner.map((sweep) =>
    Math.max(sweep.output, sweep.input + Math.max(sweep.before, overhangOf(sweep))),
  );
  const row = countOf(widths);
  const shifted = (picture: Fixed, shifts: number[]): Fixed => {
    const gaps = widths.map((width, index) => width - picture.shape[index + 3]);
    const length = picture.shape[2] * row;
    const flat = picture
      .pad(
        gaps.map(() => 0),
        gaps,
      )
      .reshape([batch, groups, -1, length]);
    return join(
      2,
      shifts.map((shift) => padAlong(flat, 3, shift, outer.input * row - length - shift)),
    );
  };
  const across = allOffsets(inner).map((offsets) =>
    offsets.reduce((shift, offset, index) => shift * widths[index] - offset, 0),
  );
  return shifted(
    dy,
    offsetsOf(outer).map((offset) => offset * row),
  )
    .matMul(shifted(x, across).swap())
    .sum([0])
    .reshape([groups, outer.taps, channels / groups, across.length, -1])
    .transpose([0, 2, 4, 1, 3]);
}

/** For everything else: one product for each tap over the whole batch, with x's channels last. */
function byTap(x: Fixed, dy: Fixed, { groups, sweeps }: Geometry): Fixed {
  const [batch, channels, ...picture] = x.shape;
  const perGroup = channels / groups;
  const left = dy.swap(0, 1).reshape([groups, dy.shape[1] / groups, -1]);
  const right = x
    .reshape([batch, groups, -1])
    .swap(0, 1)
    .reshape([groups * batch, perGroup, -1])
    .swap()
    .reshape([groups * batch, ...picture, perGroup]);
  const products = allOffsets(sweeps).map((offsets) => {
    const after = sweeps.map(
      ({ input, output, stride }, index) => offsets[index] + (output - 1) * stride + 1 - input,
    );
    const window = right.pad([...offsets.map((offset) => -offset), 0], [...after, 0]);
    const read = sweeps.reduce(
      (part, { output, stride }, index) => part.slice(index + 1, 0, output, stride),
      window,
    );
    return left.matMul(read.reshape([groups, -1, perGroup])).reshape([1, -1]);
  });
  return join(0, products).swap();
}

/** Stacked shifts give a product for each example, which pays only if it has this many pixels. */
const PIXELS_PER_CHANNEL: number = 8;

export function weightGradient(x: Fixed, dy: Fixed, geometry: Geometry, block?: number): Fixed {
  const { groups, sweeps } = geometry;
  if (block && sweeps[1].dilation === 1) {
    return weightGradientBlocked(x, dy, geometry, block);
  }
  const shape = [dy.shape[1], x.shape[1] / groups, ...sweeps.map(({ taps }) => taps)];
  const narrower = Math.min(x.shape[1], dy.shape[1]) / groups;
  const isLarge = countOf(dy.shape.slice(2)) >= PIXELS_PER_CHANNEL * narrower;
  const form = isLarge && sweeps.every(({ stride }) => stride === 1) ? byStackedShifts : byTap;
  return form(x, dy, geometry).reshape(shape);
}
