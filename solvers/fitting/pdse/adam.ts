import type { Model } from '../../../models/model.ts';
import { type AdamState, stepAdam } from '../../../numerics/adamw.ts';
import type { Vector } from '../../../numerics/arena.ts';

/** `timesNoise` is the rate times the noise's level in spreads. */
const RATE = { least: 0.002, usual: 0.01, most: 0.03, timesNoise: 0.0013 } as const;

/**
 * ALES mostly stops as soon as it may, so the rate sets how closely the data are fitted. The paper's
 * one rate leaves clean data far from fitted, and fits heavy noise. Outliers spoil the estimate.
 */
export function usualRate(
  { operator, observation }: Model,
  loss: 'squares' | 'absolute',
  unit: number,
): number {
  const noise = loss === 'squares' ? operator.estimateNoise(observation) : undefined;
  return noise
    ? Math.max(RATE.least, Math.min(RATE.most, (RATE.timesNoise * unit) / noise))
    : RATE.usual;
}

/** Forgets an earlier run. The caller sets the weights. */
export function forget(state: AdamState): void {
  state.first.fill(0);
  state.second.fill(0);
  state.average.fill(0);
  state.updates = 0;
}

/** A plain step of Adam. Its ε is a fixed number, so the gradient must have no units. */
export function descend(state: AdamState, gradient: Vector, learningRate: number): void {
  const betas = [0.9, 0.999] as const;
  stepAdam(state, gradient, { learningRate, betas, weightDecay: 0, clip: Infinity, averaging: 0 });
}
