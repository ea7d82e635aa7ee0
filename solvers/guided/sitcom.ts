// SITCOM (Alkhouri et al. 2025). At each level, in the papers' variable and from w = x:
//
//   fit        Adam on |y − A(D(w, σ))|² + μ·|w − x|², until the residual is down to the noise
//   EquiReg    Adam on the penalty alone, at D(w, σ) or, as that paper prints it, at w
//   re-noise   x = D(w, σ) + σ′·z
import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { BatchedAdam } from '../../numerics/batch/adam.ts';
import { combine, combine3, copy, scale } from '../../numerics/vector.ts';
import { MOST_ITERATIONS } from '../diffusion/corrections/effort.ts';
import { type Belief, loopSolver, type Parts, type Setting, type Step } from '../diffusion/loop.ts';
import { freshNoise } from '../diffusion/renoise.ts';
import { fromNoise } from '../diffusion/start.ts';
import { wrapperOption } from '../diffusion/wrapper.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { EQUIREG_SUMMARY, equiregKeys, equiregOf } from './equireg.ts';
import { CleanEstimate, type Loss } from './estimate.ts';
import { Path, pathOptions } from './path.ts';
import { Residual, toleranceOption } from './residual.ts';

const penaltyKeys = equiregKeys.extend({
  weight: z
    .number()
    .min(0)
    .default(0.05)
    .describe("the penalty's learning rate, as a share of solver.learningRate"),
  iterations: z
    .int()
    .min(0)
    .max(MOST_ITERATIONS)
    .default(5)
    .describe("Adam's steps on the penalty, at each level"),
  at: z
    .enum(['denoised', 'noisy'])
    .default('denoised')
    .describe('the picture that is penalised: denoised, or noisy'),
});

const options = z.strictObject({
  kind: z.literal('sitcom'),
  iterations: z
    .int()
    .min(1)
    .max(MOST_ITERATIONS)
    .default(30)
    .describe("the most of Adam's steps in each level's fit to the data"),
  learningRate: z
    .number()
    .positive()
    .default(0.02)
    .describe("Adam's rate, on the noisy picture scaled to a variance of 1"),
  closeness: z
    .number()
    .min(0)
    .default(0)
    .describe('μ, the weight that holds the fitted noisy picture near where it began'),
  tolerance: toleranceOption,
  equireg: wrapperOption(penaltyKeys, EQUIREG_SUMMARY, 'network: encoder.onnx'),
  ...pathOptions(20),
  ...drawOptions(),
});

function parts(given: z.output<typeof options>, setting: Setting): Parts {
  const { batch, size, scales } = setting;
  const path = new Path(given, setting);
  const estimate = new CleanEstimate(setting);
  const residual = new Residual(setting);
  const optimiser = new BatchedAdam(batch, size);
  const w = batch.vector(size);
  const centre = batch.repeat(scales.centre);
  const squares: Loss[] = [
    ({ onPicture }): void => residual.addPulledBack(2 / scales.spread ** 2, onPicture),
  ];
  const equireg = equiregOf(given.equireg, { steps: path.steps, stride: 1 }, setting);

  function fit(step: Step, unit: number): void {
    const pull = (2 * given.closeness) / unit ** 2;
    optimiser.minimise(w, {
      iterations: given.iterations,
      unit,
      rate: given.learningRate * unit,
      visit(x, isDone): void {
        estimate.denoise(x, step.level);
        residual.flagFitted(estimate.picture, given.tolerance, isDone);
      },
      gradient(x, out): void {
        estimate.pullBack(x, squares, step, out);
        combine3(out, 1, out, pull, x, -pull, step.noisy);
      },
    });
  }

  function penalise(step: Step, unit: number): void {
    if (!given.equireg || !equireg?.actsAt(step.index)) {
      return;
    }
    const { iterations, weight, at } = given.equireg;
    const losses = [equireg.loss];
    function gradient(x: Vector, out: Vector): void {
      if (at === 'denoised') {
        estimate.denoise(x, step.level);
        estimate.pullBack(x, losses, step, out);
      } else {
        // The network sees the papers' variable, as if that were a picture.
        const shrink = scales.spread / unit;
        combine(estimate.clean, shrink, x, 1 - shrink, centre);
        scale(out, shrink, estimate.slope(losses, step));
      }
    }
    optimiser.minimise(w, { iterations, unit, rate: weight * given.learningRate * unit, gradient });
  }

  return {
    levels: path.levels,
    start: fromNoise(setting),
    denoise(step): Belief {
      const unit = path.unitAt(step.level);
      copy(w, step.noisy);
      fit(step, unit);
      penalise(step, unit);
      estimate.denoise(w, step.level);
      return { mean: estimate.clean, variance: step.level ** 2 };
    },
    correct: ({ mean }, _step, out) => copy(out, mean),
    renoise: freshNoise,
    remedy: 'Lower solver.learningRate.',
  };
}

export const sitcom: DrawDefinition<typeof options> = loopSolver({
  summary: "Fits the denoiser's input to the data at each level, and re-noises its output",
  options,
  guarantee: 'heuristic',
  needs: ['denoiser', 'vjp'],
  operatorNeeds: ['vjp'],
  noiseNeeds: ['white'],
  parts,
});
