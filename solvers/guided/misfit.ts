// The data's loss in DPS and its relatives, and the rules for its weight ζ.
import { z } from 'zod';
import { noiseOf } from '../../models/model.ts';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import type { Setting } from '../diffusion/loop.ts';
import { amountOption } from '../diffusion/schedule.ts';
import { likelihoodSlope, normalSlope, stabiliserOf } from './counts.ts';
import { decoderGain, pictureSpread } from './estimate.ts';
import type { Pace, Term } from './host.ts';
import { Measure } from './measure.ts';
import { Residual } from './residual.ts';

export const misfitOptions = z.object({
  guidance: amountOption(
    'ζ, the length of the step towards the data, for pictures from −1 to 1; auto follows the ' +
      'size and the levels',
  ),
  guidanceRule: z
    .enum(['inverse-norm', 'signal', 'constant', 'snr'])
    .default('inverse-norm')
    .describe(
      "what multiplies the loss's gradient besides ζ: one over the residual's norm " +
        "(inverse-norm), that times the signal's share ᾱ (signal), nothing (constant), or min(1, " +
        'spread/level) (snr)',
    ),
});

export const lossOptions = z.object({
  loss: z
    .enum(['auto', 'squares', 'likelihood', 'normal'])
    .default('auto')
    .describe(
      "how residuals count: as squares, by the noise's likelihood, or by its normal " +
        'approximation for counts; auto is squares for gaussian noise of one level, else likelihood',
    ),
  stabiliser: amountOption(
    'for counts, a background in the units of Ax that keeps the loss finite at black',
  ),
});

export type MisfitOptions = z.output<typeof misfitOptions> & Partial<z.output<typeof lossOptions>>;

/**
 * The usual gradient's root mean square, times the root of the number of steps. Such a weight did
 * about best from 28² to 160² pixels, and from 40 to 160 steps.
 */
const USUAL_PUSH = { pixels: 0.7, latent: 0.4 } as const;

export interface Misfit extends Term, Pace {
  /** ζ */
  readonly guidance: number;
  /** Whether it takes the norm, and not the square. */
  readonly isNorm: boolean;
}

function isWhite({ model, options }: Setting): boolean {
  const offers = options && noiseOf(options.noise).offers?.(options.noise);
  return Boolean(model.likelihood.quadratic ?? offers?.includes('white'));
}

function guidanceOf({ guidance, guidanceRule: rule }: MisfitOptions, usual: number): number {
  if (guidance === 'auto' && rule !== 'inverse-norm') {
    throw new InputError(
      'solver.guidance',
      `has no auto under guidanceRule: ${rule}. Give a number, or use inverse-norm.`,
    );
  }
  return guidance === 'auto' ? usual : guidance;
}

/**
 * On the norm, the loss's slope in the measurements is scaled to length 1. For squares that gives
 * ∇|y − Ax|, as in the code of Chung et al. For counts it stands in for their ζ/|y − Ax|.
 */
export function misfitOf(given: MisfitOptions, steps: number, setting: Setting): Misfit {
  const { model, batch, scales, size } = setting;
  const { guidanceRule: rule, loss = 'auto' } = given;
  const stride = USUAL_PUSH[model.prior.latent ? 'latent' : 'pixels'] * Math.sqrt(size / steps);
  const gain = Math.sqrt(model.operator.spectrum.greatest) * decoderGain(setting);
  const guidance = guidanceOf(given, stride / gain);
  const stabiliser = stabiliserOf(given.stabiliser ?? 'auto', loss === 'normal', setting);
  const isNorm = rule === 'inverse-norm' || rule === 'signal';
  const isSquares = loss === 'squares' || (loss === 'auto' && isWhite(setting));
  const residual = new Residual(setting);
  const measure = new Measure(isNorm ? 'norm' : 'squares', batch, pictureSpread(setting));
  const slope = isSquares
    ? undefined
    : (loss === 'normal' ? normalSlope : likelihoodSlope)(stabiliser, setting);

  function slopeAt(picture: Vector): Vector {
    if (!slope) {
      return residual.at(picture);
    }
    slope(residual.predict(picture), residual.values);
    return residual.clearUnmeasured();
  }

  function shareAt(level: number): number {
    const ratio = scales.spread / level;
    const shares = { signal: 1 / (1 + ratio ** -2), snr: Math.min(1, ratio) };
    return rule === 'signal' || rule === 'snr' ? shares[rule] : 1;
  }

  return {
    guidance,
    isNorm,
    steps,
    stride,
    settings: { guidance, ...(stabiliser > 0 && { stabiliser }) },
    loss({ picture, onPicture }, { level }): void {
      const values = slopeAt(picture);
      if (isNorm || isSquares) {
        measure.toSlope(values, 1);
      }
      residual.addPulledBack(guidance * shareAt(level), onPicture);
    },
  };
}
