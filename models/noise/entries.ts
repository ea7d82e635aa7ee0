// The likelihood of any operator, linear or not, under noise that is independent by entry.
import { Arena, type Vector } from '../../numerics/arena.ts';
import { lazy } from '../../numerics/lazy.ts';
import { RandomStream } from '../../numerics/random.ts';
import { sizeOf } from '../../numerics/space.ts';
import { dot, multiply } from '../../numerics/vector.ts';
import { isLinear, type Operator, pullBack } from '../operators/operator.ts';
import type { Curvature, EntryLikelihood, Likelihood, Measurement } from './noise.ts';

export interface EntryModel {
  readonly entries: EntryLikelihood;
  /** Of φ, over the entries. It may change between calls. */
  readonly curvature: Curvature;
  /** Present where the entries differ: a bound on the curvature of each. */
  readonly caps?: Vector;
  /** Present where φ″ has no bound: φ′, bent to stay within the caps, or `floor` where that is more. */
  readonly cappedSlope?: (u: Vector, floor: number, out: Vector) => void;
  /** Present where y is not u plus noise of mean zero. out = an estimate of u. */
  readonly clean?: (out: Vector) => void;
  /** Set where u cannot be negative. */
  readonly isNonNegative?: boolean;
  constant(): number;
}

/** 1 for each of the observation's values that was measured, and 0 for the rest. */
export function measuredFlags({ operator, observation }: Measurement, arena: Arena): Vector {
  const flags = arena.vector(observation.length).fill(1);
  operator.clearUnobserved?.(flags);
  return flags;
}

/** How many of the observation's values were measured. */
export function countMeasured(measurement: Measurement): number {
  return Arena.scoped((scratch) => {
    const flags = measuredFlags(measurement, scratch);
    return dot(flags, flags);
  });
}

/** How many points each probe of an operator's sign has. */
const PROBES: readonly number[] = [1, 2, 8];
/** Of the greatest response. A Fourier transform's rounding stays below it. */
const ROUNDING: number = 1e-4;

/** Whether a few points of light give no negative measurement, as in any camera or scanner. */
function seemsNonNegative(operator: Operator, x: Vector, response: Vector): boolean {
  return Arena.scoped((scratch) => {
    const random = new RandomStream({ seed: 0, purpose: 'probe', shard: 0 }, scratch);
    return PROBES.every((points) => {
      x.fill(0);
      for (let point = 0; point < points; point++) {
        x[Math.floor(random.uniform() * x.length)] = 1;
      }
      operator.forward(x, response);
      let [least, greatest] = [0, 0];
      for (let i = 0; i < response.length; i++) {
        least = Math.min(least, response[i]);
        greatest = Math.max(greatest, response[i]);
      }
      return least >= -ROUNDING * greatest;
    });
  });
}

/** Where A ≥ 0, AᵀCA is at most the diagonal of its own row sums. Otherwise all get `greatest`. */
function stiffnessOf(operator: Operator, caps: Vector, greatest: number, out: Vector): Vector {
  return Arena.scoped((scratch) => {
    const sums = scratch.vector(caps.length);
    if (!isLinear(operator) || !seemsNonNegative(operator, out, sums)) {
      return out.fill(greatest);
    }
    operator.forward(out.fill(1), sums);
    multiply(sums, sums, caps);
    operator.adjoint(sums, out);
    return out;
  });
}

/** f(x) = Σ φᵢ(A(x)ᵢ). Only a linear operator passes the noise's sign on to x. */
export function likelihoodFrom(
  model: EntryModel,
  { operator, observation }: Measurement,
  arena: Arena,
): Likelihood {
  const { entries, curvature, caps, cappedSlope, clean } = model;
  const { least, greatest } = operator.spectrum;
  const work = lazy(() => arena.vector(observation.length));

  function predict(x: Vector): Vector {
    operator.forward(x, work());
    return work();
  }

  function finerGradient(x: Vector, allowance: number, out: Vector): void {
    const u = predict(x);
    if (cappedSlope) {
      cappedSlope(u, allowance / greatest, u);
    } else {
      entries.slope(u, u);
    }
    pullBack(operator, x, u, out, true);
  }

  function start(out: Vector): void {
    clean?.(work());
    operator.clearUnobserved?.(work());
    operator.start(work(), out);
  }

  const size = sizeOf(operator.domain);
  return {
    curvature: {
      get least(): number {
        return operator.vjp ? 0 : least * curvature.least;
      },
      get greatest(): number {
        return greatest * curvature.greatest;
      },
      typical: curvature.typical && greatest * curvature.typical,
    },
    entries,
    isNonNegative: model.isNonNegative && isLinear(operator),
    energy: (x) => entries.energy(predict(x)),
    constant: model.constant,
    gradient: (x, out) => finerGradient(x, 0, out),
    finerGradient: cappedSlope && finerGradient,
    stiffness:
      caps &&
      lazy(() => stiffnessOf(operator, caps, greatest * curvature.greatest, arena.vector(size))),
    start: clean && !operator.isForwardOnly ? start : undefined,
  };
}
