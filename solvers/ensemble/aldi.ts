import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { DenseMatrix } from '../../numerics/dense-matrix.ts';
import { InputError } from '../../numerics/failure.ts';
import { combine, combine3, copy } from '../../numerics/vector.ts';
import { checkDiffusion } from '../diffusion/scales.ts';
import type { Tuning } from '../solver.ts';
import { covarianceRoot } from './covariance.ts';
import {
  checkEnsemble,
  type EnsembleDefinition,
  type EnsembleMethod,
  ensembleFamily,
  ensembleOptions,
} from './family.ts';
import { KalmanDrift } from './kalman.ts';
import { decoderOf, flowStepsOption } from './latent.ts';

const options = z.strictObject({
  kind: z.literal('aldi'),
  ...ensembleOptions(128),
  variant: z
    .enum(['aldi', 'eks'])
    .default('aldi')
    .describe(
      'aldi, or eks, which omits the correction for a finite ensemble and is too narrow ' +
        'with a small one',
    ),
  step: z
    .number()
    .positive()
    .max(1)
    .default(0.02)
    .describe('the longest Langevin step; the ensemble forgets its past in a time of about 1'),
  burnIn: z.int().min(1).max(1e7).default(500).describe('steps discarded'),
  snapshots: z.int().min(1).max(1e6).default(50).describe('draws kept of each particle'),
  thin: z.int().min(1).max(1000).default(25).describe('steps from one snapshot to the next'),
  flowSteps: flowStepsOption,
});

/** Each step solves a dense system of this order. */
const MOST_UNKNOWNS: number = 256;
/** With more particles than this to an unknown, a root of C makes the noise more cheaply. */
const CROWDED: number = 8;
/** The ensemble forgets its past in a time of about 1, whatever the problem's scales. */
const SETTLING_TIME: number = 3;

/**
 * ALDI (Garbuno-Inigo, Nüsken and Reich 2020) and EKS (Garbuno-Inigo et al. 2020): Langevin
 * dynamics preconditioned by the ensemble's covariance C. They run on the prior's latent code, so
 * the prior is N(0, I). With X and B as in `KalmanDrift`, and d unknowns:
 *
 *     (I + hC)·z*ⱼ = zⱼ − h·Σₖ BⱼₖXₖ + h·(d + 1)/N·Xⱼ        (EKS omits the last term)
 *     zⱼ = z*ⱼ + √(2h/N)·Σₖ nⱼₖXₖ
 *
 * Departure: h = 1/‖B‖_F is capped. It is never frozen: ‖B‖ leaps when a particle strays into
 * another of the prior's modes, and a fixed step would then explode.
 */
export const aldi: EnsembleDefinition<typeof options> = {
  summary: 'Interacting Langevin particles, for a small problem with no gradient',
  family: ensembleFamily,
  guarantee: 'approximate',
  needs: ['denoiser'],
  noiseNeeds: ['white'],
  operatorNeeds: [],
  options,
  steps: ({ burnIn, snapshots, thin }) => burnIn + snapshots * thin,
  check(given, model): void {
    if (model.size > MOST_UNKNOWNS) {
      throw new InputError(
        'solver.kind',
        `aldi takes up to ${MOST_UNKNOWNS} unknowns, and there are ${model.size}. Use enkg or a chain.`,
      );
    }
    if (given.particles <= model.size + 1) {
      throw new InputError(
        'solver.particles',
        `${given.particles} cannot explore ${model.size} unknowns. Ask for ${model.size + 2} or more.`,
      );
    }
    checkEnsemble(given, model);
    if (!model.prior.fromLatent) {
      checkDiffusion(model);
    }
  },
  create(given, context): EnsembleMethod {
    const { model, ensemble, arena } = context;
    const { size } = model;
    const { burnIn, snapshots, thin } = given;
    const decode = decoderOf(given.flowSteps, context);
    const kalman = new KalmanDrift(context);
    const [latent, unknowns] = [0, 1].map(() => ensemble.rows(size));
    const kept = ensemble.rows(snapshots * size);
    const [scatter, damping, root] = [0, 1, 2].map(() => new DenseMatrix(size, size, arena));
    const noiseRoot = ensemble.size > CROWDED * size ? root : kalman.deviations;
    const [centre, scratch] = [0, 1].map(() => arena.vector(size));
    const normals = arena.vector(noiseRoot.rows);
    const repulsion = given.variant === 'aldi' ? (size + 1) / ensemble.size : 0;
    const shared = { burnInTime: 0, samplingTime: 0 };

    function advance(h: number): void {
      // scatter = NC, dampingᵀ·damping = (I + hC)⁻¹, and noiseRootᵀ·noiseRoot = NC.
      kalman.crossProducts(kalman.deviations, kalman.deviations, scatter);
      const damp = (value: number): number => 1 / (1 + (h * value) / ensemble.size);
      damping.values.set(covarianceRoot(scatter.values, size, damp));
      if (noiseRoot === root) {
        root.values.set(covarianceRoot(scatter.values, size));
      }
      for (const [j, z] of latent.each.entries()) {
        combine3(z, 1 + h * repulsion, z, -h * repulsion, centre, -h, kalman.drift.each[j]);
        damping.times(z, scratch);
        damping.transposeTimes(scratch, z);
        ensemble.random(j).normals(normals);
        noiseRoot.transposeTimes(normals, scratch);
        combine(z, 1, z, Math.sqrt((2 * h) / ensemble.size), scratch);
      }
    }

    function warnings(): string[] {
      const settling =
        `The steps were about ${(shared.burnInTime / burnIn).toPrecision(2)}, too short for the ensemble to ` +
        'have settled. Raise solver.burnIn and solver.thin.';
      const modes =
        'aldi treats the posterior as about Gaussian and cannot weigh modes, which this prior may ' +
        'have. Check it against tempered-smc.';
      return [
        ...(shared.burnInTime < SETTLING_TIME ? [settling] : []),
        ...(model.prior.fromLatent ? [] : [modes]),
      ];
    }

    return {
      resident: { latent: latent.all, kept: kept.all },
      shared,
      init: (): void => ensemble.normals(latent),
      async step(index): Promise<boolean> {
        decode(latent, unknowns);
        const taken = (index + 1 - burnIn) / thin;
        for (const [j, row] of taken > 0 && Number.isInteger(taken) ? kept.each.entries() : []) {
          copy(row.subarray((taken - 1) * size, taken * size), unknowns.each[j]);
        }
        const { norm, mean } = await kalman.update(latent, unknowns);
        const h = Math.min(given.step, 1 / norm);
        shared[index < burnIn ? 'burnInTime' : 'samplingTime'] += h;
        centre.set(mean);
        advance(h);
        return taken < snapshots;
      },
      draws: (): readonly Vector[] => kept.each,
      tuning: (): Tuning => ({
        settings: { variant: given.variant, step: shared.samplingTime / (snapshots * thin) },
        warnings: warnings(),
      }),
    };
  },
};
