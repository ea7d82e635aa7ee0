// ProxiMAP (Vert et al. 2026, Algorithm 1) stands in for the denoiser D(u, s) of its host. From
// x = u and r = 1, with τ = tension/4, K times:
//
//   m = D(x, r·s),   g = β·r²/(r² + τ)
//   x ← (1 − β)·x + g·u + (β − g)·m,   r ← (1 − β)·r + g
//
// It returns the last m. β is chosen so that r·s ends at the target. The result is sharper than the
// conditional mean, and is neither a draw nor the exact mode.
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { combine3, copy } from '../../numerics/vector.ts';
import type { Estimate } from './denoise.ts';
import type { Setting } from './loop.ts';
import { autoOption, tailOption } from './schedule.ts';
import { wrapperOption } from './wrapper.ts';

export interface ProximapOptions {
  readonly iterations: number;
  readonly lastNoiseLevel: number | 'auto';
  readonly tension: number;
  readonly levels: number | 'all';
}

/** `true` stands for the host's usual settings. */
export function proximapOption(usual: {
  readonly iterations: number;
  readonly levels: number | 'all';
}): z.ZodPrefault<z.ZodType<ProximapOptions | false, Partial<ProximapOptions> | boolean>> {
  const keys = z.strictObject({
    iterations: z
      .int()
      .min(1)
      .max(1000)
      .default(usual.iterations)
      .describe('denoiser calls for each estimate'),
    lastNoiseLevel: autoOption("the noise level that those calls fall to, in the data's units"),
    tension: z
      .number()
      .gt(1)
      .default(10)
      .describe("the paper's τ_mul; more lets the estimate move further from the noisy picture"),
    levels: tailOption(usual.levels).describe(
      'at how many of the last levels it stands in for the denoiser, or all',
    ),
  });
  return wrapperOption(keys, 'sharpen the denoised picture by ProxiMAP', 'levels: all');
}

/** r₀ = 1 to r_K: the noise that is left, as a share of the first. */
export function sharesOf(beta: number, count: number, tension: number): number[] {
  const shares = [1];
  for (let k = 0, r = 1; k < count; k++) {
    r = (1 - beta) * r + (beta * r * r) / (r * r + tension / 4);
    shares.push(r);
  }
  return shares;
}

/** The β at which r_K = `share`, or undefined if even β = 1 leaves more. */
export function betaFor(share: number, count: number, tension: number): number | undefined {
  const isAbove = (beta: number): boolean => sharesOf(beta, count, tension)[count] > share;
  let [low, high] = [0, 1];
  for (let halving = 0; halving < 40; halving++) {
    const middle = (low + high) / 2;
    [low, high] = isAbove(middle) ? [middle, high] : [low, middle];
  }
  return isAbove(1) ? undefined : high;
}

/** The host's `plain` estimate, and ProxiMAP at the last of its `levels`. */
export function withProximap(
  options: ProximapOptions | false,
  plain: Estimate,
  levels: readonly number[],
  setting: Setting,
): Estimate {
  if (!options) {
    return plain;
  }
  const { batch, model, scales } = setting;
  const { iterations, tension, levels: tail } = options;
  const steps = levels.length - 1;
  const first = tail === 'all' ? 0 : Math.max(0, steps - tail);
  const target =
    options.lastNoiseLevel === 'auto'
      ? Math.min(scales.bottom, levels[steps - 1] / 2)
      : options.lastNoiseLevel;
  // One call is D itself, whatever β is. So is the limit for a level that is already at the target.
  const isPlain = (level: number): boolean => iterations === 1 || level <= target;
  if (!isPlain(levels[first]) && !betaFor(target / levels[first], iterations, tension)) {
    throw new InputError(
      'solver.proximap.iterations',
      `${iterations} cannot bring the level ${Number(levels[first].toPrecision(3))} down to ` +
        `${Number(target.toPrecision(3))}. Raise it, or raise solver.proximap.lastNoiseLevel.`,
    );
  }
  const denoiser = setting.denoiser();
  const x = batch.vector(model.size);
  return (step, out) => {
    const { index, level, noisy } = step;
    if (index < first) {
      plain(step, out);
      return;
    }
    const count = isPlain(level) ? 1 : iterations;
    const beta = betaFor(target / level, count, tension) ?? 1;
    copy(x, noisy);
    for (const r of sharesOf(beta, count - 1, tension)) {
      denoiser.denoise(x, scales.nearest(r * level), out);
      const g = (beta * r * r) / (r * r + tension / 4);
      combine3(x, 1 - beta, x, g, noisy, beta - g, out);
    }
  };
}
