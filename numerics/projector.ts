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

/** Lines in a band: as many as a cache line has floats, so that columns are fetched only once. */
const BAND: number = 16;
/** Zeros around each line of a band. Its shifts differ by up to 16, and a pass overruns by 15. */
const GAP: number = 32;
/** Cells before a profile's least shift, and after its greatest. */
const MARGIN: number = 20;

/** Where a view lies in the sinogram and among the profiles. */
interface View {
  readonly index: number;
  /** The bins between neighbours in a line. It may be negative. */
  readonly spacing: number;
  /** The cells of its profile that some line reaches. The picture's centre is midway. */
  readonly cells: Vector;
}

function zero(out: Vector): void {
  kernels.zero(out.byteLength, out.byteOffset);
}

/** The views for which the same lines, rows or columns, lie nearer to the detector's direction. */
class Sweep {
  private readonly lines: number;
  private readonly length: number;
  /** The bytes between lines, and between a line's pixels. */
  private readonly strides: readonly [across: number, along: number];
  private readonly area: number;
  private readonly views: readonly View[];
  private readonly slopes: Vector;
  private readonly profiles: Vector;
  private readonly band: Vector;

  constructor(beam: Beam, indices: readonly number[], isByRows: boolean, arena: Arena) {
    const { picture, pixelSize } = beam;
    const { rows, columns } = picture;
    [this.lines, this.length] = isByRows ? [rows, columns] : [columns, rows];
    this.strides = isByRows ? [4 * columns, 4] : [4, 4 * columns];
    this.area = pixelSize ** 2;
    const angles = indices.map((index) => beam.angles[index]);
    this.slopes = arena.copyOf(angles.map((a) => (isByRows ? -Math.tan(a) : -1 / Math.tan(a))));
    const width = rows + columns + 2 * MARGIN;
    this.profiles = arena.vector(indices.length * width);
    this.band = arena.vector(GAP + BAND * (4 * Math.ceil(this.length / 4) + GAP));
    this.views = angles.map((angle, k) => {
      const reach = Math.ceil((Math.abs(this.slopes[k]) * (this.lines - 1)) / 2) + 1;
      const origin = k * width + this.origin;
      return {
        index: indices[k],
        spacing: pixelSize * (isByRows ? Math.cos(angle) : -Math.sin(angle)),
        cells: this.profiles.subarray(origin - reach, origin + this.length + reach),
      };
    });
  }

  forward(x: Vector, { bins, axis, stride }: Detector, out: Vector, totals: number): void {
    zero(this.profiles);
    zero(this.band);
    for (let line = 0; line < this.lines; line += BAND) {
      this.move(kernels.fillBand, line, x);
      this.shear(kernels.shearBand, line);
    }
    for (const { index, spacing, cells } of this.views) {
      kernels.rebin(
        bins,
        out.byteOffset + 4 * index * stride,
        cells.length,
        cells.byteOffset,
        cells.length / 2 - (axis + 0.5) / spacing,
        1 / spacing,
        this.area * Math.sign(spacing),
        totals,
      );
    }
  }

  adjoint(y: Vector, detector: Detector, out: Vector, totals: number, adds: boolean): void {
    for (const { index, spacing, cells } of this.views) {
      kernels.rebin(
        cells.length,
        cells.byteOffset,
        detector.bins,
        y.byteOffset + 4 * index * detector.stride,
        detector.axis + 0.5 - (cells.length / 2) * spacing,
        spacing,
        this.area / spacing,
        totals,
      );
    }
    for (let line = 0; line < this.lines; line += BAND) {
      if (adds) {
        this.move(kernels.fillBand, line, out);
      } else {
        zero(this.band);
      }
      this.shear(kernels.unshearBand, line);
      this.move(kernels.emptyBand, line, out);
    }
  }

  /** The cell of a profile at which a line starts that is not shifted. */
  private get origin(): number {
    return MARGIN + (this.lines >> 1);
  }

  /** The bytes between a band's lines. */
  private get pitch(): number {
    return (this.band.byteLength - 4 * GAP) / BAND;
  }

  private move(kernel: typeof kernels.fillBand, line: number, picture: Vector): void {
    const [across, along] = this.strides;
    const count = Math.min(BAND, this.lines - line);
    const first = picture.byteOffset + line * across;
    kernel(this.length, count, this.band.byteOffset + 4 * GAP, this.pitch, first, across, along);
  }

  private shear(kernel: typeof kernels.shearBand, line: number): void {
    const { profiles, views } = this;
    kernel(
      this.length,
      Math.min(BAND, this.lines - line),
      this.band.byteOffset + 4 * GAP,
      this.pitch,
      views.length,
      profiles.byteOffset + 4 * this.origin,
      profiles.byteLength / views.length,
      this.slopes.byteOffset,
      line - (this.lines - 1) / 2,
    );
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
    // Columns are the slower to fetch, and the adjoint's first sweep only writes them.
    this.sweeps = [false, true].flatMap((isByRows) => {
      const views = all.filter((view) => isFlat(view) === isByRows);
      return views.length > 0 ? [new Sweep(beam, views, isByRows, arena)] : [];
    });
    const longest = Math.max(mostBins, picture.rows + picture.columns + 2 * MARGIN);
    this.totals = arena.array(Float64Array, longest + 5);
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
