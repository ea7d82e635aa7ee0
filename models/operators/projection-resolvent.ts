import type { Vector } from '../../numerics/arena.ts';
import { combine, remap } from '../../numerics/vector.ts';
import type { Resolvent } from './operator.ts';

/**
 * Where P = AᵀA is an orthogonal projection, (P + shift·I)⁻¹ = (I − P/(1 + shift))/shift.
 * `diagonal` gives that of P.
 */
export function projectionResolvent(
  project: (x: Vector, out: Vector) => void,
  diagonal: (out: Vector) => void,
): Resolvent {
  return {
    solve(shift, b, out): void {
      project(b, out);
      combine(out, 1 / shift, b, -1 / (shift * (1 + shift)), out);
    },
    diagonal(shift, out): void {
      diagonal(out);
      remap(out, out, 0, -1 / (shift * (1 + shift)), 1 / shift);
    },
  };
}
