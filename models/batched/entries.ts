// A likelihood's terms φᵢ(uᵢ), for the clean measurements u of a whole batch.
import type { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { type Batch, mapDraws } from '../../numerics/batch/batch.ts';
import { CountKernels } from '../../numerics/counts.ts';
import { poissonDraw } from '../../numerics/discrete.ts';
import { kernels } from '../../numerics/kernels.ts';
import { lazy } from '../../numerics/lazy.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine, copy, multiply } from '../../numerics/vector.ts';
import { kindOf } from '../definition.ts';
import type { Model, ModelOptions } from '../model.ts';
import { measuredFlags } from '../noise/entries.ts';
import { gaussian } from '../noise/gaussian.ts';
import type { EntryLikelihood } from '../noise/noise.ts';
import { poisson } from '../noise/poisson.ts';

/** `out` is never u. */
export interface BatchedEntries {
  /** out = φ′(u). `energies` gets each draw's Σ φᵢ, up to a constant. */
  slope(u: Vector, out: Vector, energies?: Float64Array): void;
  curvature(u: Vector, out: Vector): void;
  /**
   * Gives each draw its own observation, drawn about the real one, until the next call. Absent
   * where the likelihood can hold only one such observation, and the batch needs more.
   */
  readonly perturb?: (random: RandomStream) => void;
}

function gaussianEntries(model: Model, entries: EntryLikelihood, batch: Batch): BatchedEntries {
  const { observation } = model;
  const each = batch.arena.vector(observation.length);
  entries.curvature(observation, each);
  const precisions = batch.repeat(each);
  const observed = batch.repeat(observation);
  const gap = lazy(() => batch.vector(observation.length));
  const twin = lazy(() => ({
    real: batch.repeat(observation),
    deviations: batch.repeat(each.map((precision) => (precision > 0 ? precision ** -0.5 : 0))),
  }));
  return {
    slope(u, out, energies): void {
      const [y, weights] = [observed.byteOffset, precisions.byteOffset];
      kernels.weightedSlope(out.byteLength, out.byteOffset, u.byteOffset, y, weights, 1);
      if (energies) {
        combine(gap(), 0.5, u, -0.5, observed);
        batch.dot(energies, gap(), out);
      }
    },
    curvature: (_u, out) => copy(out, precisions),
    perturb(random): void {
      const { real, deviations } = twin();
      random.normals(observed);
      multiply(observed, observed, deviations);
      combine(observed, 1, observed, 1, real);
    },
  };
}

function poissonEntries(model: Model, background: number, batch: Batch): BatchedEntries {
  const { observation, noise } = model;
  const { gain, offset } = noise;
  const real = batch.repeat(
    measuredFlags(model, batch.arena).map((flag, i) =>
      flag > 0 ? Math.max(0, (observation[i] - offset) / gain) : Number.NaN,
    ),
  );
  const counts = batch.arena.copyOf(real);
  const law = new CountKernels(counts, { name: 'poisson', shape: 0 }, 1 / gain, background / gain);
  const ones = batch.vector(observation.length).fill(1);
  return {
    slope(u, out, energies): void {
      if (energies) {
        law.deviance(u, out);
        batch.dot(energies, out, ones);
      }
      law.slope(u, out);
    },
    curvature: (u, out) => law.curvature(u, out),
    perturb(random): void {
      for (let i = 0; i < counts.length; i++) {
        counts[i] = Number.isNaN(real[i]) ? real[i] : poissonDraw(real[i], random);
      }
    },
  };
}

function drawByDraw(entries: EntryLikelihood, batch: Batch): BatchedEntries {
  let current = entries;
  function perturb(random: RandomStream): void {
    current = entries.perturbed?.(random) ?? entries;
  }
  return {
    slope(u, out, energies): void {
      function slopeOf(one: Vector, result: Vector, j: number): void {
        current.slope(one, result);
        if (energies) {
          energies[j] = current.energy(one);
        }
      }
      mapDraws(batch, slopeOf, u, out);
    },
    curvature: (u, out) => mapDraws(batch, (one, result) => current.curvature(one, result), u, out),
    perturb: batch.count === 1 ? perturb : undefined,
  };
}

export function entriesOf({ likelihood }: Model): EntryLikelihood {
  if (!likelihood.entries) {
    throw new Error('This noise is not independent from entry to entry.');
  }
  return likelihood.entries;
}

export function batchedEntries(model: Model, batch: Batch, options?: ModelOptions): BatchedEntries {
  const entries = entriesOf(model);
  const noise = options?.noise;
  if (model.likelihood.quadratic || noise?.kind === kindOf(gaussian)) {
    return gaussianEntries(model, entries, batch);
  }
  if (noise?.kind === kindOf(poisson)) {
    return poissonEntries(model, (noise as z.output<typeof poisson.options>).background, batch);
  }
  return drawByDraw(entries, batch);
}
