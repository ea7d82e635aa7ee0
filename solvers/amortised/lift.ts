import type { Operator } from '../../models/operators/operator.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { shapeOf, sizeOf } from '../../numerics/space.ts';
import { sameShape } from '../../numerics/tensor.ts';
import { copy, dot, scale } from '../../numerics/vector.ts';

/**
 * Brings a measurement to the unknown's shape: as it is where it has that shape, and otherwise as
 * Aᵀy, scaled so that a flat picture keeps its level. Stored generators were trained on this, so
 * unlike `Operator.start` it can never change.
 */
export function liftOf(operator: Operator): (y: Vector, out: Vector) => void {
  const { domain, range } = operator;
  if (sameShape(shapeOf(domain), shapeOf(range))) {
    return (y, out) => copy(out, y);
  }
  const gain = Arena.scoped((scratch) => {
    const measured = scratch.vector(sizeOf(range));
    operator.forward(scratch.vector(sizeOf(domain)).fill(1), measured);
    // An operator that hardly sees a flat picture is scaled by its norm.
    return Math.max(dot(measured, measured) / sizeOf(domain), operator.spectrum.greatest / 100);
  });
  return (y, out) => {
    operator.adjoint(y, out);
    scale(out, 1 / gain, out);
  };
}
