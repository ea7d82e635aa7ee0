import type { Arena } from '../../../numerics/arena.ts';
import { CirculantGram } from '../../../numerics/convolution/circulant.ts';
import {
  areaOf,
  extentOf,
  type Filter,
  type Plan,
  pointsOf,
  type Volume,
} from '../../../numerics/convolution/plan.ts';
import {
  factorsOf,
  type Stencil,
  type VolumeStencil,
} from '../../../numerics/convolution/stencil.ts';
import { cropVolume, VolumePadding } from '../../../numerics/convolution/volume-padding.ts';
import { lazy } from '../../../numerics/lazy.ts';
import type { Space } from '../../../numerics/space.ts';
import { scale } from '../../../numerics/vector.ts';
import { stopBandNoise } from '../noise-level/stop-band.ts';
import type { Operator } from '../operator.ts';
import { type Boundary, boundaries, levelGain } from './boundaries.ts';
import { eachChannel, lazyFilter, resolventOf } from './channels.ts';
import { periodicSvd } from './singular.ts';
import { fourierBlur, type VolumeBlur } from './volume-fourier.ts';

/** The stencils within a plane and through the planes, if this one is their product. */
function layersOf(stencil: VolumeStencil): { within: Stencil; through: Stencil } | undefined {
  const { planes, front, rows, columns, top, left, weights } = stencil;
  const factors = factorsOf({
    rows: planes,
    columns: rows * columns,
    weights,
    top: front,
    left: 0,
  });
  return (
    factors && {
      within: { rows, columns, top, left, weights: factors.across },
      through: { rows: planes, columns: 1, top: front, left: 0, weights: factors.down },
    }
  );
}

/** Blurs each plane, and then the picture that has a row for each plane. */
function layeredBlur(
  { within, through }: { within: Stencil; through: Stencil },
  volume: Volume,
  boundary: Boundary,
  arena: Arena,
): VolumeBlur {
  const { planes, rows, columns } = volume;
  const flat = boundaries[boundary](within, { rows, columns }, arena);
  const deep = boundaries[boundary](
    through,
    { rows: planes, columns: areaOf(flat.unknown) },
    arena,
  );
  const unknown = { ...flat.unknown, planes: deep.unknown.rows, front: deep.unknown.top };
  const between = lazy(() => arena.vector(pointsOf(unknown)));
  const thinner = lazy(() => between().subarray(0, planes * areaOf(unknown)));

  const filterOf = (plan: Plan, count: number): Filter => lazyFilter(plan, count, arena);

  function inTurn(first: Filter, middle: typeof between, second: Filter): Filter {
    return (x, out) => {
      first(x, middle());
      second(middle(), out);
    };
  }

  return {
    unknown,
    forward: inTurn(filterOf(deep.forward, 1), thinner, filterOf(flat.forward, planes)),
    adjoint: inTurn(filterOf(flat.adjoint, planes), thinner, filterOf(deep.adjoint, 1)),
    normal: inTurn(filterOf(deep.normal, 1), between, filterOf(flat.normal, unknown.planes)),
    spectrum(): Operator['spectrum'] {
      const line = boundaries[boundary](through, { rows: planes, columns: 1 }, arena);
      const [a, b] = [flat.spectrum(), line.spectrum()];
      return { least: a.least * b.least, greatest: a.greatest * b.greatest };
    },
  };
}

/** The correlation of each channel of a volume in `range` with `stencil`. */
export function volumeBlurOf(
  stencil: VolumeStencil,
  { boundary, margin }: { readonly boundary: Boundary; readonly margin?: number },
  range: Space,
  arena: Arena,
): Operator {
  const { channels } = range;
  const [planes, rows, columns] = range.extent;
  const volume = { planes, rows, columns };
  const gram = lazy(() => new CirculantGram(stencil, volume, arena));
  const layers = margin === undefined ? layersOf(stencil) : undefined;
  const model = layers
    ? layeredBlur(layers, volume, boundary, arena)
    : fourierBlur(stencil, volume, { boundary, margin, gram }, arena);
  const { unknown } = model;
  const spectrum = lazy(model.spectrum);
  const padding = lazy(() => new VolumePadding(volume, unknown, 'mirror', arena));
  const pad = eachChannel(channels, (x, out) => padding().pad(x, out));
  const crop = eachChannel(channels, (x, out) => cropVolume(x, unknown, volume, out));
  const gain = levelGain(stencil);
  const isPeriodic = boundary === 'periodic';
  return {
    domain: { extent: extentOf(unknown), channels },
    range,
    get spectrum(): Operator['spectrum'] {
      return spectrum();
    },
    forward: eachChannel(channels, model.forward),
    adjoint: eachChannel(channels, model.adjoint),
    normal: eachChannel(channels, model.normal),
    // Not the adjoint, which would spread a stack's haze once more.
    start(y, out): void {
      pad(y, out);
      scale(out, 1 / gain, out);
    },
    resolvent: isPeriodic ? resolventOf(gram, channels) : undefined,
    svd: isPeriodic ? lazy(() => periodicSvd(stencil, volume, channels, arena)) : undefined,
    window: boundary === 'extend' ? { space: range, crop, extend: pad } : undefined,
    estimateNoise: (y): number | undefined => stopBandNoise(y, range, stencil),
  };
}
