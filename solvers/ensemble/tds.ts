import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { combine, dot, scale } from '../../numerics/vector.ts';
import { checkDiffusionEnsemble, Diffusion, levelsOption, stepsOf } from './diffusion.ts';
import {
  type EnsembleDefinition,
  type EnsembleMethod,
  ensembleFamily,
  ensembleOptions,
} from './family.ts';
import { Misfit, noiseVariance } from './misfit.ts';
import { resampleBelowOption, Smc } from './smc.ts';

const options = z.strictObject({
  kind: z.literal('tds'),
  ...ensembleOptions(256),
  levels: levelsOption,
  resampleBelow: resampleBelowOption,
});

/**
 * The Twisted Diffusion Sampler (Wu et al. 2023). The twist h(x) = N(y; A·D(x), (σ_y² + r)·I), with
 * r = ‖A‖²·spread²σ²/(spread² + σ²), stands in for p(y | x), and is the likelihood at level 0.
 * From each level σ to the next, σ′, whose prior step is N(M, v·I):
 *
 *     w = h(x)/h(parent) × prior step/proposal;  resample if need be
 *     e = (σ² − σ′²)·∇ ln h(x)
 *     x = M + e + √v·n
 *
 * Departure: the paper's code treats noiseless data. Here the twist includes the noise, σ_y².
 */
export const tds: EnsembleDefinition<typeof options> = {
  summary: 'Twisted Diffusion Sampler: guided diffusion, corrected by weights',
  family: ensembleFamily,
  guarantee: 'exact',
  needs: ['denoiser', 'vjp'],
  noiseNeeds: ['white'],
  options,
  steps: stepsOf,
  check: checkDiffusionEnsemble,
  create(given, { model, ensemble, arena }): EnsembleMethod {
    const { operator, size } = model;
    const diffusion = new Diffusion(model, arena);
    const gain = operator.spectrum.greatest;
    const levels = diffusion.levels(given.levels, Math.sqrt(noiseVariance(model) / gain));
    const misfit = new Misfit(model, ensemble);
    const smc = new Smc(ensemble);
    const [x, denoised, shift, scratch] = [0, 1, 2, 3].map(() => ensemble.rows(size));
    const logTwist = new Float64Array(ensemble.held);
    /** ln of what the next weight is divided by: the parent's twist, and proposal/prior step. */
    const logDivisor = new Float64Array(ensemble.held);

    async function weigh(level: number, variance: number): Promise<number> {
      misfit.logDensities(level > 0 ? denoised : x, variance, logTwist);
      return smc.multiply(await smc.share(logTwist.map((h, j) => h - logDivisor[j])), level);
    }

    /** shift = factor·(∂D/∂x)ᵀAᵀ(A·D − y) */
    function pullBack(level: number, factor: number): void {
      for (const [j, residual] of misfit.residuals.each.entries()) {
        operator.adjoint(residual, scratch.each[j]);
      }
      for (const [k, batch] of x.batches.entries()) {
        diffusion.denoiser.vjp(batch, level, scratch.batches[k], shift.batches[k]);
      }
      scale(shift.all, factor, shift.all);
    }

    function propose(deviation: number): void {
      ensemble.normals(scratch);
      combine(x.all, 1, x.all, deviation, scratch.all);
      for (const [j, e] of shift.each.entries()) {
        const ratio = dot(e, scratch.each[j]) / deviation + dot(e, e) / (2 * deviation ** 2);
        logDivisor[j] = logTwist[j] + ratio;
      }
    }

    return {
      resident: { x: x.all, logDivisor },
      shared: smc.state,
      smc,
      init(): void {
        ensemble.normals(x);
        diffusion.start(x, levels[0], x);
      },
      async step(index): Promise<boolean> {
        const [level, next] = levels.slice(index);
        const variance = noiseVariance(model) + gain * diffusion.stepVariance(level, 0);
        if (level === 0) {
          await weigh(level, variance);
          return false;
        }
        diffusion.denoise(x, level, denoised);
        const ess = await weigh(level, variance);
        pullBack(level, -(level ** 2 - next ** 2) / variance);
        diffusion.stepMean(x, denoised, level, next);
        combine(x.all, 1, x.all, 1, shift.all);
        if (ess < given.resampleBelow * ensemble.size) {
          await smc.resample([x.all, shift.all, logTwist]);
        }
        propose(Math.sqrt(diffusion.stepVariance(level, next)));
        return true;
      },
      draws: (): readonly Vector[] => x.each,
    };
  },
};
