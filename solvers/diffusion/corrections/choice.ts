// The choice among the three corrections that suit any model.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import type { Guarantee } from '../../family.ts';
import type { Parts, Setting } from '../loop.ts';
import { autoOption } from '../schedule.ts';
import { iterationsOption } from './effort.ts';
import {
  adjustedLangevin,
  LANGEVIN_REMEDY,
  stiffnessWarnings,
  unadjustedLangevin,
} from './langevin.ts';
import { map, rto } from './optimise.ts';

const LANGEVIN_STEPS: number = 100;
/** Where the data say little, a drawn correction and the next level's noise add up to √2·σ. */
const GRAIN: string =
  'A network takes the noise of this correction for texture, so the draws are grainy and their ' +
  'spread is not calibrated. The mean needs many of them; correct: map gives a cleaner one.';

export const correctionOptions = z.object({
  correct: z
    .enum(['langevin', 'map', 'rto'])
    .default('rto')
    .describe('a short chain, the mode, or the mode for data and a mean that are drawn afresh'),
  iterations: iterationsOption(
    'at each level: Langevin steps (auto is 100), or the most of a solve (auto is 50)',
  ),
  step: autoOption('h in x − h∇U + √(2h)·z. With metropolis it has no units'),
  metropolis: z
    .boolean()
    .default(false)
    .describe('make langevin a preconditioned MALA; for small models only'),
});

type CorrectionOptions = z.output<typeof correctionOptions>;

/**
 * The mode leaves about half the variance. An unadjusted chain's step is held down by the data, so
 * it hardly moves where they say nothing, and falls short there too.
 */
export function guaranteeOfCorrection({ correct, metropolis }: CorrectionOptions): Guarantee {
  return correct === 'rto' || (correct === 'langevin' && metropolis) ? 'approximate' : 'heuristic';
}

export function correctionOf(
  { correct, iterations, step, metropolis }: CorrectionOptions,
  setting: Setting,
): Pick<Parts, 'correct' | 'remedy' | 'warnings' | 'guarantee'> {
  const isGrainy = correct !== 'map' && setting.scales.denoiser.range;
  const warnings = isGrainy ? [GRAIN] : [];
  const guarantee = isGrainy ? 'heuristic' : undefined;
  if (correct === 'langevin') {
    const chain = { iterations: iterations === 'auto' ? LANGEVIN_STEPS : iterations, step };
    const langevin = metropolis ? adjustedLangevin : unadjustedLangevin;
    warnings.push(...(metropolis ? [] : stiffnessWarnings(setting.model)));
    return { correct: langevin(chain, setting), remedy: LANGEVIN_REMEDY, warnings, guarantee };
  }
  if (metropolis || step !== 'auto') {
    throw new InputError(
      metropolis ? 'solver.metropolis' : 'solver.step',
      `belongs to correct: langevin, and this is ${correct}. Leave it out.`,
    );
  }
  return { correct: { map, rto }[correct](setting, iterations), warnings, guarantee };
}
