import type { Arena, Vector } from '../../../numerics/arena.ts';
import { kernels } from '../../../numerics/kernels.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { scale } from '../../../numerics/vector.ts';
import type { EntryLikelihood } from '../noise.ts';

/** φᵢ(u) = factor·weightᵢ·(u − yᵢ)²/2. A weight of zero leaves an entry out. */
export function squaresOf(
  observation: Vector,
  weights: () => Vector,
  factor: () => number,
  arena: Arena,
): EntryLikelihood {
  const { byteLength: bytes, byteOffset: y } = observation;
  const twin = lazy(() => {
    const drawn = arena.vector(observation.length);
    return { drawn, entries: squaresOf(drawn, weights, factor, arena) };
  });
  return {
    energy: (u) =>
      (factor() * kernels.weightedSquares(bytes, u.byteOffset, y, weights().byteOffset)) / 2,
    slope(u, out): void {
      kernels.weightedSlope(bytes, out.byteOffset, u.byteOffset, y, weights().byteOffset, factor());
    },
    curvature: (_u, out) => scale(out, factor(), weights()),
    prox(v, step, out): void {
      const pull = step * factor();
      kernels.weightedProx(bytes, out.byteOffset, v.byteOffset, y, weights().byteOffset, pull);
    },
    perturbed(random): EntryLikelihood {
      const { drawn, entries } = twin();
      const [each, common] = [weights(), factor()];
      random.normals(drawn);
      for (let i = 0; i < drawn.length; i++) {
        drawn[i] = each[i] > 0 ? observation[i] + drawn[i] / Math.sqrt(common * each[i]) : 0;
      }
      return entries;
    },
  };
}
