import { lazy } from '../numerics/lazy.ts';
import { countOf, type Tensor } from '../numerics/tensor.ts';
import { encodePng } from './arrays/png/encode.ts';
import { colourTable } from './colour-maps.ts';

export interface PreviewOptions {
  /** The values drawn darkest and brightest. Those outside are clipped. */
  readonly range: readonly [number, number];
  readonly palette: 'grey' | 'heat';
}

interface Plane {
  readonly values: Float32Array;
  readonly columns: number;
  readonly channels: 1 | 3;
}

const heatColours: () => Uint8Array = lazy(() => colourTable('heat'));

/**
 * An 8-bit PNG of the picture's own size. A signal is one row, a volume shows its middle plane,
 * and NaN is black. Colour stays colour under `grey`; `heat` shows its root mean square.
 */
export function renderPreview(
  tensor: Tensor,
  { range, palette }: PreviewOptions,
): Promise<Uint8Array> {
  const plane = middlePlane(tensor);
  if (palette === 'grey') {
    return encodePng(
      new Uint8Array(levelsOf(plane.values, range).buffer),
      plane.columns,
      plane.channels,
    );
  }
  const values = plane.channels === 1 ? plane.values : rootMeanSquare(plane.values);
  const levels = levelsOf(values, range);
  const colours = heatColours();
  const pixels = new Uint8Array(3 * values.length);
  for (let index = 0; index < values.length; index++) {
    if (!Number.isNaN(values[index])) {
      for (let channel = 0; channel < 3; channel++) {
        pixels[3 * index + channel] = colours[3 * levels[index] + channel];
      }
    }
  }
  return encodePng(pixels, plane.columns, 3);
}

function middlePlane({ shape, data }: Tensor): Plane {
  const colour = shape.length > 2 && shape.at(-1) === 3;
  // A last axis of length 1 is a grey picture's only channel.
  const grid = colour || (shape.length > 2 && shape.at(-1) === 1) ? shape.slice(0, -1) : shape;
  const channels = colour ? 3 : 1;
  const size = countOf(grid.slice(-2)) * channels;
  const middle = grid.slice(0, -2).reduce((at, length) => at * length + Math.floor(length / 2), 0);
  const values = data.subarray(middle * size, (middle + 1) * size);
  return { values, columns: grid.at(-1) ?? 1, channels };
}

function rootMeanSquare(colours: Float32Array): Float32Array {
  const values = new Float32Array(colours.length / 3);
  for (let index = 0; index < values.length; index++) {
    const at = 3 * index;
    values[index] = Math.sqrt((colours[at] ** 2 + colours[at + 1] ** 2 + colours[at + 2] ** 2) / 3);
  }
  return values;
}

/** A clamped array rounds, clips, and stores NaN as 0, which also covers a range of no width. */
function levelsOf(values: Float32Array, [low, high]: PreviewOptions['range']): Uint8ClampedArray {
  const levels = new Uint8ClampedArray(values.length);
  const scale = 255 / (high - low);
  for (let index = 0; index < values.length; index++) {
    levels[index] = (values[index] - low) * scale;
  }
  return levels;
}
