import type { Auto } from '../../models/options.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine, combine3, copy, leapfrog } from '../../numerics/vector.ts';
import { heatAudit, hottest, temperatureOf } from './heat.ts';
import type { Target } from './target.ts';

export interface TrajectoryOptions {
  readonly step: Auto<number>;
  readonly leaps: Auto<number>;
  readonly persistence: number;
}

/** Keeping half the momentum takes slow modes three times as far, and still sheds energy quickly. */
export const USUAL_TRAJECTORY: TrajectoryOptions = {
  step: 'auto',
  leaps: 'auto',
  persistence: 0.5,
};

/** h√L. The leapfrog is stable below 2. */
const STABLE_LENGTH: number = 1.8;
/** The longest h, in the target's standard deviations. It widens a Laplace prior by about 1%. */
const ACCURATE_LENGTH: number = 0.2;
/** A trajectory's length in the same units: about a quarter of the widest mode's period. */
const DURATION: number = 1.4;
/** The overdamped step that goes as far, in the target's variances. */
export const REACH: number = DURATION ** 2;
/** Beyond this many a draw gets costly, and more draws serve as well. */
const MOST_AUTO_LEAPS: number = 100;

/** What a trajectory that makes heat multiplies the next one's h by. */
const COOLING: number = 0.7;
/** One that begins cool gives a little back: slowly, so that h settles. */
const RECOVERY: number = 1.003;
/** A chain that keeps less of its temperature than this is cooling by itself. */
const STEADY: number = 0.9;
/** No fall from a far start gets this hot. Leaps have blown up, on a slope that steepens without bound. */
const BLOWN_UP: number = 1e12;
export const LEAST_SHRINKAGE: number = 1 / 64;

/** What a chain carries from one trajectory to the next, beside x. */
export type Motion = {
  readonly momentum: Vector;
  /** The share of the planned h that `auto` takes. It stays 1 unless leaps heat the chain. */
  shrinkage: number;
};

export function atRest(size: number, arena: Arena): Motion {
  return { momentum: arena.vector(size), shrinkage: 1 };
}

function shrink(motion: Motion): void {
  motion.shrinkage = Math.max(LEAST_SHRINKAGE, COOLING * motion.shrinkage);
}

/** h, and the mean of n. */
export function planTrajectory(
  given: TrajectoryOptions,
  target: Target,
  { shrinkage }: Motion,
): { step: number; leaps: number } {
  const spread = Math.sqrt(target.usualVariance?.() ?? target.variance());
  const step =
    given.step === 'auto'
      ? shrinkage *
        Math.min(STABLE_LENGTH / Math.sqrt(target.lipschitz()), ACCURATE_LENGTH * spread)
      : given.step;
  const wanted = Math.round((DURATION * Math.sqrt(target.variance())) / step);
  const leaps = Math.max(1, Math.min(MOST_AUTO_LEAPS, wanted));
  return { step, leaps: given.leaps === 'auto' ? leaps : given.leaps };
}

/**
 * One trajectory of x and its momentum v, planned for the target as it then is:
 *
 *     x ← x + hv/2,   v ← αv + √(1 − α²) ζ,   x ← x + hv/2
 *     n times:   v ← v − h∇U(x),   and but for the last time,   x ← x + hv
 *
 * Noise enters in the middle of a drift and x is left at a kick, as in the BAOAB scheme of Leimkuhler
 * and Matthews (2013). A Gaussian target then keeps its exact mean and covariance at any stable h.
 * n is drawn within half of its mean either way, or a mode whose period fitted it would never mix.
 */
export function trajectoryOn(
  target: Target,
  options: TrajectoryOptions,
  arena: Arena,
): (x: Vector, motion: Motion, random: RandomStream) => void {
  const kept = options.persistence;
  const fresh = Math.sqrt(1 - kept ** 2);
  const [work, origin] = [0, 1].map(() => arena.vector(target.size));
  const audit = heatAudit(target.size, arena);
  return (x, motion, random) => {
    const v = motion.momentum;
    const { step, leaps } = planTrajectory(options, target, motion);
    const arrival = temperatureOf(v);
    const isAudited = arrival > hottest(v.length);
    const count = Math.round(leaps * (0.5 + random.uniform()));
    copy(origin, x);
    random.normals(work);
    combine3(x, 1, x, ((1 + kept) * step) / 2, v, (fresh * step) / 2, work);
    combine(v, kept, v, fresh, work);
    for (let leap = 1; leap <= count; leap++) {
      target.gradient(x, work);
      if (isAudited && leap === 1) {
        audit.open(x, v, work);
      }
      leapfrog(x, v, work, step, leap < count ? step : 0);
    }
    const temperature = temperatureOf(v);
    const canShrink = options.step === 'auto' && motion.shrinkage > LEAST_SHRINKAGE;
    if (canShrink && !(temperature < BLOWN_UP)) {
      copy(x, origin);
      v.fill(0);
      shrink(motion);
    } else if (!isAudited) {
      motion.shrinkage = Math.min(1, RECOVERY * motion.shrinkage);
    } else if (temperature > STEADY * arrival && audit.close(x, v, work)) {
      shrink(motion);
    }
  };
}
