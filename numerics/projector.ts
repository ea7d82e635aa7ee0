import type { Arena, Vector } from './arena.ts';
import { kernels } from './kernels.ts';
import type { Plane } from './space.ts';

export interface Beam {
  readonly picture: Plane;
  /** A pixel's side, in detector bins. */
  readonly pixelSize: number;
  /** In radians. The point (x, y) falls at x·cos θ + y·sin θ from the axis, with y upward. */
  readonly angles: ArrayLike<number>;
}

/** How a sinogram lies in its array. */
export interface Detector {
  readonly bins: number;
  /** Where the picture's centre falls. Bin b has its middle at b. */
  readonly axis: number;
  /** The values from one view's first bin to the next's. */
  readonly stride: number;
}

/** Lines in a band, and the lines or views that a kernel takes at once. */
const BAND: number = 16;
const GROUP: number = 4;
/** Cells before a profile's least shift, and after its greatest. */
const MARGIN: number = 16;

/** The views for which the same lines, rows or columns, lie nearer to the detector's direction. */
class Sweep {
  private readonly lines: number;
  private readonly length: number;
  /** The bytes between lines, and between a line's pixels. */
  private readonly strides: readonly [across: number, along: number];
  /** The bins between neighbours in a line, by view. It may be negative. */
  private readonly spacings: readonly number[];
  private readonly slopes: Float64Array;
  private readonly cells: number;
  private readonly origin: number;
  private readonly profiles: Vector;
  private readonly band: Vector;

  constructor(
    private readonly beam: Beam,
    private readonly views: readonly number[],
    isByRows: boolean,
    arena: Arena,
  ) {
    const { rows, columns } = beam.picture;
    [this.lines, this.length] = isByRows ? [rows, columns] : [columns, rows];
    this.strides = isByRows ? [4 * columns, 4] : [4, 4 * columns];
    const angles = views.map((view) => beam.angles[view]);
    this.spacings = angles.map((a) => beam.pixelSize * (isByRows ? Math.cos(a) : -Math.sin(a)));
    // The adjoint takes four views at a time, and the spare ones stay zero.
    this.slopes = arena.array(Float64Array, GROUP * Math.ceil(views.length / GROUP));
    this.slopes.set(angles.map((a) => (isByRows ? -Math.tan(a) : -1 / Math.tan(a))));
    this.cells = 4 * Math.ceil((rows + columns + 2 * MARGIN) / 4);
    this.origin = MARGIN + (this.lines >> 1);
    this.profiles = arena.vector(this.slopes.length * this.cells);
    this.band = arena.vector(kernels.bandBytes(this.length) / 4);
  }

  forward(x: Vector, detector: Detector, out: Vector, totals: number): void {
    const { cells, profiles, views } = this;
    profiles.fill(0);
    for (let line = 0; line < this.lines; line += BAND) {
      this.move(kernels.fillBand, line, x);
      this.shear(kernels.shearBand, line, views.length);
    }
    for (let k = 0; k < views.length; k++) {
      const spacing = this.spacings[k];
      kernels.rebin(
        detector.bins,
        out.byteOffset + 4 * views[k] * detector.stride,
        cells,
        profiles.byteOffset + 4 * k * cells,
        this.middle - (detector.axis + 0.5) / spacing,
        1 / spacing,
        this.beam.pixelSize ** 2 * Math.sign(spacing),
        totals,
      );
    }
  }

  adjoint(y: Vector, detector: Detector, out: Vector, totals: number, adds: boolean): void {
    const { cells, profiles, views } = this;
    for (let k = 0; k < views.length; k++) {
      const spacing = this.spacings[k];
      kernels.rebin(
        cells,
        profiles.byteOffset + 4 * k * cells,
        detector.bins,
        y.byteOffset + 4 * views[k] * detector.stride,
        detector.axis + 0.5 - this.middle * spacing,
        spacing,
        this.beam.pixelSize ** 2 / spacing,
        totals,
      );
    }
    for (let line = 0; line < this.lines; line += BAND) {
      if (adds) {
        this.move(kernels.fillBand, line, out);
      } else {
        this.band.fill(0);
      }
      this.shear(kernels.unshearBand, line, this.slopes.length);
      this.move(kernels.emptyBand, line, out);
    }
  }

  /** Where the picture's centre falls in a profile, from the start of its first cell. */
  private get middle(): number {
    return this.origin + this.length / 2;
  }

  private move(kernel: typeof kernels.fillBand, line: number, picture: Vector): void {
    const [across, along] = this.strides;
    const count = Math.min(BAND, this.lines - line);
    const first = picture.byteOffset + line * across;
    kernel(this.length, count, this.band.byteOffset, first, across, along);
  }

  private shear(kernel: typeof kernels.shearBand, first: number, views: number): void {
    for (let line = first; line < Math.min(first + BAND, this.lines); line += GROUP) {
      kernel(
        this.length,
        views,
        this.profiles.byteOffset,
        4 * this.cells,
        this.band.byteOffset + ((line - first) * this.band.byteLength) / BAND,
        this.slopes.byteOffset,
        this.origin,
        line - (this.lines - 1) / 2,
      );
    }
  }
}

/**
 * The Radon transform of one picture, averaged over each bin, and its exact transpose. A view is a
 * shear and a sum, and then a change of bins. Both share out each value by overlap, so no weight is
 * negative and every view that holds the whole picture has its total.
 */
export class Projector {
  private readonly sweeps: Sweep[];
  private readonly totals: Float64Array;

  /** No detector will have more than `mostBins`. */
  constructor(beam: Beam, mostBins: number, arena: Arena) {
    const { picture, angles } = beam;
    const isFlat = (view: number): boolean =>
      Math.abs(Math.cos(angles[view])) >= Math.abs(Math.sin(angles[view]));
    const all = Array.from(angles, (_, view) => view);
    this.sweeps = [true, false].flatMap((isByRows) => {
      const views = all.filter((view) => isFlat(view) === isByRows);
      return views.length > 0 ? [new Sweep(beam, views, isByRows, arena)] : [];
    });
    const longest = Math.max(mostBins, picture.rows + picture.columns + 3 * MARGIN);
    this.totals = arena.array(Float64Array, longest + 2);
  }

  forward(x: Vector, detector: Detector, out: Vector): void {
    for (const sweep of this.sweeps) {
      sweep.forward(x, detector, out, this.totals.byteOffset);
    }
  }

  adjoint(y: Vector, detector: Detector, out: Vector): void {
    for (const [k, sweep] of this.sweeps.entries()) {
      sweep.adjoint(y, detector, out, this.totals.byteOffset, k > 0);
    }
  }
}
