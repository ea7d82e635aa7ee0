import { z } from 'zod';
import { countOrAuto, positiveOrAuto } from '../../models/options.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { combine, combine3, copy } from '../../numerics/vector.ts';
import {
  chainFamily,
  chainOptions,
  type Sampler,
  type SolverDefinition,
  type Tuning,
} from '../solver.ts';
import { posteriorChain } from './chain.ts';
import { type Stage, stabilityLength, stagesOf } from './chebyshev.ts';
import {
  type LadderOptions,
  MOST_STAGES,
  planLadder,
  REACH,
  type Rung,
  shortestOf,
  wideningOf,
} from './ladder.ts';
import type { Move, Target } from './target.ts';

export const skrockOptions = z.strictObject({
  kind: z.literal('skrock'),
  ...chainOptions({ burnIn: 50, samples: 500, thin: 1 }),
  stages: countOrAuto(2, MOST_STAGES).default('auto').describe('s, the gradients in a step'),
  step: positiveOrAuto.default('auto').describe('δ; with both on auto, a ladder of steps'),
});

/** δL beyond which a lone step takes a tenth or more from the variance of the stiffest modes. */
const ACCURATE_LENGTH: number = 3;

function warningsFor(ladder: readonly Rung[], lipschitz: number): string[] {
  const { stages, step } = ladder[ladder.length - 1];
  const remedy = 'Set solver.stages and solver.step to auto.';
  if (step * lipschitz > stabilityLength(stages)) {
    const limit = (stabilityLength(stages) / lipschitz).toPrecision(3);
    return [`solver.step is above ${limit}, the stable limit for ${stages} stages. ${remedy}`];
  }
  return step * lipschitz > ACCURATE_LENGTH
    ? [
        `A lone SK-ROCK step this long understates the error bars where the data is strong. ${remedy}`,
      ]
    : [];
}

/**
 *     ξ  = √(2δ) ζ
 *     K₁ = x − μ₁δ∇U(x + ν₁ξ) + k₁ξ
 *     Kⱼ = −μⱼδ∇U(Kⱼ₋₁) + νⱼKⱼ₋₁ + kⱼKⱼ₋₂,   x ← Kₛ
 */
export function skrockMove(
  target: Target,
  options: LadderOptions,
  arena: Arena,
  widening: number = 1,
  shortest?: number,
): Move {
  const gradient = arena.vector(target.size);
  const noise = arena.vector(target.size);
  const spare = arena.vector(target.size);
  const tables: Stage[][] = [];
  const planned = { lipschitz: 0, variance: 0, ladder: [] as Rung[] };

  /** Planned again only when estimation has moved the target's scales. */
  function ladder(): Rung[] {
    const lipschitz = target.lipschitz();
    const variance = target.variance(widening);
    if (lipschitz !== planned.lipschitz || variance !== planned.variance) {
      Object.assign(planned, {
        lipschitz,
        variance,
        ladder: planLadder(options, lipschitz, variance, shortest),
      });
    }
    return planned.ladder;
  }

  function advance(x: Vector, stages: readonly Stage[], step: number): void {
    const spread = Math.sqrt(2 * step);
    combine(spare, 1, x, stages[0].nu * spread, noise);
    target.gradient(spare, gradient);
    combine3(spare, 1, x, -stages[0].mu * step, gradient, stages[0].kappa * spread, noise);
    // Each stage overwrites the one before last, so Kⱼ is in `x` for even j.
    for (let j = 2; j <= stages.length; j++) {
      const { mu, nu, kappa } = stages[j - 1];
      const last = j % 2 === 0 ? spare : x;
      const next = j % 2 === 0 ? x : spare;
      target.gradient(last, gradient);
      combine3(next, nu, last, kappa, next, -mu * step, gradient);
    }
    if (stages.length % 2 === 1) {
      copy(x, spare);
    }
  }

  return {
    apply(x, random): void {
      for (const { stages, step } of ladder()) {
        tables[stages] ??= stagesOf(stages);
        random.normals(noise);
        advance(x, tables[stages], step);
      }
    },
    tuning: (): Tuning => ({
      settings: { ...ladder()[0], ladder: ladder() },
      warnings: warningsFor(ladder(), target.lipschitz()),
    }),
  };
}

/**
 * SK-ROCK (Pereyra, Vargas-Mieles and Zygalakis 2020): s Chebyshev stages take a Langevin step
 * about s² times as long as MYULA's.
 *
 * Departure: by default a draw is a ladder of ever shorter steps; `planLadder` says why.
 */
export const skrock: SolverDefinition<typeof skrockOptions> = {
  summary: 'Accelerated proximal Langevin, with steps chosen from the problem',
  family: chainFamily,
  guarantee: 'approximate',
  needs: ['gradient'],
  operatorNeeds: ['vjp'],
  options: skrockOptions,
  create(options, context): Sampler {
    const { prior } = context.model;
    const widening = wideningOf(prior);
    const build = (target: Target): Move =>
      skrockMove(target, options, context.arena, widening, shortestOf(prior));
    return posteriorChain(build, context, { reach: REACH * widening });
  },
};
