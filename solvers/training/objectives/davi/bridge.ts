// The schedules of DAVI, as its authors' code has them. Pictures run from −1 to 1.
import { betasOf } from '../../../../models/networks/denoiser/conversion.ts';
import type { Description } from '../../../../models/networks/denoiser/description.ts';
import { lazy } from '../../../../numerics/lazy.ts';

export const TIMESTEPS: number = 1000;
const USUAL: Description = { betaRange: [1e-4, 0.02], timesteps: TIMESTEPS };

/** The generator's input is (1 − clean)·lift(y) + clean·x₀ + h·noise·z, at the noise `level`. */
export interface BridgePoint {
  readonly clean: number;
  readonly noise: number;
  readonly level: number;
}

/** ᾱ at each step. */
function signalsOf(betas: readonly number[]): number[] {
  let signal = 1;
  return betas.map((beta) => {
    signal *= 1 - beta;
    return signal;
  });
}

const bridge: () => BridgePoint[] = lazy(() => {
  const betas = betasOf({ ...USUAL, betaSchedule: 'scaled-linear' });
  const rising = betas.slice(0, TIMESTEPS / 2);
  const mirrored = [...rising, ...rising.toReversed()];
  const total = mirrored.reduce((sum, beta) => sum + beta);
  let before = 0;
  return signalsOf(betas).map((signal, step) => {
    const beyond = total - before;
    before += mirrored[step];
    return { clean: beyond / (before + beyond), noise: 1 - signal, level: Math.sqrt(before) };
  });
});

const diffusionLevels: () => number[] = lazy(() =>
  signalsOf(betasOf({ ...USUAL, betaSchedule: 'linear' })).map((signal) =>
    Math.sqrt((1 - signal) / signal),
  ),
);

/** The point at a, from 0 at the clean picture to 1 at the measurement. */
export function bridgeAt(a: number): BridgePoint {
  return bridge()[Math.min(TIMESTEPS - 1, Math.floor(TIMESTEPS * a))];
}

/** σ = √((1 − ᾱ)/ᾱ) at a timestep of the usual linear schedule. */
export function diffusionLevelAt(timestep: number): number {
  return diffusionLevels()[timestep];
}
