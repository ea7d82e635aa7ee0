// The unguided path that DPS and its relatives follow, and the variable in which they take gradients.
import { z } from 'zod';
import type { Setting } from '../diffusion/loop.ts';
import type { Blend } from '../diffusion/renoise.ts';
import {
  boundOptions,
  flowLevel,
  levelsOf,
  levelsOption,
  type ScheduleOptions,
  SPACING_DESCRIPTION,
  SPACINGS,
  type Spacing,
  scaleOptions,
} from '../diffusion/schedule.ts';

export interface PathOptions extends ScheduleOptions {
  readonly spacing: Spacing | 'flow' | 'auto';
}

const spacing = z
  .enum([...SPACINGS, 'flow', 'auto'])
  .default('auto')
  .describe(
    `${SPACING_DESCRIPTION}; or evenly in a flow's time (flow); auto is flow for latents, else linear`,
  );

type Stepping = { levels: ReturnType<typeof levelsOption>; spacing: typeof spacing };

export function pathOptions(levels: number): Stepping & typeof boundOptions & typeof scaleOptions {
  return { levels: levelsOption(levels), spacing, ...boundOptions, ...scaleOptions };
}

export function stochasticityOption(usual: number): z.ZodDefault<z.ZodNumber> {
  return z
    .number()
    .min(0)
    .max(1)
    .default(usual)
    .describe("DDIM's η, the noise of each step: from none at 0 to an ancestral step's at 1");
}

export class Path {
  /** Falling, and then 0. */
  readonly levels: readonly number[];
  readonly steps: number;
  private readonly spread: number;
  private readonly isFlow: boolean;

  constructor(given: PathOptions, { model, scales }: Setting) {
    const usual = model.prior.latent ? 'flow' : 'linear';
    const chosen = given.spacing === 'auto' ? usual : given.spacing;
    this.spread = scales.spread;
    this.isFlow = chosen === 'flow';
    const flowGrid = (highest: number, lowest: number, count: number): number[] =>
      Array.from({ length: count }, (_, k) =>
        Math.max(lowest, Math.min(highest, flowLevel(k / count, scales))),
      );
    this.levels =
      chosen === 'flow'
        ? levelsOf(given, flowGrid, scales, { highest: flowLevel(0, scales), lowest: 0 })
        : levelsOf(given, chosen, scales);
    this.steps = this.levels.length - 1;
  }

  /**
   * The papers' variable is (x − centre)/unit: the variance preserving one, or a flow's. So their
   * step −∇L moves x by −unit(σ)·unit(σ′)·∂L/∂x.
   */
  unitAt(level: number): number {
    const { spread } = this;
    return this.isFlow ? spread + level : Math.hypot(spread, level);
  }
}

/**
 * DDIM's step (Song, Meng and Ermon 2021) about the denoised estimate. Whatever the correction adds
 * to that estimate goes whole into the next x.
 */
export function guidedStep(stochasticity: number, level: number, next: number): Required<Blend> {
  const share = stochasticity ** 2 * (1 - (next / level) ** 2);
  const kept = (Math.sqrt(1 - share) * next) / level;
  return { noisy: kept, denoised: -kept, corrected: 1, fresh: next * Math.sqrt(share) };
}
