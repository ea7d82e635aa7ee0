// ReSample (Song et al. 2024): latent DPS, which at some levels also fits a latent ẑ to the data and
// blends it into the unguided next x:
//
//   x ← w·ẑ + (1 − w)·x + σ′·√w·z,  with w = q/(1 + q) and q = γ·(1 − σ′²/σ²)
//
// That is the authors' stochastic resampling, in the variance preserving and the flow's variable
// alike. The earlier fits are of the picture, which is then encoded, and the later ones are of the
// latent, through the decoder. A last one ends the draw. DPS's step follows the blend, as in Align &
// Invert. The fits stop at the noise's level, where the authors' code would go on to fit the noise.
import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { BatchedAdam } from '../../numerics/batch/adam.ts';
import { InputError } from '../../numerics/failure.ts';
import { combine3, copy } from '../../numerics/vector.ts';
import { MOST_ITERATIONS } from '../diffusion/corrections/effort.ts';
import { loopSolver, type Parts, type Setting, type Step } from '../diffusion/loop.ts';
import type { Blend } from '../diffusion/renoise.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { equiregOf, equiregOption } from './equireg.ts';
import { CleanEstimate, decoderGain, type Loss, latentOf, pictureSpread } from './estimate.ts';
import { guidedBy, type Term } from './host.ts';
import { misfitOf, misfitOptions } from './misfit.ts';
import { guidedStep, Path, pathOptions, stochasticityOption } from './path.ts';
import { repaOf, repaOption } from './repa.ts';
import { Residual, toleranceOption } from './residual.ts';

const share = z
  .number()
  .min(0)
  .max(1)
  .default(1 / 3);
const iterations = z.int().min(1).max(MOST_ITERATIONS);

const options = z.strictObject({
  kind: z.literal('resample'),
  ...misfitOptions.shape,
  trust: z
    .number()
    .positive()
    .default(40)
    .describe('γ, how much a fit to the data counts against the unguided step'),
  period: z.int().min(1).default(10).describe('a fit comes at one level in this many'),
  pixelShare: share.describe(
    'the share of the levels, before those of latentShare, whose fits are of the picture',
  ),
  latentShare: share.describe('the share of the levels, at the end, whose fits are of the latent'),
  iterations: iterations.default(50).describe("the most of Adam's steps in a fit of the latent"),
  learningRate: z
    .number()
    .positive()
    .default(0.05)
    .describe("Adam's rate in a fit of the latent, in units of spread"),
  pixelIterations: iterations
    .default(200)
    .describe("the most of Adam's steps in a fit of the picture"),
  pixelLearningRate: z
    .number()
    .positive()
    .default(0.01)
    .describe("Adam's rate in a fit of the picture, in units of half the range"),
  tolerance: toleranceOption,
  stochasticity: stochasticityOption(0),
  equireg: equiregOption,
  repa: repaOption,
  ...pathOptions(100),
  ...drawOptions(),
});

type Options = z.output<typeof options>;
/** Turns a denoised latent into ẑ, in place. */
type Fit = (latent: Vector, step: Step) => void;

/** w. At a next level of 0 the fit is all. */
function fitShare(trust: number, level: number, next: number): number {
  const odds = trust * (1 - (next / level) ** 2);
  return next > 0 ? odds / (1 + odds) : 1;
}

/** The unguided step, blended with a fit that the correction has already weighed in. */
function resampled({ noisy, fresh }: Required<Blend>, w: number, next: number): Blend {
  const kept = (1 - w) * noisy;
  const deviation = Math.sqrt(((1 - w) * fresh) ** 2 + w * next ** 2);
  return { noisy: kept, denoised: -kept, corrected: 1, fresh: deviation };
}

function pixelFit(given: Options, residual: Residual, setting: Setting): Fit {
  const { encoder, decoder } = latentOf(setting);
  const unit = pictureSpread(setting);
  const optimiser = new BatchedAdam(setting.batch, setting.model.size);
  const picture = setting.batch.vector(setting.model.size);
  return (latent) => {
    decoder.apply(latent, picture);
    optimiser.minimise(picture, {
      iterations: given.pixelIterations,
      unit,
      rate: given.pixelLearningRate * unit,
      visit: (x, isDone) => residual.flagFitted(x, given.tolerance, isDone),
      gradient: (_x, out) => residual.addPulledBack(unit ** -2, out.fill(0)),
    });
    encoder.apply(picture, latent);
  };
}

/** Descends |y − A(decoder(z))|²/2, and any penalty. */
function latentFit(
  given: Options,
  residual: Residual,
  penalty: Term | undefined,
  setting: Setting,
): Fit {
  const { spread } = setting.scales;
  const estimate = new CleanEstimate(setting);
  const optimiser = new BatchedAdam(setting.batch, setting.size);
  const weight = pictureSpread(setting) ** -2;
  const squares: Loss = ({ onPicture }) => residual.addPulledBack(weight, onPicture);
  // The penalty's own period counts the fits.
  const penalised: Loss = (at, step) =>
    penalty?.loss(at, { ...step, index: Math.floor(step.index / given.period) });
  const losses = [squares, penalised];
  return (latent, step) =>
    optimiser.minimise(latent, {
      iterations: given.iterations,
      unit: spread,
      rate: given.learningRate * spread,
      visit(z, isDone): void {
        copy(estimate.clean, z);
        estimate.decode();
        residual.flagFitted(estimate.picture, given.tolerance, isDone);
      },
      gradient: (_z, out) => copy(out, estimate.slope(losses, step)),
    });
}

function parts(given: Options, setting: Setting): Parts {
  const { model, batch, size } = setting;
  const { pixelShare, latentShare, period, stochasticity, trust } = given;
  if (pixelShare + latentShare > 1) {
    throw new InputError('solver.pixelShare', 'and latentShare add up to more than 1. Lower one.');
  }
  const path = new Path(given, setting);
  const { steps } = path;
  const misfit = misfitOf(given, steps, setting);
  const repa = repaOf(given.repa, steps, setting);
  const host = guidedBy([misfit, repa], path, stochasticity, setting);

  const residual = new Residual(setting);
  // The length of a latent fit's gradient, once the residual is down to the noise.
  const noise = (model.noise.sigma * Math.sqrt(residual.measured)) / pictureSpread(setting);
  const stride = noise * Math.sqrt(model.operator.spectrum.greatest) * decoderGain(setting);
  const equireg = equiregOf(given.equireg, { steps: steps / period, stride }, setting);
  const ofLatent = latentFit(given, residual, equireg, setting);
  const ofPicture = pixelFit(given, residual, setting);
  const fitted = batch.vector(size);

  function fitAt(index: number): Fit | undefined {
    const left = steps - 1 - index;
    const isDue = left % period === 0 && left < (latentShare + pixelShare) * steps;
    return isDue ? (left < latentShare * steps ? ofLatent : ofPicture) : undefined;
  }

  return {
    ...host,
    settings: { ...host.settings, ...equireg?.settings },
    correct(belief, step, out): void {
      const fit = fitAt(step.index);
      if (fit && step.next === 0) {
        copy(out, belief.mean);
        fit(out, step);
        return;
      }
      host.correct(belief, step, out);
      if (fit) {
        const w = fitShare(trust, step.level, step.next);
        copy(fitted, belief.mean);
        fit(fitted, step);
        combine3(out, 1, out, w, fitted, -w, belief.mean);
      }
    },
    renoise(level, next, index): Blend {
      const blend = guidedStep(stochasticity, level, next);
      return fitAt(index) ? resampled(blend, fitShare(trust, level, next), next) : blend;
    },
  };
}

export const resample: DrawDefinition<typeof options> = loopSolver({
  summary: 'Latent DPS that now and then fits the data, and blends the fit back in',
  options,
  guarantee: 'heuristic',
  needs: ['latent'],
  operatorNeeds: ['vjp'],
  noiseNeeds: ['white'],
  parts,
});
