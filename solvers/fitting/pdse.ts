// PDSE ("Partial diffusion suffices", anonymous, 2025). Guided DDIM steps lead from noise to a latent z
// at which the signal is about as strong as the noise. Then Adam moves z and η to lower the misfit of
//
//   x = R(z) + 2η·Jᵀ(y − A(R(z)))/‖A‖²,
//
// where R is the last DDIM steps, and the second term's direction counts as a constant. Stopping early
// stands in for a model of the noise.
//
// The authors' guided steps have a fixed length, which moves a pixel less the larger the picture. Ours
// are gradient steps, unless `guidanceRule` is inverse-norm, and add fresh noise, so that they do not pile up in
// the latent. η stays below 1/4: at 1/2, any z fits a mask's data.
import { z } from 'zod';
import { initAdam } from '../../numerics/adamw.ts';
import { InputError } from '../../numerics/failure.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { clip, combine, dot, scale } from '../../numerics/vector.ts';
import { MOST_ITERATIONS } from '../diffusion/corrections/effort.ts';
import { applyRenoise } from '../diffusion/loop.ts';
import { freshnessOption, mixedNoise } from '../diffusion/renoise.ts';
import { checkDiffusion, Scales } from '../diffusion/scales.ts';
import { autoOption, levelsOf, scheduleOptions } from '../diffusion/schedule.ts';
import { wrapperOption } from '../diffusion/wrapper.ts';
import {
  checkBy,
  type DrawContext,
  type DrawDefinition,
  type Drawer,
  drawFamily,
  drawOptions,
} from '../draws/family.ts';
import { descend, forget, usualRate } from './pdse/adam.ts';
import { Ales, alesOptions, VERDICTS } from './pdse/ales.ts';
import { blindBlurOf, blindOptions } from './pdse/blind.ts';
import { Decoder, type Push } from './pdse/decoder.ts';
import { knownInstrument, Misfit, noiseWarnings } from './pdse/misfit.ts';

const MOST_EXTRAPOLATION: number = 0.25;
/** η's rate, as a share of the latent's. */
const SLOWER: number = 0.1;

const options = z.strictObject({
  kind: z.literal('pdse'),
  loss: z
    .enum(['squares', 'absolute'])
    .default('squares')
    .describe(
      'how residuals count: as squares, or by their absolute value, which withstands outliers ' +
        'such as stuck pixels',
    ),
  iterations: z.int().min(1).max(MOST_ITERATIONS).default(800).describe("the most of Adam's steps"),
  learningRate: autoOption(
    "Adam's rate, on a latent of variance 1; auto is slower the noisier the data look",
  ),
  ales: wrapperOption(alesOptions, 'stop early, once the fit is still', 'warmUp: 60', true),
  blind: wrapperOption(
    blindOptions,
    'estimate the blur too, from operator.kernel as a first guess',
    'learningRate: 0.05',
  ),
  extrapolation: z
    .number()
    .min(0)
    .max(1)
    .default(0.1)
    .describe(
      'the first length of a closing gradient step on the picture, in units of 1/‖A‖²; 0 takes none',
    ),
  guidance: z
    .number()
    .min(0)
    .default(1)
    .describe('the length of the step towards the data at each level, in units of 1/‖A‖²'),
  freshness: freshnessOption(1),
  guidanceRule: z
    .enum(['constant', 'inverse-norm'])
    .default('constant')
    .describe(
      'steps towards the data follow the residual (constant), or the residual scaled to length ' +
        "1 (inverse-norm), as in the authors' code",
    ),
  guideDecoder: z
    .boolean()
    .default(false)
    .describe("step towards the data at the decoder's levels too"),
  decoderLevels: z
    .int()
    .min(1)
    .max(100)
    .default(3)
    .describe('how many of the last levels make the decoder, through which the latent is fitted'),
  ...scheduleOptions(10, 'linear'),
  ...drawOptions(1),
});

type Options = z.output<typeof options>;

function create(given: Options, { model, count, arena, spec }: DrawContext): Drawer {
  if (count !== 1) {
    throw new Error('PDSE makes one estimate at a time.');
  }
  const { size } = model;
  const { range: [black, white] = [-Infinity, Infinity] } = checkDiffusion(model);
  const scales = new Scales(model, arena, given);
  const { centre, spread } = scales;
  const levels = levelsOf(given, given.spacing, scales);
  const guided = Math.max(0, levels.length - 1 - given.decoderLevels);
  const isUnit = given.guidanceRule === 'inverse-norm';
  const [reach, most] = isUnit ? [1, 1] : [2, MOST_EXTRAPOLATION];
  if (given.extrapolation > most) {
    throw new InputError(
      'solver.extrapolation',
      `would fit the data whatever the latent is. Use at most ${most}.`,
    );
  }
  const blur = given.blind && spec ? blindBlurOf(model, spec) : undefined;
  const misfit = new Misfit(model, blur ?? knownInstrument(model), given, spread, arena);
  const rate =
    given.learningRate === 'auto' ? usualRate(model, given.loss, misfit.unit) : given.learningRate;
  const deviation = (level: number): number => Math.sqrt(scales.startVariance(level));
  const push: Push = (denoised, next, out) => {
    misfit.pull(denoised, out);
    scale(out, given.guidance * (isUnit ? deviation(next) / spread : 1), out);
  };
  const decoder = new Decoder(
    levels.slice(guided),
    scales,
    arena,
    given.guideDecoder ? push : undefined,
  );
  const ales = given.ales ? new Ales(given.ales, size, spread, arena) : undefined;
  const [position, pull, gradient] = [0, 1, 2].map(() => arena.vector(size));
  const [latent, eta, logits] = [position, [0], blur?.guess ?? [0]].map((weights) =>
    initAdam(weights, arena),
  );
  const etaGradient = arena.vector(1);
  const logitGradient = arena.vector(logits.weights.length);
  const renoise = mixedNoise(given.freshness, 'denoised');
  const progress = { iterations: 0, loss: 0, verdict: 0 };

  function guidedStep(index: number, random: RandomStream): void {
    const x = latent.weights;
    const [level, next] = [levels[index], levels[index + 1]];
    combine(x, deviation(level), x, 1, centre);
    scales.denoiser.denoise(x, level, position);
    clip(position, position, black, white);
    push(position, next, pull);
    combine(pull, 1, position, 1, pull);
    const step = { index, level, next, noisy: x, random };
    applyRenoise(renoise, step, { denoised: position, corrected: pull }, gradient);
    combine(x, 1 / deviation(next), x, -1 / deviation(next), centre);
  }

  function fittingStep(k: number): void {
    decoder.decode(latent.weights, position);
    if (given.extrapolation > 0) {
      misfit.pull(position, pull);
      combine(position, 1, position, reach * eta.weights[0], pull);
    }
    progress.iterations = k + 1;
    progress.loss = misfit.measure(position);
    progress.verdict = VERDICTS.indexOf(ales?.judge(k, position, progress.loss) ?? 'iterations');
    if (progress.verdict > 0 || k + 1 === given.iterations) {
      return;
    }
    misfit.gradient(position, gradient);
    if (given.extrapolation > 0) {
      etaGradient[0] = (reach * dot(gradient, pull)) / spread;
      descend(eta, etaGradient, SLOWER * rate);
      clip(eta.weights, eta.weights, 0, most);
    }
    if (blur && given.blind) {
      blur.gradient(position, misfit.slopes, logitGradient);
      scale(logitGradient, 1 / misfit.unit, logitGradient);
      descend(logits, logitGradient, given.blind.learningRate);
    }
    decoder.pullBack(gradient);
    descend(latent, gradient, rate);
  }

  return {
    state: { position, latent, eta, logits, progress, ...(ales && { ales: ales.state }) },
    steps: guided + given.iterations,
    remedy: 'Lower solver.guidance or solver.learningRate.',
    start(random): void {
      [latent, eta, logits].forEach(forget);
      random.normals(latent.weights);
      eta.weights[0] = given.extrapolation;
      logits.weights.set(blur?.guess ?? [0]);
      Object.assign(progress, { iterations: 0, loss: 0, verdict: 0 });
      ales?.reset();
    },
    step(random, index): void {
      if (progress.verdict > 0) {
        return;
      }
      blur?.set(logits.weights);
      if (index < guided) {
        guidedStep(index, random);
      } else {
        fittingStep(index - guided);
      }
    },
    tuning: () => ({
      settings: { learningRate: rate, latentLevel: levels[guided] },
      warnings: spec ? noiseWarnings(spec) : [],
    }),
    conclude(): ReturnType<Required<Drawer>['conclude']> {
      const { iterations, loss, verdict } = progress;
      const residual = misfit.unit * (given.loss === 'squares' ? Math.sqrt(loss) : loss);
      const unstopped = `ALES had not stopped after ${iterations} iterations. Raise solver.iterations, or if the picture is grainy, lower solver.learningRate.`;
      blur?.set(logits.weights);
      return {
        settings: { iterations, stoppedBy: VERDICTS[verdict], residual },
        warnings: ales && verdict === 0 ? [unstopped] : [],
        arrays: blur && { kernel: blur.kernel() },
      };
    },
  };
}

export const pdse: DrawDefinition<typeof options> = {
  summary: 'One estimate under unknown noise or an unknown blur, by fitting a half-noised latent',
  options,
  family: drawFamily,
  guarantee: 'point',
  ignoresNoise: true,
  needs: ['denoiser', 'vjp'],
  operatorNeeds: ['vjp'],
  create,
  check: checkBy(create),
};
