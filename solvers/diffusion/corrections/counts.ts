// argmin over x ≥ 0 of f(x) + |x − mean|²/(2·variance), for one draw, through the prox of each entry.
import type { Model } from '../../../models/model.ts';
import type { EntryLikelihood } from '../../../models/noise/noise.ts';
import type { Arena, Vector } from '../../../numerics/arena.ts';
import { ConjugateGradients } from '../../../numerics/conjugate-gradients.ts';
import { clip, combine, combine3, copy, dot } from '../../../numerics/vector.ts';

export type Prox = (entries: EntryLikelihood, mean: Vector, variance: number, out: Vector) => void;

const TOLERANCE: number = 1e-4;
const FEWEST_ROUNDS: number = 12;
/** The system's condition number is at most 1.5, so each iteration gains a digit. */
const INNER = { tolerance: 1e-4, iterations: 10 } as const;

/** Under the identity or a mask, the pixels part. One that was not measured keeps its mean. */
export function separableProx({ likelihood }: Model): Prox {
  return (entries, mean, variance, out) => {
    entries.prox(mean, variance, out);
    clip(out, out, likelihood.isNonNegative ? 0 : -Infinity, Infinity);
  };
}

/**
 * ADMM on the copies p₁ = Aw, p₂ = w and p₃ = w, which carry the counts, the belief and the floor
 * (PIDAL: Figueiredo and Bioucas-Dias 2010). The first copy's penalty is divided by ‖A‖², and the
 * penalty follows the two curvatures, so that nothing depends on units.
 */
export function admmProx(model: Model, rounds: number, arena: Arena): Prox {
  const { operator, likelihood, observation, size } = model;
  const { resolvent } = operator;
  const norm = operator.spectrum.greatest;
  const [p1, d1, image] = [0, 1, 2].map(() => arena.vector(observation.length));
  const [p2, d2, d3, w, right, before] = [0, 1, 2, 3, 4, 5].map(() => arena.vector(size));
  const floor = likelihood.isNonNegative ? 0 : -Infinity;
  const curvature = likelihood.curvature.typical ?? likelihood.curvature.greatest;

  function shifted(x: Vector, out: Vector): void {
    operator.normal(x, out);
    combine(out, 1, out, 2 * norm, x);
  }

  const iterative = resolvent ? undefined : new ConjugateGradients(size, shifted, INNER, arena);

  return (entries, mean, variance, p3) => {
    const penalty = Math.sqrt((curvature + 1 / variance) * (curvature / 10 + 1 / variance));
    const share = 1 / (1 + penalty * variance);
    clip(p3, mean, floor, Infinity);
    copy(p2, p3);
    operator.forward(p3, p1);
    for (const dual of [d1, d2, d3]) {
      dual.fill(0);
    }
    for (let round = 1; round <= rounds; round++) {
      combine(image, 1, p1, 1, d1);
      operator.adjoint(image, right);
      combine3(right, 1, right, norm, p2, norm, d2);
      combine3(right, 1, right, norm, p3, norm, d3);
      resolvent?.solve(2 * norm, right, w);
      iterative?.solve(right, w);
      operator.forward(w, image);
      // Each dual holds its prox's argument for a moment.
      combine(d1, 1, image, -1, d1);
      entries.prox(d1, norm / penalty, p1);
      combine(d1, 1, p1, -1, d1);
      combine(d2, 1, w, -1, d2);
      combine(p2, 1 - share, d2, share, mean);
      combine(d2, 1, p2, -1, d2);
      copy(before, p3);
      combine(d3, 1, w, -1, d3);
      clip(p3, d3, floor, Infinity);
      combine(d3, 1, p3, -1, d3);
      combine(before, 1, before, -1, p3);
      if (round >= FEWEST_ROUNDS && dot(before, before) <= TOLERANCE ** 2 * dot(p3, p3)) {
        break;
      }
    }
  };
}
