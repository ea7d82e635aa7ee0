// ReGuidance's two flows, as steps of the diffusion loop. The paper's x is (x − centre)/v(σ), with
// v² = spread² + σ², and its time is ln(v/spread).
import type { Vector } from '../../../numerics/arena.ts';
import { combine, copy } from '../../../numerics/vector.ts';
import type { Estimate } from '../../diffusion/denoise.ts';
import type { Correct, Setting } from '../../diffusion/loop.ts';

/**
 * x at the step's next, higher level: x + (σ′ − σ)·ε(w, σ′). At first w is the paper's x as it
 * stands, and each of ReNoise's `iterations` (Garibi et al. 2024) takes the last answer for it. The
 * fixed point undoes the DDIM step exactly.
 */
export function inversion(setting: Setting, iterations: number): Estimate {
  const { batch, model, scales } = setting;
  const centre = batch.repeat(scales.centre);
  const denoised = batch.vector(model.size);
  return ({ noisy, level, next }, w) => {
    const growth = Math.sqrt(scales.startVariance(next) / scales.startVariance(level));
    combine(w, growth, noisy, 1 - growth, centre);
    for (let k = 0; k <= iterations; k++) {
      setting.denoiser().denoise(w, next, denoised);
      combine(w, 1, w, -1, denoised);
      combine(w, 1, noisy, 1 - level / next, w);
    }
  };
}

export const RULES = ['capped', 'constant', 'inverse-norm'] as const;

export interface GuidanceOptions {
  readonly guidance: number;
  readonly guidanceRule: (typeof RULES)[number];
  readonly jacobian: boolean;
  readonly path: 'ode' | 'sde';
}

/** Scales each draw's ∇f into the gradient of |y − A(x)|/(spread·‖A‖). */
function normalised(
  { batch, model, scales }: Setting,
  energies: Float64Array,
  slope: Vector,
): void {
  const { greatest } = model.likelihood.curvature;
  for (let j = 0; j < batch.lanes; j++) {
    energies[j] = energies[j] > 0 ? 1 / (scales.spread * Math.sqrt(2 * energies[j] * greatest)) : 0;
  }
  batch.combine(slope, 0, slope, energies, slope);
}

/** The denoised picture, plus the step's push −h·guidance·v(σ)·v(σ′)·Jᵀ∇f, where h is its time. */
export function guidance(setting: Setting, given: GuidanceOptions): Correct {
  const { batch, model, scales } = setting;
  const slope = batch.vector(model.size);
  const energies = given.guidanceRule === 'inverse-norm' ? batch.numbers() : undefined;
  const strength = given.guidance * (given.path === 'sde' ? 2 : 1);
  // The flow is stiff. Where ‖J‖ ≤ 1, a step of this length cannot overshoot the data.
  const longest =
    given.guidanceRule === 'capped' ? 1 / model.likelihood.curvature.greatest : Infinity;
  return ({ mean }, { noisy, level, next }, out) => {
    const [before, after] = [scales.startVariance(level), scales.startVariance(next)];
    const time = energies ? 1 : Math.log(before / after) / 2;
    // The modified flow takes J from a white Gaussian prior.
    const shrinkage = given.jacobian ? 1 : scales.spread ** 2 / before;
    const length = shrinkage * Math.min(longest, strength * time * Math.sqrt(before * after));
    if (energies) {
      setting.data().gradient(mean, slope, energies);
      normalised(setting, energies, slope);
    } else {
      setting.data().drift(mean, slope);
    }
    if (given.jacobian) {
      setting.denoiser().vjp(noisy, level, slope, out);
    } else {
      copy(out, slope);
    }
    combine(out, 1, mean, -length, out);
  };
}
