import { type AdamSettings, stepAdam } from '../../../numerics/adamw.ts';
import { copy, scale } from '../../../numerics/vector.ts';
import type { Correct, Setting } from '../loop.ts';
import { Potential } from './potential.ts';

/** A few of Adam's steps on U, from the belief's mean and with no memory of earlier levels. */
export function adam(setting: Setting, iterations: number, step: number): Correct {
  const { batch, model, scales } = setting;
  const potential = new Potential(setting);
  const [gradient, first, second, average] = [0, 1, 2, 3].map(() => batch.vector(model.size));
  const settings: AdamSettings = {
    learningRate: step,
    betas: [0.9, 0.999],
    weightDecay: 0,
    clip: Infinity,
    averaging: 0,
  };
  return (belief, _step, x) => {
    const state = { weights: x, first: first.fill(0), second: second.fill(0), average, updates: 0 };
    copy(x, belief.mean);
    for (let i = 0; i < iterations; i++) {
      potential.drift(belief, x, 1, gradient);
      // Adam's ε is a fixed number, so the gradient must have no units.
      scale(gradient, scales.spread, gradient);
      stepAdam(state, gradient, settings);
    }
  };
}
