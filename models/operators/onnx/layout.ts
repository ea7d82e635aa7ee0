// How one unknown or measurement lies in a graph's tensor.
import {
  fromPlanar,
  type Space,
  shapeOf,
  sizeOf,
  spaceOf,
  toPlanar,
} from '../../../numerics/space.ts';
import type { Length } from '../../networks/onnx/model.ts';

export interface Layout {
  readonly shape: readonly number[];
  /** Whether colour comes last, unlike in kernel memory. */
  readonly isInterleaved: boolean;
}

/** The first that fits: the array's own shape, that with an axis for channels, or flattened. */
export function layoutOf(space: Space, axes: readonly Length[] | undefined): Layout | undefined {
  const { extent, channels } = space;
  const isInterleaved = channels > 1;
  const layouts: Layout[] = [
    { shape: shapeOf(space), isInterleaved },
    { shape: [channels, ...extent], isInterleaved: false },
    { shape: [...extent, channels], isInterleaved },
    { shape: [sizeOf(space)], isInterleaved },
    ...(sizeOf(space) === 1 ? [{ shape: [], isInterleaved }] : []),
  ];
  return layouts.find(
    ({ shape }) =>
      !axes ||
      (axes.length === shape.length &&
        axes.every((length, k) => typeof length !== 'number' || length === shape[k])),
  );
}

/** The space that a tensor of these axes stands for, if all of them are fixed. */
export function spaceOfAxes(axes: readonly Length[] | undefined): Space | undefined {
  if (!axes?.every((length): length is number => typeof length === 'number')) {
    return undefined;
  }
  const [first = 1, ...rest] = axes;
  if (rest.length === 2 && (first === 1 || first === 3)) {
    return { extent: rest, channels: first };
  }
  return spaceOf(rest.length === 2 && rest[1] === 1 ? [first, rest[0]] : [first, ...rest]);
}

/** A copy of one or more arrays of kernel memory, in the graph's order. */
export function toGraph(planar: Float32Array, space: Space, layout: Layout): Float32Array {
  const size = sizeOf(space);
  const data = planar.slice();
  for (let at = 0; layout.isInterleaved && at < planar.length; at += size) {
    data.set(fromPlanar(planar.subarray(at, at + size), space).data, at);
  }
  return data;
}

export function fromGraph(
  data: Float32Array,
  space: Space,
  layout: Layout,
  out: Float32Array,
): void {
  out.set(data);
  for (let at = 0; layout.isInterleaved && at < out.length; at += sizeOf(space)) {
    toPlanar(data.subarray(at), space, out.subarray(at));
  }
}
