// The noise levels that a solver passes through.
import { z } from 'zod';
import { type Auto, positiveOrAuto } from '../../models/options.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import type { Scales } from './scales.ts';

export const MOST_LEVELS: number = 100_000;
const TIMESTEPS: number = 1000;
/** The usual highest level, in spreads, and at least in reaches. */
const TOP = { spreads: 100, reaches: 10 } as const;

export type Grid = (highest: number, lowest: number, count: number) => number[];

/** `count` levels from `highest` to `lowest`, even in σ^(1/power), after Karras et al. (2022). */
export function powerGrid(highest: number, lowest: number, count: number, power = 7): number[] {
  const [first, last] = [highest ** (1 / power), lowest ** (1 / power)];
  const stride = (last - first) / Math.max(1, count - 1);
  return Array.from({ length: count }, (_, k) => (first + k * stride) ** power);
}

export function geometricGrid(highest: number, lowest: number, count: number): number[] {
  const ratio = (lowest / highest) ** (1 / Math.max(1, count - 1));
  return Array.from({ length: count }, (_, k) => highest * ratio ** k);
}

/** The level, in reaches, that stands for a flow's pure noise. */
const ENDLESS: number = 1e4;

/** The level at which a flow's state is `share` parts picture and the rest noise. */
export function flowLevel(share: number, { spread, reach }: Scales): number {
  return Math.min(ENDLESS * reach, (spread * (1 - share)) / share);
}

/** σ = √((1 − ᾱ)/ᾱ), in spreads, at each timestep of Ho et al. (2020). */
export const timestepLevels: () => number[] = lazy(() => {
  let logSignal = 0;
  return Array.from({ length: TIMESTEPS }, (_, t) => {
    logSignal += Math.log1p(-(1e-4 + ((0.02 - 1e-4) * t) / (TIMESTEPS - 1)));
    return Math.sqrt(Math.expm1(-logSignal));
  });
});

/** The kth of `count` timesteps, among `span`. */
const TIMES = {
  linear: (k: number, count: number, span: number): number =>
    Math.floor((span * (count - 1 - k)) / count),
  quadratic: (k: number, count: number, span: number): number =>
    span - 1 - Math.floor(span * Math.sqrt(k / count)),
} as const;

export const SPACINGS = ['power', 'geometric', 'linear', 'quadratic'] as const;
export const SPACING_DESCRIPTION: string =
  'how the levels σ are spaced: evenly in σ^(1/7) (power), in ln σ (geometric) or among the usual ' +
  '1,000 timesteps (linear), or among those but densest near the end (quadratic)';
export type Spacing = (typeof SPACINGS)[number];

export interface ScheduleOptions {
  readonly levels: number | readonly number[];
  readonly firstNoiseLevel: Auto<number>;
  readonly lastNoiseLevel: Auto<number>;
}

/** The highest and lowest levels, within those that the denoiser serves. */
export function boundsOf(
  given: Pick<ScheduleOptions, 'firstNoiseLevel' | 'lastNoiseLevel'>,
  scales: Scales,
  usual: { readonly highest?: number; readonly lowest?: number } = {},
): [highest: number, lowest: number] {
  const top = usual.highest ?? Math.max(TOP.spreads * scales.spread, TOP.reaches * scales.reach);
  const bottom = usual.lowest ?? scales.bottom;
  const highest = given.firstNoiseLevel === 'auto' ? top : given.firstNoiseLevel;
  const lowest = given.lastNoiseLevel === 'auto' ? Math.min(bottom, highest) : given.lastNoiseLevel;
  if (lowest > highest) {
    const shown = Number(highest.toPrecision(3));
    throw new InputError(
      'solver.lastNoiseLevel',
      `is above the first level, ${shown}. Put it below.`,
    );
  }
  return [scales.nearest(highest), scales.nearest(lowest)];
}

function timestepGrid(
  given: ScheduleOptions,
  count: number,
  spacing: keyof typeof TIMES,
  { spread }: Scales,
): number[] {
  const isWithin = (level: number): boolean =>
    (given.firstNoiseLevel === 'auto' || level <= given.firstNoiseLevel) &&
    (given.lastNoiseLevel === 'auto' || level >= given.lastNoiseLevel);
  const within = timestepLevels()
    .map((level) => spread * level)
    .filter(isWithin);
  if (within.length === 0) {
    throw new InputError(
      'solver.firstNoiseLevel',
      `no timestep lies between it and solver.lastNoiseLevel. Widen them, or use spacing: power.`,
    );
  }
  return Array.from({ length: count }, (_, k) => within[TIMES[spacing](k, count, within.length)]);
}

/** Falling levels that the denoiser serves, and then 0. */
export function levelsOf(
  given: ScheduleOptions,
  spacing: Spacing | Grid,
  scales: Scales,
  usual?: Parameters<typeof boundsOf>[2],
): number[] {
  const { levels } = given;
  if (typeof levels !== 'number') {
    return scales.served(levels);
  }
  if (spacing === 'linear' || spacing === 'quadratic') {
    return scales.served(timestepGrid(given, levels, spacing, scales));
  }
  const grid =
    typeof spacing === 'string' ? { power: powerGrid, geometric: geometricGrid }[spacing] : spacing;
  return scales.served(grid(...boundsOf(given, scales, usual), levels));
}

type AutoOption = z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>>;

export function autoOption(description: string): AutoOption {
  return positiveOrAuto.default('auto').describe(description);
}

/** As `autoOption`, where 0 has a meaning. */
export function amountOption(description: string): AutoOption {
  return z
    .union([z.number().min(0), z.literal('auto')], {
      error: 'expected a number from 0 up, or auto',
    })
    .default('auto')
    .describe(description);
}

export const scaleOptions: Record<'centre' | 'spread', AutoOption> = {
  centre: z
    .union([z.number(), z.literal('auto')], { error: 'expected a number, or auto' })
    .default('auto')
    .describe(
      "the value that the diffusion takes for 0; auto is the middle of a network's range, or " +
        "an exact prior's mean",
    ),
  spread: autoOption(
    "the distance from centre that the diffusion takes for 1; auto is half a network's " +
      "range, or an exact prior's widest standard deviation",
  ),
};

export const boundOptions: Record<'firstNoiseLevel' | 'lastNoiseLevel', AutoOption> = {
  firstNoiseLevel: autoOption("the highest noise level, in the data's units"),
  lastNoiseLevel: autoOption("the lowest noise level before 0, in the data's units"),
};

type Levels = number | number[];

export function levelsOption(usual: number): z.ZodDefault<z.ZodType<Levels, Levels>> {
  const list = z
    .array(z.number().positive())
    .min(1)
    .max(MOST_LEVELS)
    .refine(
      (levels) => levels.every((level, k) => k === 0 || level < levels[k - 1]),
      'expected levels that fall',
    );
  return z
    .union([z.int().min(1).max(MOST_LEVELS), list], {
      error: `expected a whole number from 1 to ${MOST_LEVELS}, or a falling list of positive levels`,
    })
    .default(usual)
    .describe(
      "how many noise levels; or a falling list in the data's units, which overrides the " +
        'spacing and the first and last level',
    );
}

type Tail = number | 'all';

/** How many of the last levels. */
export function tailOption(usual: Tail): z.ZodDefault<z.ZodType<Tail, Tail>> {
  return z
    .union([z.int().min(1).max(MOST_LEVELS), z.literal('all')], {
      error: 'expected a whole number of levels, or all',
    })
    .default(usual);
}

type ScheduleShape = typeof boundOptions &
  typeof scaleOptions & {
    levels: ReturnType<typeof levelsOption>;
    spacing: z.ZodDefault<z.ZodEnum<{ [Key in Spacing]: Key }>>;
  };

/** The options of a schedule, with one solver's defaults. */
export function scheduleOptions(levels: number, spacing: Spacing): ScheduleShape {
  return {
    levels: levelsOption(levels),
    spacing: z.enum(SPACINGS).default(spacing).describe(SPACING_DESCRIPTION),
    ...boundOptions,
    ...scaleOptions,
  };
}
