// The start and the norm of an instrument that is known only by its values and its VJP.
import { Arena, type Vector } from '../../../numerics/arena.ts';
import { largestEigenvalue } from '../../../numerics/power-iteration.ts';
import { combine, copy, dot } from '../../../numerics/vector.ts';

export interface Differentiable {
  readonly measurements: number;
  forward(x: Vector, out: Vector): void;
  vjp(x: Vector, cotangent: Vector, out: Vector): void;
}

/** Few, since stopping early is all that keeps the start from fitting the noise. */
const EVALUATIONS: number = 30;
/** Of x, for a finite difference. */
const NUDGE: number = 1e-2;

/** Improves x by gradient descent on |A(x) − y|². Entries of y that are NaN count nothing. */
export function descend(instrument: Differentiable, y: Vector, x: Vector): void {
  Arena.scoped((arena) => {
    const residual = arena.vector(y.length);
    const [slope, trial] = [0, 1].map(() => arena.vector(x.length));
    function misfit(at: Vector): number {
      instrument.forward(at, residual);
      residual.set(residual.map((value, i) => (Number.isNaN(y[i]) ? 0 : value - y[i])));
      return dot(residual, residual);
    }
    let least = misfit(x);
    instrument.vjp(x, residual, slope);
    let step = least / dot(slope, slope);
    for (let k = 0; k < EVALUATIONS && Number.isFinite(step); k++) {
      combine(trial, 1, x, -step, slope);
      const value = misfit(trial);
      step *= value < least ? 1.5 : 0.25;
      if (value < least) {
        least = value;
        copy(x, trial);
        instrument.vjp(x, residual, slope);
      }
    }
  });
}

/** About ‖J‖², for the Jacobian J at x. Products with J are central differences. */
export function jacobianNorm(instrument: Differentiable, x: Vector): number {
  return Arena.scoped((arena) => {
    const moved = arena.vector(x.length);
    const [ahead, behind] = [0, 1].map(() => arena.vector(instrument.measurements));
    const step = NUDGE * Math.sqrt(dot(x, x)) || NUDGE;
    return largestEigenvalue(x.length, (direction, out) => {
      combine(moved, 1, x, step, direction);
      instrument.forward(moved, ahead);
      combine(moved, 1, x, -step, direction);
      instrument.forward(moved, behind);
      combine(ahead, 0.5 / step, ahead, -0.5 / step, behind);
      instrument.vjp(x, ahead, out);
    });
  });
}
