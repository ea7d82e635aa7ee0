import type { Vector } from '../../../numerics/arena.ts';
import { complexParts, magnitude } from '../../../numerics/complex.ts';
import type { Plane } from '../../../numerics/space.ts';
import { copy } from '../../../numerics/vector.ts';
import type { Window } from '../operator.ts';

export const RESULTS = ['magnitude', 'parts'] as const;

/** The real maps that stand for a complex picture. `parts` stacks the real on the imaginary. */
export function resultWindow(result: (typeof RESULTS)[number], { rows, columns }: Plane): Window {
  return {
    space: { extent: result === 'parts' ? [2, rows, columns] : [rows, columns], channels: 1 },
    crop(x: Vector, out: Vector): void {
      if (result === 'magnitude') {
        magnitude(out, complexParts(x)[0]);
      } else {
        copy(out, x);
      }
    },
    // A complex picture is whole already, and a real one has no phase.
    extend(picture, out): void {
      out.fill(0).set(picture);
    },
  };
}
