import { BatchedAdam } from '../../../numerics/batch/adam.ts';
import { copy } from '../../../numerics/vector.ts';
import type { Correct, Setting } from '../loop.ts';
import { Potential } from './potential.ts';

/** A few of Adam's steps on U, from the belief's mean and with no memory of earlier levels. */
export function adam(setting: Setting, iterations: number, learningRate: number): Correct {
  const potential = new Potential(setting);
  const optimiser = new BatchedAdam(setting.batch, setting.size);
  return (belief, _step, x) => {
    copy(x, belief.mean);
    optimiser.minimise(x, {
      iterations,
      unit: setting.scales.spread,
      rate: learningRate * setting.scales.spread,
      gradient: (at, out) => potential.drift(belief, at, 1, out),
    });
  };
}
