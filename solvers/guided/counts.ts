// DPS's losses for counts of photons (Melidonis et al., "Score-based denoising diffusion models for
// photon-starved image restoration problems", Algorithms 3 to 7). With the rate r and b in photons:
//
//   likelihood   −ln P(y | r + b), their DPS-t
//   normal       Poisson: Σ (y − r)²/(2y + b);  binomial: −ln N(y; Tp, Tp(1 − p)), p = 1 − e^−(r + b)
//
// They call a loss stabilised where b > 0. A negative rate has the slope of a rate of 0.
import type { z } from 'zod';
import { kindOf } from '../../models/definition.ts';
import { binomial } from '../../models/noise/binomial.ts';
import { measuredFlags } from '../../models/noise/entries.ts';
import { poisson } from '../../models/noise/poisson.ts';
import type { Auto } from '../../models/options.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { mapDraws } from '../../numerics/batch/batch.ts';
import { LEAST_RATE } from '../../numerics/counts.ts';
import { InputError } from '../../numerics/failure.ts';
import { clip, dot, remap } from '../../numerics/vector.ts';
import type { Setting } from '../diffusion/loop.ts';

/** out = a loss's gradient by the clean measurement u. */
export type Slope = (u: Vector, out: Vector) => void;

/** Of the mean measurement. The picture comes out about that much too dark. */
const USUAL_SHARE: number = 0.05;
/** In photons, under Poisson's normal loss. It gives a count y the variance y + 1. */
const USUAL_PHOTONS: number = 2;

function isCounted({ model }: Setting): boolean {
  return 'gain' in model.noise;
}

function meanMeasurement({ model }: Setting): number {
  return Arena.scoped((scratch) => {
    const flags = measuredFlags(model, scratch);
    const seen = scratch.vector(flags.length);
    model.operator.forward(model.start, seen);
    // A picture with no photon at all is as if it had one.
    return Math.max(model.noise.gain, dot(seen, flags)) / dot(flags, flags);
  });
}

/** b, in the units of Ax. */
export function stabiliserOf(given: Auto<number>, isNormal: boolean, setting: Setting): number {
  if (!isCounted(setting)) {
    if (given !== 'auto' && given > 0) {
      throw new InputError('solver.stabiliser', 'serves only counts of photons. Leave it out.');
    }
    return 0;
  }
  if (given !== 'auto') {
    return given;
  }
  return isNormal && setting.options?.noise.kind === kindOf(poisson)
    ? USUAL_PHOTONS * setting.model.noise.gain
    : USUAL_SHARE * meanMeasurement(setting);
}

export function likelihoodSlope(stabiliser: number, setting: Setting): Slope {
  const { entries } = setting.data();
  if (!isCounted(setting)) {
    return (u, out) => entries.slope(u, out);
  }
  const raised = setting.batch.vector(setting.model.observation.length);
  return (u, out) => {
    clip(raised, u, 0, Infinity);
    remap(raised, raised, 0, 1, stabiliser);
    entries.slope(raised, out);
  };
}

/** A loss's derivative by one entry's rate. */
type EntrySlope = (rate: number, count: number) => number;

function binomialNormal(trials: number, extra: number): EntrySlope {
  return (rate, count) => {
    const p = -Math.expm1(-Math.max(LEAST_RATE, Math.max(0, rate) + extra));
    const miss = Math.max(LEAST_RATE, 1 - p);
    const [gap, variance] = [count - trials * p, trials * p * miss];
    const byVariance = (1 - gap ** 2 / variance) / (2 * variance);
    return trials * miss * (byVariance * (miss - p) - gap / variance);
  };
}

function poissonNormal(extra: number, { model, arena }: Setting): EntrySlope {
  const flags = measuredFlags(model, arena);
  if (extra === 0 && model.observation.some((y, i) => flags[i] > 0 && y <= model.noise.offset)) {
    throw new InputError(
      'solver.stabiliser',
      'is 0, and the normal loss is infinite where no photon came. Make it positive, or auto.',
    );
  }
  return (rate, count) => (2 * (rate - count)) / (2 * Math.max(0, count) + extra || 1);
}

export function normalSlope(stabiliser: number, setting: Setting): Slope {
  const { batch, model, options } = setting;
  const { gain, offset = 0 } = model.noise;
  const noise = options?.noise as z.output<typeof binomial.options> | undefined;
  const isPoisson = noise?.kind === kindOf(poisson);
  if (!isPoisson && noise?.kind !== kindOf(binomial)) {
    throw new InputError('solver.loss', 'normal needs poisson or binomial noise. Use likelihood.');
  }
  const { background } = noise;
  const [extra, unit] = [stabiliser / gain, isPoisson ? gain : 1];
  const slopeAt = isPoisson ? poissonNormal(extra, setting) : binomialNormal(noise.trials, extra);
  function slopeOf(u: Vector, out: Vector): void {
    for (let i = 0; i < u.length; i++) {
      const count = (model.observation[i] - offset) / unit;
      out[i] = slopeAt((u[i] + background) / gain, count) / gain;
    }
  }
  return (u, out) => mapDraws(batch, slopeOf, u, out);
}
