import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { countMeasured } from '../../models/noise/entries.ts';
import type { SingularSystem } from '../../models/operators/operator.ts';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { copy } from '../../numerics/vector.ts';
import { checkDiffusionEnsemble, Diffusion, levelsOption, stepsOf } from './diffusion.ts';
import type { Rows } from './ensemble.ts';
import {
  type EnsembleDefinition,
  type EnsembleMethod,
  ensembleFamily,
  ensembleOptions,
} from './family.ts';
import { noiseVariance } from './misfit.ts';
import { resampleBelowOption, Smc } from './smc.ts';

const options = z.strictObject({
  kind: z.literal('mcgdiff'),
  ...ensembleOptions(256),
  levels: levelsOption,
  resampleBelow: resampleBelowOption,
});

function decompositionOf({ operator }: Model): () => SingularSystem {
  if (!operator.svd) {
    throw new InputError(
      'solver.kind',
      'mcgdiff needs an SVD, and this operator is too large for one: a matrix may have up to 256 ' +
        'columns. Use tds.',
    );
  }
  return operator.svd;
}

/**
 * MCGdiff (Cardoso et al. 2024). With A = USVᵀ, in the coordinates Vᵀx, each zᵢ = (Uᵀy)ᵢ measures
 * sᵢxᵢ with noise σ_y, so it is a look at the diffusion itself at the level σ_y/sᵢ. Down to its last
 * level λᵢ, coordinate i is active and has the potential gᵢ = N(zᵢ; sᵢxᵢ, uᵢ(σ)). For a prior step
 * N(M, v·I) down to σ:
 *
 *     w = Π over active i of N(zᵢ; sᵢMᵢ, sᵢ²v + uᵢ)/gᵢ(parent);  resample M if need be
 *     x ~ N(M, v·I) × Π over active i of gᵢ, normalised
 *
 * The paper has λᵢ = σ_y/sᵢ, which must be among the levels, and uᵢ(σ) = sᵢ²(σ² − λᵢ²) + κ.
 * Departures: λᵢ is the level just below that, and κ is the noise left over, σ_y² − sᵢ²λᵢ², which is
 * exact for any levels. uᵢ widens beyond the prior's horizon, where the paper's gives weights of
 * unbounded variance. A potential is never divided out after its last level.
 */
export const mcgdiff: EnsembleDefinition<typeof options> = {
  summary: 'Diffusion conditioned along the singular vectors, with no gradients',
  family: ensembleFamily,
  guarantee: 'exact',
  needs: ['denoiser'],
  noiseNeeds: ['white'],
  operatorNeeds: ['svd'],
  options,
  steps: stepsOf,
  check(given, model): void {
    checkDiffusionEnsemble(given, model);
    decompositionOf(model);
  },
  create(given, { model, ensemble, arena }): EnsembleMethod {
    const { size } = model;
    const svd = decompositionOf(model)();
    const s = svd.values;
    const z = new Float64Array(size);
    const unexplained = svd.project(model.observation, z);
    const noise = noiseVariance(model);
    const diffusion = new Diffusion(model, arena);
    const finest = Math.sqrt(noise / model.operator.spectrum.greatest);
    const levels = diffusion.levels(given.levels, finest);
    const lastLevels = s.map((value) => levels.find((at) => (value * at) ** 2 <= noise) ?? 0);
    const observed = [...s.keys()].filter((i) => s[i] > 0);
    const smc = new Smc(ensemble);
    const [x, picture, scratch] = [0, 1, 2].map(() => ensemble.rows(size));
    const logPotential = new Float64Array(ensemble.held);

    const activeAt = (level: number): number[] => observed.filter((i) => lastLevels[i] <= level);

    function u(i: number, level: number): number {
      const [last, horizon] = [lastLevels[i] ** 2, diffusion.horizon ** 2];
      const diffused = ((level ** 2 - last) * (horizon + level ** 2)) / (horizon + last);
      return s[i] ** 2 * diffused + Math.max(0, noise - s[i] ** 2 * last);
    }

    /** ln Π N(zᵢ; sᵢxᵢ, variances) over `active`, for each particle. */
    function logDensities(active: readonly number[], variances: readonly number[]): Float64Array {
      const constant = variances.reduce((sum, each) => sum + Math.log(2 * Math.PI * each), 0);
      const out = new Float64Array(ensemble.held);
      for (const [j, row] of x.each.entries()) {
        let sum = constant;
        for (let k = 0; k < active.length; k++) {
          const i = active[k];
          sum += (z[i] - s[i] * row[i]) ** 2 / variances[k];
        }
        out[j] = -sum / 2;
      }
      return out;
    }

    /** From the means M in x. */
    function move(active: readonly number[], level: number, v: number): void {
      const gains = new Float64Array(size);
      const deviations = new Float64Array(size).fill(Math.sqrt(v));
      for (const i of active) {
        const total = s[i] ** 2 * v + u(i, level);
        gains[i] = (s[i] * v) / total;
        deviations[i] = Math.sqrt((v * u(i, level)) / total);
      }
      ensemble.normals(scratch);
      for (const [j, row] of x.each.entries()) {
        const normals = scratch.each[j];
        for (let i = 0; i < size; i++) {
          row[i] += gains[i] * (z[i] - s[i] * row[i]) + deviations[i] * normals[i];
        }
      }
    }

    function toPictures(): Rows {
      for (const [j, row] of x.each.entries()) {
        svd.fromBasis(row, picture.each[j]);
      }
      return picture;
    }

    /** x ← M, for the step down to `levels[index]`. Returns v. The first step is from nothing. */
    function predict(index: number): number {
      if (index === 0) {
        return diffusion.startVariance(levels[0]);
      }
      const [from, to] = levels.slice(index - 1);
      diffusion.denoise(toPictures(), from, scratch);
      for (const [j, row] of scratch.each.entries()) {
        svd.toBasis(row, picture.each[j]);
      }
      diffusion.stepMean(x, picture, from, to);
      return diffusion.stepVariance(from, to);
    }

    return {
      resident: { x: x.all, logPotential },
      shared: smc.state,
      smc,
      init(): void {
        const centre = arena.vector(size);
        svd.toBasis(diffusion.centre, centre);
        for (const row of x.each) {
          copy(row, centre);
        }
        // The part of y that no x can explain is noise alone.
        const spare = countMeasured(model) - observed.length;
        smc.state.logEvidence = -(unexplained / noise + spare * Math.log(2 * Math.PI * noise)) / 2;
      },
      async step(index): Promise<boolean> {
        const level = levels[index];
        const v = predict(index);
        const active = activeAt(level);
        const logFit = logDensities(
          active,
          active.map((i) => s[i] ** 2 * v + u(i, level)),
        );
        const ess = smc.multiply(await smc.share(logFit.map((w, j) => w - logPotential[j])), level);
        if (ess < given.resampleBelow * ensemble.size) {
          await smc.resample([x.all]);
        }
        move(active, level, v);
        const staying = active.filter((i) => lastLevels[i] < level);
        logPotential.set(
          logDensities(
            staying,
            staying.map((i) => u(i, level)),
          ),
        );
        return level > 0;
      },
      draws: (): readonly Vector[] => toPictures().each,
    };
  },
};
