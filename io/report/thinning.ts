// A large array is embedded as every so many of its pixels. Averages of blocks would look smoother,
// but an average of bounds is no interval, and every value that the page shows should be a pixel's.
import { spaceOfTensor } from '../../numerics/space.ts';
import { countOf, type Tensor } from '../../numerics/tensor.ts';
import type { Triple } from './content.ts';

export interface Layout {
  readonly extent: Triple;
  readonly channels: number;
}

/** A volume keeps about one plane for this many of its rows. */
const ROWS_PER_PLANE: number = 6;

function eachAxis(value: (axis: number) => number): Triple {
  return [value(0), value(1), value(2)];
}

/** Axes before the last three count as planes. A signal is one row. */
export function layoutOf(tensor: Tensor): Layout {
  const { extent, channels } = spaceOfTensor(tensor);
  // A last axis of length 1 is a grey picture's only channel, or a column's only entry.
  const axes = extent.at(-1) === 1 ? extent.slice(0, -1) : extent;
  return { extent: [countOf(axes.slice(0, -2)), axes.at(-2) ?? 1, axes.at(-1) ?? 1], channels };
}

export function isSignal({ extent: [planes, rows] }: Layout): boolean {
  return planes === 1 && rows === 1;
}

export function sizeAt(extent: Triple, steps: Triple): Triple {
  return eachAxis((axis) => Math.ceil(extent[axis] / steps[axis]));
}

/** The least steps that leave at most `most` values. Pixels stay square. */
export function stepsFor({ extent, channels }: Layout, most: number): Triple {
  let [deep, wide] = [1, 1];
  for (;;) {
    const [planes, rows, columns] = sizeAt(extent, [deep, wide, wide]);
    if (planes * rows * columns * channels <= most) {
      return [deep, wide, wide];
    }
    if (planes > 1 && planes * ROWS_PER_PLANE > Math.max(rows, columns)) {
      deep++;
    } else {
      wide++;
    }
  }
}

/** The values at every `steps` pixels of `grid`. Each one in `data` covers `side` of them. */
export function thin(
  data: Float32Array,
  grid: Triple,
  steps: Triple,
  side: number = 1,
): Float32Array {
  if (steps.every((step) => step === side)) {
    return data;
  }
  const extent = sizeAt(grid, [side, side, side]);
  const channels = data.length / countOf(extent);
  const [planes, rows, columns] = sizeAt(grid, steps).map((length, axis) =>
    Array.from({ length }, (_, k) => Math.floor((k * steps[axis]) / side)),
  );
  const kept = new Float32Array(planes.length * rows.length * columns.length * channels);
  let next = 0;
  for (const plane of planes) {
    for (const row of rows) {
      const line = (plane * extent[1] + row) * extent[2];
      for (const column of columns) {
        for (let channel = 0; channel < channels; channel++) {
          kept[next++] = data[(line + column) * channels + channel];
        }
      }
    }
  }
  return kept;
}
