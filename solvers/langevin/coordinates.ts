import type { Model } from '../../models/model.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { kernels } from '../../numerics/kernels.ts';
import { copy } from '../../numerics/vector.ts';
import { posteriorTarget, type Target } from './target.ts';

/** The variable z in which Langevin steps are taken. `out` may be an input. */
export interface Coordinates {
  /** The posterior of z. */
  readonly target: Target;
  /** x ← its z */
  enter(x: Vector): void;
  /** out = the x of z */
  leave(z: Vector, out: Vector): void;
  /** A direction v at z becomes the same at the z that `enter` gives back after `leave`. */
  mirror(v: Vector, z: Vector): void;
}

export interface CoordinateOptions {
  /** The longest step, in units of the prior's variance, where that may be far beyond 1/L. */
  readonly reach?: number;
  /** How far a count's curvature is followed beyond the likelihood's own bound, in prior precisions. */
  readonly allowance?: number;
}

/**
 * One photon's likelihood is then true down to a quarter of the prior's standard deviation, and the
 * steps are short enough for a prior that presses against zero.
 */
const ALLOWANCE: number = 16;
/**
 * A long SK-ROCK step at the edge of stability gains energy whenever the curvature changes, which
 * can make the error bars of a few photons 70% too wide. So the stiffness of counts, above the
 * typical, is taken once more for each such length δL, up to a limit.
 */
const CAUTIOUS_LENGTH: number = 50;
const MOST_CAUTION: number = 8;
/** Pixels up to this many times as stiff as a typical one keep the full step. */
const UNSCALED: number = 2;
const SIGN_BIT: number = 1 << 31;

function plainCoordinates(model: Model): Coordinates {
  return {
    target: posteriorTarget(model),
    enter(): void {},
    leave(z, out): void {
      if (out !== z) {
        copy(out, z);
      }
    },
    mirror(): void {},
  };
}

/**
 * z is x itself, unless the noise differs by pixel. Then x = s·z, where s shrinks the steps of just
 * those pixels that the data holds tightest, so that a few dark ones do not hold back the rest.
 *
 * Where x cannot be negative, x = s·|z|, and the chain runs freely on the mirrored posterior. For
 * one gradient a step this is the reflection of Melidonis et al. (2023). Departure: they reflect
 * SK-ROCK at the ends of a step, and here all its stages see the wall.
 */
export function coordinatesOf(
  model: Model,
  arena: Arena,
  options: CoordinateOptions = {},
): Coordinates {
  const { size, likelihood, prior, smoothing } = model;
  if (!likelihood.stiffness) {
    return plainCoordinates(model);
  }
  const { finerGradient, curvature } = likelihood;
  const { spectrum } = model.operator;
  const { typical = curvature.greatest } = curvature;
  const stiffness = likelihood.stiffness();
  let [least, greatest] = [Infinity, 0];
  for (let i = 0; i < size; i++) {
    least = Math.min(least, stiffness[i]);
    greatest = Math.max(greatest, stiffness[i]);
  }
  const reference = Math.min(greatest, Math.max(least, UNSCALED * typical));
  const allowance = (): number =>
    finerGradient ? (options.allowance ?? ALLOWANCE) / prior.variance() : 0;
  const shared = (): number => allowance() + prior.lipschitz(smoothing());
  const [scales, x] = [0, 1].map(() => arena.vector(size));
  const bytes = x.byteLength;
  const signs = likelihood.isNonNegative ? SIGN_BIT : 0;
  let fitted = Number.NaN;

  /** The address of s, which follows the prior while that is being estimated. */
  function scalesNow(): number {
    if (shared() !== fitted) {
      fitted = shared();
      const limit = reference + fitted;
      const length = (options.reach ?? 0) * prior.variance() * limit;
      const caution = finerGradient ? Math.min(MOST_CAUTION, length / CAUTIOUS_LENGTH) : 0;
      kernels.fitScales(
        bytes,
        scales.byteOffset,
        stiffness.byteOffset,
        typical,
        caution,
        fitted,
        limit,
      );
    }
    return scales.byteOffset;
  }

  function fold(out: Vector, v: Vector, z: Vector): void {
    kernels.scaleAndFold(bytes, out.byteOffset, v.byteOffset, z.byteOffset, scalesNow(), signs);
  }

  const enter = (v: Vector): void => kernels.divideByScales(bytes, v.byteOffset, scalesNow());
  return {
    target: {
      ...posteriorTarget(model),
      lipschitz: () => reference + shared(),
      usualVariance: () =>
        1 / ((typical * spectrum.least) / spectrum.greatest + 1 / prior.variance()),
      gradient(z, out): void {
        fold(x, z, z);
        if (finerGradient) {
          finerGradient(x, allowance(), out);
        } else {
          likelihood.gradient(x, out);
        }
        prior.addGradient(x, smoothing(), out);
        fold(out, out, z);
      },
    },
    enter,
    leave: (z, out) => fold(out, z, z),
    mirror(v, z): void {
      fold(v, v, z);
      enter(v);
    },
  };
}
