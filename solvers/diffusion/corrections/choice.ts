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
    .enum(['auto', 'langevin', 'map', 'rto'])
    .default('auto')
    .describe(
      'how the data enter at each level: by a short chain (langevin), the mode (map), or the ' +
        'mode for randomised data (rto); auto is map for a network, else rto',
    ),
  iterations: iterationsOption(
    'at each level: Langevin steps (auto is 100), or the most iterations of map or rto ' +
      '(auto is 50)',
  ),
  step: autoOption('the Langevin step h under correct: langevin; with metropolis it has no units'),
  metropolis: z
    .boolean()
    .default(false)
    .describe('under correct: langevin, precondition each step and test it; for small models only'),
});

type CorrectionOptions = z.output<typeof correctionOptions>;

/**
 * The mode leaves about half the variance. An unadjusted chain's step is held down by the data, so
 * it hardly moves where they say nothing, and falls short there too.
 */
export function guaranteeOfCorrection({ correct, metropolis }: CorrectionOptions): Guarantee {
  return correct === 'map' || (correct === 'langevin' && !metropolis) ? 'heuristic' : 'approximate';
}

/** With a network, every correction is heuristic, and only the mode gives a clean picture. */
export function correctionOf(
  given: CorrectionOptions,
  setting: Setting,
): Pick<Parts, 'correct' | 'remedy' | 'warnings' | 'guarantee' | 'settings'> {
  const { iterations, step, metropolis } = given;
  const isNetwork = setting.scales.denoiser.range !== undefined;
  const usual = isNetwork ? 'map' : 'rto';
  const correct = given.correct === 'auto' ? usual : given.correct;
  const warnings = isNetwork && correct !== 'map' ? [GRAIN] : [];
  const guarantee = isNetwork ? 'heuristic' : undefined;
  const notes = { settings: { correct }, warnings, guarantee } as const;
  if (correct === 'langevin') {
    const chain = { iterations: iterations === 'auto' ? LANGEVIN_STEPS : iterations, step };
    const langevin = metropolis ? adjustedLangevin : unadjustedLangevin;
    warnings.push(...(metropolis ? [] : stiffnessWarnings(setting.model)));
    return { ...notes, correct: langevin(chain, setting), remedy: LANGEVIN_REMEDY };
  }
  if (metropolis || step !== 'auto') {
    throw new InputError(
      metropolis ? 'solver.metropolis' : 'solver.step',
      `belongs to correct: langevin, and this is ${correct}. Leave it out.`,
    );
  }
  return { ...notes, correct: { map, rto }[correct](setting, iterations) };
}
