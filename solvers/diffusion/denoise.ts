// The ways to form a belief about the clean picture, given x at a level σ.
import { z } from 'zod';
import { SMALL } from '../../models/batched/model.ts';
import type { Auto } from '../../models/options.ts';
import type { Vector } from '../../numerics/arena.ts';
import { Matrices } from '../../numerics/batch/matrices.ts';
import { InputError } from '../../numerics/failure.ts';
import { combine, copy } from '../../numerics/vector.ts';
import type { Denoise, Setting, Step } from './loop.ts';
import { amountOption, powerGrid } from './schedule.ts';

/** out = an estimate of the clean picture. */
export type Estimate = (step: Step, out: Vector) => void;

/** Tweedie's conditional mean D(x, σ): one call. */
export function tweedie(setting: Setting): Estimate {
  const denoiser = setting.denoiser();
  return ({ noisy, level }, out) => denoiser.denoise(noisy, level, out);
}

export const flowStepsOption: z.ZodDefault<z.ZodInt> = z
  .int()
  .min(1)
  .max(1000)
  .default(5)
  .describe('denoiser calls that follow the probability flow to its end, at each level');

/** The end of the probability flow from x, by `count` of Euler's steps. One step is `tweedie`. */
export function flowEnd(setting: Setting, count: number, lowest: number): Estimate {
  const { batch, model, scales } = setting;
  const denoiser = setting.denoiser();
  const denoised = batch.vector(model.size);
  return ({ noisy, level }, out) => {
    const path = scales.served(powerGrid(level, Math.min(level, lowest), count));
    copy(out, noisy);
    for (let k = 0; k + 1 < path.length; k++) {
      const kept = path[k + 1] / path[k];
      denoiser.denoise(out, path[k], denoised);
      combine(out, kept, out, 1 - kept, denoised);
    }
  };
}

/** The belief N(estimate, variance·I). */
export function around(
  estimate: Estimate,
  variance: (step: Step) => number,
  { batch, model }: Setting,
): Denoise {
  const mean = batch.vector(model.size);
  return (step) => {
    estimate(step, mean);
    return { mean, variance: variance(step) };
  };
}

/** The exact conditional mean and covariance: D(x, σ) and σ²·∂D/∂x. */
export function tweedieCovariance(setting: Setting): Denoise {
  const { batch, model } = setting;
  const denoiser = setting.denoiser();
  if (!denoiser.moments) {
    throw new InputError(
      'solver.denoise',
      `tweedie-covariance needs a gaussian or mixture prior, with at most ${SMALL.unknowns} ` +
        `unknowns and ${SMALL.measurements} measurements. Use tweedie.`,
    );
  }
  const mean = batch.vector(model.size);
  const precision = new Matrices(batch, model.size);
  const curvature = model.prior.lipschitz(0);
  return ({ noisy, level }) => {
    denoiser.moments?.(noisy, level, mean, precision);
    precision.invert();
    // No direction has less than this variance.
    return { mean, precision, variance: 1 / (curvature + 1 / level ** 2) };
  };
}

const VARIANCES = ['level', 'gaussian'] as const;
type VarianceRule = (typeof VARIANCES)[number];

export function varianceOption(
  usual: VarianceRule,
): z.ZodDefault<z.ZodEnum<{ [Key in VarianceRule]: Key }>> {
  return z
    .enum(VARIANCES)
    .default(usual)
    .describe(
      "the denoised picture's assumed variance at the level σ: σ² (level), or 1/(1/σ² + " +
        '1/spread²) (gaussian)',
    );
}

export function priorWeightOption(usual: number): z.ZodDefault<z.ZodNumber> {
  return z
    .number()
    .positive()
    .default(usual)
    .describe(
      "multiplies the prior's term, so more holds closer to the denoised picture and " +
        'less to the data',
    );
}

export const dampingOption: z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>> = amountOption(
  'λ in |y − Ax|² + λ|x − denoised|²; auto is (noise.sigma/level)², and 0 fits the noise too',
);

/** The belief's variance at each step. A constant damping λ stands for the variance sigma²/λ. */
export function varianceOf(
  { variance = 'level', damping = 'auto' }: { variance?: VarianceRule; damping?: Auto<number> },
  { model, scales }: Setting,
): (step: Step) => number {
  if (damping !== 'auto') {
    return () => model.noise.sigma ** 2 / damping;
  }
  return ({ level }) => (variance === 'level' ? level ** 2 : scales.cleanVariance(level));
}
