// From a panel's layers to its colours.
import { colourTable } from '../../colour-maps.ts';
import { pictureRange, quantiles, type Range, spreadRange } from '../../display-range.ts';
import type { Blend, Panel } from '../content.ts';
import type { Viewpoint } from './viewpoint.ts';

const BLENDS: Record<Blend, (parts: readonly number[]) => number> = {
  length: (parts) => Math.hypot(...parts),
  logLength: (parts) => Math.log10(Math.hypot(...parts) || Number.NaN),
  phase: ([real, imaginary]) => Math.atan2(imaginary, real),
  rms: (parts) => Math.hypot(...parts) / Math.sqrt(parts.length),
  mean: (parts) => parts.reduce((sum, part) => sum + part) / parts.length,
  max: (parts) => Math.max(...parts),
  min: (parts) => Math.min(...parts),
};

function shownValues({ layer, minus, over, blend }: Panel, viewpoint: Viewpoint): Float32Array {
  let values = viewpoint.values(layer);
  if (minus) {
    const [subtracted, divisors] = [viewpoint.values(minus), over && viewpoint.values(over)];
    values = values.map((value, at) => (value - subtracted[at]) / (divisors ? divisors[at] : 1));
  }
  if (!blend) {
    return values;
  }
  const { channels } = viewpoint.grid.layers[layer];
  const parts: number[] = Array(channels).fill(0);
  return new Float32Array(values.length / channels).map((_, pixel) => {
    for (let k = 0; k < channels; k++) {
      parts[k] = values[pixel * channels + k];
    }
    return BLENDS[blend](parts);
  });
}

function rangeOf(panel: Panel, values: Float32Array, viewpoint: Viewpoint): Range {
  const { scale, fittedTo = panel.layer, blend } = panel;
  const fitted =
    fittedTo === panel.layer ? values : shownValues({ ...panel, layer: fittedTo }, viewpoint);
  const [low, high] = quantiles(fitted, [0.002, 0.998]);
  switch (scale) {
    case 'picture':
      return blend === 'logLength' && low < high
        ? [low, high]
        : pictureRange(fitted, viewpoint.grid.range);
    case 'spread':
      return spreadRange(fitted);
    case 'signed': {
      const reach = Math.max(-low, high) || 1;
      return [-reach, reach];
    }
    default:
      return scale;
  }
}

export class Shading {
  /** One for each sample, or three in colour. */
  readonly values: Float32Array;
  readonly range: Range;
  readonly colours: Uint8Array;
  private readonly size: readonly number[];
  private readonly channels: number;

  constructor(panel: Panel, viewpoint: Viewpoint) {
    const { size, channels } = viewpoint.grid.layers[panel.layer];
    this.values = shownValues(panel, viewpoint);
    this.range = rangeOf(panel, this.values, viewpoint);
    this.colours = colourTable(panel.palette);
    this.size = size;
    this.channels = panel.blend ? 1 : channels;
  }

  /** One of the kept planes. NaN is left clear. */
  plane(index: number): ImageData {
    const { values, colours, channels } = this;
    const [, rows, columns] = this.size;
    const [low, high] = this.range;
    const image = new ImageData(columns, rows);
    const { data } = image;
    for (let pixel = 0; pixel < rows * columns; pixel++) {
      const first = (index * rows * columns + pixel) * channels;
      for (let k = 0; k < 3; k++) {
        const share = (values[first + (k % channels)] - low) / (high - low);
        data[4 * pixel + k] =
          colours[3 * Math.round(255 * Math.max(0, Math.min(1, share || 0))) + k];
      }
      data[4 * pixel + 3] = Number.isNaN(values[first]) ? 0 : 255;
    }
    return image;
  }
}
