// The denoiser's level ν and the prior's weight β, over the course of a chain.
import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { type Auto, positiveOrAuto } from '../../models/options.ts';
import type { Denoiser } from '../../models/priors/prior.ts';
import { ScorePrior } from '../../models/priors/score.ts';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { checkMean } from '../diffusion/scales.ts';
import type { ChainState, Sampler, SolverContext, Tuning } from '../solver.ts';
import { SteadiedDenoiser, steadyingOptions } from './steadied.ts';

export const scheduleOptions = z.object({
  noiseLevel: positiveOrAuto
    .default('auto')
    .describe(
      "ν, the noise level that the denoiser is told after the burn-in, in the data's units",
    ),
  firstNoiseLevel: positiveOrAuto
    .default('auto')
    .describe("the denoiser's noise level at the start of the burn-in, from which it falls"),
  ...steadyingOptions.shape,
});

export const weightOption: z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>> = positiveOrAuto
  .default('auto')
  .describe("β, the prior's weight, in the data's units; auto is 1/noiseLevel²");

/** β at each level, under the RED prior. */
export function redWeightAt(weight: Auto<number>): (noiseLevel: number) => number {
  return (level) => (weight === 'auto' ? level ** -2 : weight);
}

export interface ScheduleOptions extends z.output<typeof scheduleOptions> {
  readonly burnIn: number;
  /** β at the level ν. */
  weightAt(noiseLevel: number): number;
}

/**
 * As shares of the range: the paper's first level, and ν for data with no noise. Below that, the
 * networks that were tried gave error bars too narrow for the truth, and some diverged.
 */
const FIRST_LEVEL: number = 49 / 255;
const USUAL_LEVEL: number = 8.5 / 255;
/** What the measurement's noise adds to ν, in quadrature, so that chains still mix. */
const NOISE_SHARE: number = 0.25;
/** The most that ν may be of the noise where every mode is measured: it leaves a fifth of that in. */
const MOST_SHARE: number = 0.5;
const REMEDY: string = 'Raise solver.noiseLevel, or lower solver.step.';
/** ν² as a share of the least variance of a prior in closed form, which is widened by as much. */
const WIDENING: number = 0.05;

function servedLevel(denoiser: Denoiser, given: Auto<number>, usual: number, key: string): number {
  const { least, greatest } = denoiser.levels;
  // A level that was copied from a message has been rounded.
  if (given !== 'auto' && (given < 0.99 * least || given > 1.01 * greatest)) {
    const [low, high] = [least, greatest].map((level) => Number(level.toPrecision(3)));
    throw new InputError(
      `solver.${key}`,
      `is ${given}, and the network serves ${low === high ? `only ${low}` : `${low} to ${high}`}, ` +
        "in the data's units. Give such a level, or auto.",
    );
  }
  return denoiser.nearest(given === 'auto' ? usual : given);
}

function usualLevels({ prior, likelihood }: Model, { range }: Denoiser): [number, number] {
  if (!range) {
    return [0, Math.sqrt(WIDENING / prior.lipschitz(0))];
  }
  const span = range[1] - range[0];
  const { least, greatest, typical = greatest } = likelihood.curvature;
  const usual = Math.hypot(USUAL_LEVEL * span, NOISE_SHARE / Math.sqrt(typical));
  return [FIRST_LEVEL * span, Math.min(usual, MOST_SHARE / Math.sqrt(least))];
}

/** A network can hold a chain in a pattern of its own making, without ever overflowing. */
function strayWarnings({ position }: ChainState, { range }: Denoiser): string[] {
  const [black, white] = range ?? [-Infinity, Infinity];
  const span = white - black;
  return position.some((value) => value < black - span || value > white + span)
    ? [
        `A chain ended far outside the range, where the network knows nothing. Check range. ${REMEDY}`,
      ]
    : [];
}

/**
 * The sampler that `build` makes for the prior with gradient β(x − D(x, ν)). Over the burn-in ν
 * falls geometrically (Faye, Fall and Dobigeon 2024, Appendix E), and then it stands.
 */
export function scheduledChain(
  options: ScheduleOptions,
  { model, arena }: SolverContext,
  build: (context: SolverContext, prior: ScorePrior) => Sampler,
): Sampler {
  const denoiser = checkMean(model);
  const { draw } = model.prior;
  const [usualFirst, usualLast] = usualLevels(model, denoiser);
  const last = servedLevel(denoiser, options.noiseLevel, usualLast, 'noiseLevel');
  const highest = Math.max(usualFirst, last);
  const first = servedLevel(denoiser, options.firstNoiseLevel, highest, 'firstNoiseLevel');
  const steadied = denoiser.range && new SteadiedDenoiser(denoiser, options, model, arena);
  const prior = Object.assign(new ScorePrior(steadied ?? denoiser, last, arena), { draw });

  const moveTo = (index: number): void => {
    const progress = index / (options.burnIn - 1);
    prior.noiseLevel =
      index < options.burnIn - 1 ? denoiser.nearest(first * (last / first) ** progress) : last;
    prior.weight = options.weightAt(prior.noiseLevel);
  };

  moveTo(options.burnIn);
  const sampler = build({ model: { ...model, prior }, arena }, prior);
  return {
    ...sampler,
    remedy: REMEDY,
    init(random: RandomStream): ChainState {
      moveTo(0);
      return sampler.init(random);
    },
    step(state, random, index): void {
      moveTo(index);
      steadied?.turn(random);
      sampler.step(state, random, index);
    },
    conditionalVariance(): Vector | undefined {
      moveTo(options.burnIn);
      return sampler.conditionalVariance?.();
    },
    tuning(state): Tuning {
      const { settings, warnings } = sampler.tuning(state);
      const own = { noiseLevel: last, firstNoiseLevel: first, weight: options.weightAt(last) };
      return {
        settings: { ...own, ...settings },
        warnings: [...warnings, ...strayWarnings(state, denoiser)],
      };
    },
  };
}
