import type { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { type Auto, countOrAuto } from '../../models/options.ts';
import type { Arena } from '../../numerics/arena.ts';
import { combine, combine3 } from '../../numerics/vector.ts';
import { checkDiffusion, Scales } from '../diffusion/scales.ts';
import type { Rows } from './ensemble.ts';
import { checkEnsemble, type EnsembleOptions } from './family.ts';

/** The error of the steps falls as one over their number, and an exact denoiser's cost little. */
const USUAL_LEVELS = { network: 100, exact: 400 } as const;

export const levelsOption: z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>> = countOrAuto(
  2,
  10_000,
)
  .default('auto')
  .describe('how many noise levels; auto is 100 for a network, else 400');

/** A step for each level and one more. Before the prior is known, `auto` counts as a network's. */
export function stepsOf({ levels }: { levels: Auto<number> }): number {
  return (levels === 'auto' ? USUAL_LEVELS.network : levels) + 1;
}

export function checkDiffusionEnsemble(options: EnsembleOptions, model: Model): void {
  checkEnsemble(options, model);
  checkDiffusion(model);
}

/** The highest level, in spreads: that of the usual 1,000 linear steps. */
const TOP: number = 157;
/** How much denser the levels are near the prior's own scales. */
const CROWDING: number = 3;

/** A diffusion's levels and steps, for the particles of an ensemble. */
export class Diffusion extends Scales {
  /** The farthest that the prior reaches in any direction. Noise beyond this hides everything. */
  readonly horizon: number;

  constructor(model: Model, arena: Arena) {
    const { range } = checkDiffusion(model);
    super(model, arena);
    this.horizon = range ? this.spread * Math.sqrt(model.size) : this.reach;
  }

  /**
   * Levels from pure noise to well under `finest`, and then 0. They are even in ln σ, and crowd
   * around the prior's scales, where its modes part and a step errs most.
   */
  levels(wanted: Auto<number>, finest: number = Infinity): number[] {
    const count =
      wanted === 'auto' ? USUAL_LEVELS[this.denoiser.range ? 'network' : 'exact'] : wanted;
    const { spread, reach } = this;
    const { least, greatest } = this.denoiser.levels;
    const top = Math.min(greatest, Math.max(TOP * spread, 40 * reach));
    const bottom = Math.max(least, Math.min(this.bottom, finest / 4));
    const warp = (level: number): number =>
      Math.log(level) + CROWDING * (Math.atan(level / spread) + Math.atan(level / reach));
    return this.served(
      Array.from({ length: count }, (_, k) => {
        const target = warp(top) + ((warp(bottom) - warp(top)) * k) / (count - 1);
        let [low, high] = [bottom, top];
        for (let halving = 0; halving < 50; halving++) {
          const middle = Math.sqrt(low * high);
          [low, high] = warp(middle) < target ? [middle, high] : [low, middle];
        }
        return high;
      }),
    );
  }

  /** out = a start at `level`, made of standard normal numbers. It may be `normals`. */
  start(normals: Rows, level: number, out: Rows): void {
    const deviation = Math.sqrt(this.startVariance(level));
    for (const [j, row] of out.each.entries()) {
      combine(row, deviation, normals.each[j], 1, this.centre);
    }
  }

  denoise(x: Rows, level: number, out: Rows): void {
    for (const [k, batch] of x.batches.entries()) {
      this.denoiser.denoise(batch, level, out.batches[k]);
    }
  }

  /**
   * Carries x along the probability flow through the levels of `path`, by the multistep rule of
   * Lu et al. (2022). It is of second order at one call a step, and its first step is Euler's.
   */
  flow(x: Rows, path: readonly number[], scratch: readonly [Rows, Rows]): void {
    for (let i = 0; i + 1 < path.length; i++) {
      const denoised = scratch[i % 2];
      this.denoise(x, path[i], denoised);
      const kept = path[i + 1] / path[i];
      const isEuler = i === 0 || kept === 0;
      const lead = isEuler ? 0 : Math.log(kept) / Math.log(path[i] / path[i - 1]) / 2;
      const earlier = isEuler ? denoised : scratch[1 - (i % 2)];
      const gain = 1 - kept;
      combine3(x.all, kept, x.all, gain * (1 + lead), denoised.all, -gain * lead, earlier.all);
    }
  }

  /** x ← the mean of the step from `level` down to `next`. */
  stepMean(x: Rows, denoised: Rows, level: number, next: number): void {
    const kept = (next / level) ** 2;
    combine(x.all, kept, x.all, 1 - kept, denoised.all);
  }

  /** That step's variance: β in the papers, and exact for a Gaussian prior of this spread. */
  stepVariance(level: number, next: number): number {
    return ((level ** 2 - next ** 2) * this.startVariance(next)) / this.startVariance(level);
  }
}
