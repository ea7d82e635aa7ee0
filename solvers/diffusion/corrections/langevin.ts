// Corrections that run a Langevin chain on U, from the belief's mean.
import { SMALL } from '../../../models/batched/model.ts';
import type { Model } from '../../../models/model.ts';
import { isLinear } from '../../../models/operators/operator.ts';
import type { Auto } from '../../../models/options.ts';
import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { clip, combine, combine3 } from '../../../numerics/vector.ts';
import type { Correct, Setting } from '../loop.ts';
import { Brake } from './brake.ts';
import { Potential } from './potential.ts';

/** An automatic step, times the greatest curvature. The chain is stable below 2. */
const STEP_SHARE: number = 0.5;

export const LANGEVIN_REMEDY: string =
  'Lower solver.step or set it to auto, or raise solver.lastNoiseLevel.';

export interface LangevinOptions {
  readonly iterations: number;
  readonly step: Auto<number>;
  /** What the step is multiplied by, at each index of the loop. */
  readonly taper?: (index: number) => number;
  readonly dataWeight?: number;
}

/** The surest entry sets the step. Past this ratio to a typical one, the others hardly move. */
const MOST_STIFFNESS: number = 30;

export function stiffnessWarnings({ likelihood }: Model): string[] {
  const { greatest, typical = greatest } = likelihood.curvature;
  return greatest > MOST_STIFFNESS * typical
    ? [
        'A few entries of this noise hold the Langevin step so low that the draws hardly fit the ' +
          'data. Use prox-diffpir, or annealing with correct: map or rto.',
      ]
    : [];
}

/** x ← x − h∇U(x) + √(2h)·z, with no test. Counts reflect it at zero. */
export function unadjustedLangevin(options: LangevinOptions, setting: Setting): Correct {
  const { iterations, step, taper, dataWeight = 1 } = options;
  const { batch, model } = setting;
  const { curvature, isNonNegative } = model.likelihood;
  if (step === 'auto' && !Number.isFinite(curvature.greatest)) {
    throw new InputError('solver.step', 'this operator has no bound on its slope. Give a number.');
  }
  const potential = new Potential(setting);
  const [gradient, noise] = [0, 1].map(() => batch.vector(model.size));
  const isUnsure = step === 'auto' && !isLinear(model.operator);
  const brake = isUnsure ? new Brake(batch, model.size) : undefined;

  function reflect(x: Vector): void {
    clip(noise, x, 0, Infinity);
    combine(x, 2, noise, -1, x);
  }

  return (belief, { index, random }, x) => {
    const stiffness = dataWeight * curvature.greatest + 1 / belief.variance;
    const h = (step === 'auto' ? STEP_SHARE / stiffness : step) * (taper?.(index) ?? 1);
    clip(x, belief.mean, isNonNegative ? 0 : -Infinity, Infinity);
    brake?.release();
    for (let i = 0; i < iterations; i++) {
      potential.drift(belief, x, dataWeight, gradient);
      random.normals(noise);
      brake?.apply(h, x, gradient, noise);
      combine3(x, 1, x, -h, gradient, Math.sqrt(2 * h), noise);
      if (isNonNegative) {
        reflect(x);
      }
    }
  };
}

/**
 * MALA, preconditioned by each draw's own G = LLᵀ, the Gauss–Newton Hessian at the belief's mean.
 * With w = L⁻¹∇U it proposes x′ = x + L⁻ᵀ(√(2h)·z − h·w), which z − √(h/2)·(w + w′) would undo.
 */
export function adjustedLangevin({ iterations, step }: LangevinOptions, setting: Setting): Correct {
  const { batch, model, scales } = setting;
  if (!batch.isInterleaved) {
    throw new InputError(
      'solver.metropolis',
      `needs a matrix for each draw, so at most ${SMALL.unknowns} unknowns and ` +
        `${SMALL.measurements} measurements. Leave it out, or use correct: rto.`,
    );
  }
  const { size, likelihood } = model;
  const h = step === 'auto' ? STEP_SHARE / Math.cbrt(size) : step;
  const potential = new Potential(setting);
  const [slope, trial, trialSlope, noise, back] = [0, 1, 2, 3, 4].map(() => batch.vector(size));
  const [energy, trialEnergy, gain, waits, deficit] = [0, 1, 2, 3, 4].map(() => batch.numbers());
  const pair = batch.vector(2);
  const floor = likelihood.isNonNegative ? scales.bottom : -Infinity;

  return (belief, { random }, x) => {
    clip(x, belief.mean, floor, Infinity);
    const metric = potential.metric(belief, x);
    potential.evaluate(belief, x, slope, energy);
    metric.solveLower(slope);
    for (let i = 0; i < iterations; i++) {
      random.normals(noise);
      combine(trial, Math.sqrt(2 * h), noise, -h, slope);
      metric.solveUpper(trial);
      combine(trial, 1, trial, 1, x);
      potential.evaluate(belief, trial, trialSlope, trialEnergy);
      metric.solveLower(trialSlope);
      // |z|² − |z − b|² = ⟨b, 2z − b⟩
      combine(back, Math.sqrt(h / 2), slope, Math.sqrt(h / 2), trialSlope);
      combine(noise, 2, noise, -1, back);
      batch.dot(gain, back, noise);
      // Half the sum of two squared normal numbers is −ln of a uniform one.
      random.normals(pair);
      batch.dot(waits, pair, pair);
      if (likelihood.isNonNegative) {
        clip(back, trial, -Infinity, 0);
        batch.dot(deficit, back, back);
      }
      for (let j = 0; j < batch.count; j++) {
        const isTaken = trialEnergy[j] - energy[j] < (gain[j] + waits[j]) / 2 && deficit[j] === 0;
        energy[j] = isTaken ? trialEnergy[j] : energy[j];
        gain[j] = Number(isTaken);
      }
      batch.choose(x, gain, trial);
      batch.choose(slope, gain, trialSlope);
    }
  };
}
