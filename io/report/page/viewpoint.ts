import type { Grid, Triple } from '../content.ts';
import { unpack } from './unpack.ts';

/** At the deepest zoom, a panel still shows this many samples along its longer side. */
const FEWEST_SAMPLES: number = 4;

/** What the panels of one grid share: its values, the part in view and the pixel under the pointer. */
export class Viewpoint {
  plane: number;
  zoom = 1;
  /** The top left corner, as shares of the width and the height. */
  corner = [0, 0];
  pointer: Triple | undefined;
  private readonly listeners: (() => void)[] = [];
  private readonly unpacked = new Map<string, Float32Array>();

  constructor(readonly grid: Grid) {
    const { extent, steps } = grid;
    this.plane = steps[0] * Math.floor(extent[0] / 2 / steps[0]);
  }

  values(layer: string): Float32Array {
    const values = this.unpacked.get(layer) ?? unpack(this.grid.layers[layer].values);
    this.unpacked.set(layer, values);
    return values;
  }

  /** Which of a layer's samples stands for a pixel. */
  sampleAt(layer: string, pixel: Triple): number {
    const { size, steps } = this.grid.layers[layer];
    return pixel.reduce((at, place, axis) => at * size[axis] + Math.floor(place / steps[axis]), 0);
  }

  listen(listener: () => void): void {
    this.listeners.push(listener);
  }

  showPlane(plane: number): void {
    this.plane = plane;
    this.changed();
  }

  /** Here and below, places are shares of a panel's width and height. */
  point(place: readonly number[] | undefined): void {
    const { extent, steps } = this.grid;
    const [column, row] = (place ?? []).map((share, k) => {
      const [length, step] = [extent[2 - k], steps[2 - k]];
      const pixel = (this.corner[k] + share / this.zoom) * length;
      return step * Math.floor(Math.max(0, Math.min(length - 1, pixel)) / step);
    });
    this.pointer = place && [this.plane, row, column];
    this.changed();
  }

  /** What lies under `place` stays there. */
  magnify(factor: number, place: readonly number[] = [0.5, 0.5]): void {
    const { extent, steps } = this.grid;
    const deepest = Math.max(extent[1], extent[2]) / steps[1] / FEWEST_SAMPLES;
    const before = this.zoom;
    this.zoom = Math.max(1, Math.min(deepest, before * factor));
    this.pan(place.map((share) => share * (1 - this.zoom / before)));
  }

  pan(shift: readonly number[]): void {
    const { zoom } = this;
    this.corner = this.corner.map((at, k) =>
      Math.max(0, Math.min(1 - 1 / zoom, at - shift[k] / zoom)),
    );
    this.changed();
  }

  private changed(): void {
    for (const listener of this.listeners) {
      listener();
    }
  }
}
