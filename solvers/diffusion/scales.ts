import type { Model } from '../../models/model.ts';
import type { Range } from '../../models/networks/denoiser/units.ts';
import type { Auto } from '../../models/options.ts';
import type { Denoiser, Prior } from '../../models/priors/prior.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { RandomStream } from '../../numerics/random.ts';
import { sizeOf } from '../../numerics/space.ts';
import { combine, dot } from '../../numerics/vector.ts';

/** The lowest level, in spreads: that of the usual 1,000 linear steps. */
const BOTTOM: number = 0.01;
/** Under this many spreads of noise, a picture still shows and no draw can start from noise alone. */
const LEAST_TOP: number = 4;
const PROBES: number = 64;

/** What a latent model's 0 and 1 stand for, as if it had a black and a white. */
const LATENT_RANGE: Range = [-1, 1];

/** The denoiser of the prior's pictures or latents, if it gives a conditional mean. */
export function checkMean({ prior }: Model): Denoiser {
  const denoiser = prior.denoiser ?? prior.latent?.denoiser;
  if (!denoiser?.isMean) {
    throw new InputError(
      'prior.model',
      'is a consistency model, which gives no score. Give a denoising, diffusion or flow network.',
    );
  }
  return denoiser;
}

function rangeOf({ latent, denoiser }: Prior): Range | undefined {
  return latent ? LATENT_RANGE : denoiser?.range;
}

/** The prior's denoiser, if a diffusion can run on it. */
export function checkDiffusion(model: Model): Denoiser {
  const denoiser = checkMean(model);
  const { levels } = denoiser;
  const [black, white] = rangeOf(model.prior) ?? [0, 0];
  const needed = (LEAST_TOP * (white - black)) / 2;
  if (levels.greatest < needed || levels.least > needed / 10) {
    const [least, greatest] = [levels.least, levels.greatest].map((v) => Number(v.toPrecision(3)));
    throw new InputError(
      'prior.model',
      `serves noise levels from ${least} to ${greatest}, and a diffusion runs from ${needed} or ` +
        'more to nearly 0. Give a network for all levels, such as the shipped one, or use pnp-ula.',
    );
  }
  return denoiser;
}

function reachOf(prior: Prior, centre: Vector): number {
  return Arena.scoped((scratch) => {
    const random = new RandomStream({ seed: 0, purpose: 'reach', shard: 0 }, scratch);
    const x = scratch.vector(centre.length);
    let squares = 0;
    for (let probe = 0; prior.draw && probe < PROBES; probe++) {
      prior.draw(random, x);
      combine(x, 1, x, -1, centre);
      squares += dot(x, x);
    }
    return Math.sqrt(squares / PROBES);
  });
}

/** What a job may say of the scales. */
export interface GivenScales {
  readonly centre?: Auto<number>;
  readonly spread?: Auto<number>;
}

/**
 * A prior as the end of a diffusion x = x₀ + σ·noise, in the job's units or in its latents'. The
 * papers' variance preserving form is the same process in the variable (x − centre)/√(spread² + σ²).
 */
export class Scales {
  readonly denoiser: Denoiser;
  readonly centre: Vector;
  /** The data's standard deviation, as the diffusion assumes it: half a network's range. */
  readonly spread: number;
  /** How far a draw lies from the centre, which is about how far apart the prior's modes are. */
  readonly reach: number;
  /** A level that is small beside all of the prior's detail. */
  readonly bottom: number;

  constructor(model: Model, arena: Arena, { centre = 'auto', spread = 'auto' }: GivenScales = {}) {
    const { prior } = model;
    const size = prior.latent ? sizeOf(prior.latent.space) : model.size;
    this.denoiser = checkMean(model);
    const range = rangeOf(prior);
    const own = range ? (range[1] - range[0]) / 2 : Math.sqrt(prior.variance());
    this.centre = arena.vector(size);
    if (centre !== 'auto') {
      this.centre.fill(centre);
    } else if (range) {
      this.centre.fill((range[0] + range[1]) / 2);
    } else {
      // Under overwhelming noise the best guess is the prior's mean.
      this.denoiser.denoise(arena.vector(size), 1e6 * own, this.centre);
    }
    this.spread = spread === 'auto' ? own : spread;
    const finest = range ? Infinity : 0.1 / Math.sqrt(prior.lipschitz(0));
    this.bottom = Math.min(BOTTOM * this.spread, finest);
    this.reach = Math.max(this.spread, reachOf(prior, this.centre));
  }

  /** The closest level that the denoiser serves. */
  nearest(level: number): number {
    const { least, greatest } = this.denoiser.levels;
    return this.denoiser.nearest(Math.min(greatest, Math.max(least, level)));
  }

  /** Falling levels that the denoiser serves, without repeats, and then 0. */
  served(wanted: readonly number[]): number[] {
    return [...new Set(wanted.map((level) => this.nearest(level))), 0];
  }

  /** The variance of x about the centre, at a level so high that x is all but Gaussian. */
  startVariance(level: number): number {
    return this.spread ** 2 + level ** 2;
  }

  /** The variance of x₀ given x, if the prior were a Gaussian of this spread. */
  cleanVariance(level: number): number {
    return 1 / (1 / this.spread ** 2 + 1 / level ** 2);
  }
}
