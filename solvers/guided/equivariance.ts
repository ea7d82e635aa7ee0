// How far a network is from commuting with a flip or turn T, at a clean estimate u:
//
//   Equi      e = T·f(u) − f(T·u)           ∇ = J(u)ᵀT⁻¹e − T⁻¹J(Tu)ᵀe
//   EquiCon   e = u − E(T⁻¹·D(T·u))         ∇ = e − T⁻¹J_DᵀT·J_Eᵀe
//
// The gradients are those of |e|²/2. E and D are an encoder and a decoder.
import type { Autoencoder, Mapping } from '../../models/networks/latent/autoencoder.ts';
import type { Vector } from '../../numerics/arena.ts';
import type { Batch } from '../../numerics/batch/batch.ts';
import { planeOf, type Space, sizeOf } from '../../numerics/space.ts';
import { inverseOf, type Symmetry, turn } from '../../numerics/symmetry.ts';
import { combine } from '../../numerics/vector.ts';
import type { CleanEstimate } from './estimate.ts';

export const FIELD: string = 'solver.equireg';

export interface Mismatch {
  /** e, with one draw after another. */
  at(estimate: CleanEstimate, symmetry: Symmetry): Vector;
  /** Adds (∂e/∂u)ᵀ·slope to the estimate's slopes, after `at`. */
  pullBack(estimate: CleanEstimate, symmetry: Symmetry, slope: Vector): void;
}

export interface SpatialMap extends Mapping {
  readonly from: Space;
  readonly to: Space;
}

/** Vectors with a row for each draw, and their flips and turns. */
function sideOf(
  space: Space,
  { count, arena }: Batch,
): { vector(): Vector; turn(out: Vector, x: Vector, symmetry: Symmetry): Vector } {
  const plane = planeOf(space, FIELD);
  return {
    vector: () => arena.vector(count * sizeOf(space)),
    turn(out, x, symmetry): Vector {
      turn(out, x, plane, symmetry);
      return out;
    },
  };
}

/** Where f `isDecoder`, the estimate has f(u) already, and takes its slope back with the others. */
export function equi(f: SpatialMap, isDecoder: boolean, batch: Batch): Mismatch {
  const [input, output] = [sideOf(f.from, batch), sideOf(f.to, batch)];
  const [u, turned, pulled, gradient] = [0, 1, 2, 3].map(input.vector);
  const [value, e] = [0, 1].map(output.vector);
  const packed = batch.vector(sizeOf(f.from));
  return {
    at({ clean, picture }, symmetry): Vector {
      batch.unpack(clean, u);
      if (!isDecoder) {
        f.apply(u, value);
      }
      output.turn(e, isDecoder ? picture : value, symmetry);
      f.apply(input.turn(turned, u, symmetry), value);
      combine(e, 1, e, -1, value);
      return e;
    },
    pullBack({ onClean, onPicture }, symmetry, slope): void {
      f.vjp(turned, slope, pulled);
      input.turn(gradient, pulled, inverseOf(symmetry));
      output.turn(value, slope, inverseOf(symmetry));
      if (isDecoder) {
        combine(onPicture, 1, onPicture, 1, value);
      } else {
        f.vjp(u, value, pulled);
        combine(gradient, 1, gradient, -1, pulled);
      }
      batch.pack(gradient, packed);
      combine(onClean, 1, onClean, -1, packed);
    },
  };
}

export function equicon(
  { space, encoder, decoder }: Autoencoder,
  pictures: Space,
  batch: Batch,
): Mismatch {
  const [latent, picture] = [sideOf(space, batch), sideOf(pictures, batch)];
  const [turned, e, pulled, gradient] = [0, 1, 2, 3].map(latent.vector);
  const [decoded, upright, onUpright] = [0, 1, 2].map(picture.vector);
  return {
    at({ clean }, symmetry): Vector {
      decoder.apply(latent.turn(turned, clean, symmetry), decoded);
      encoder.apply(picture.turn(upright, decoded, inverseOf(symmetry)), e);
      combine(e, 1, clean, -1, e);
      return e;
    },
    pullBack({ onClean }, symmetry, slope): void {
      encoder.vjp(upright, slope, onUpright);
      decoder.vjp(turned, picture.turn(decoded, onUpright, symmetry), pulled);
      combine(gradient, 1, slope, -1, latent.turn(gradient, pulled, inverseOf(symmetry)));
      combine(onClean, 1, onClean, 1, gradient);
    },
  };
}
