// The step that DPS, PSLD and ReSample share: an unguided move, less the gradient of their losses,
// which is taken at the old x and through the denoiser.
import type { Alignment } from '../../models/networks/latent/alignment.ts';
import { combine } from '../../numerics/vector.ts';
import type { Belief, Parts, Setting } from '../diffusion/loop.ts';
import { fromNoise } from '../diffusion/start.ts';
import type { Tuning } from '../solver.ts';
import { CleanEstimate, type Loss } from './estimate.ts';
import { guidedStep, type Path } from './path.ts';

/** A loss, and what it chose for itself. */
export interface Term {
  readonly loss: Loss;
  readonly settings: Tuning['settings'];
  /** Present where the loss looks at the network's tokens. */
  readonly alignment?: Alignment;
}

/** What a further loss needs to know of its host, to choose its own weight. */
export interface Pace {
  readonly steps: number;
  /** The usual length of the host's own gradient by the clean estimate, in spreads. */
  readonly stride: number;
}

/** An option that is off, or has no weight, is an undefined term. It leaves the host as it was. */
export function guidedBy(
  terms: readonly (Term | undefined)[],
  path: Path,
  stochasticity: number,
  setting: Setting,
): Parts {
  const present = terms.filter((term) => term !== undefined);
  const losses = present.map(({ loss }) => loss);
  const estimate = new CleanEstimate(setting, present.find((term) => term.alignment)?.alignment);
  return {
    levels: path.levels,
    start: fromNoise(setting),
    denoise({ noisy, level }): Belief {
      estimate.denoise(noisy, level);
      return { mean: estimate.clean, variance: level ** 2 };
    },
    correct({ mean }, step, out): void {
      estimate.decode();
      estimate.pullBack(step.noisy, losses, step, out);
      combine(out, 1, mean, -path.unitAt(step.level) * path.unitAt(step.next), out);
    },
    renoise: (level, next) => guidedStep(stochasticity, level, next),
    settings: Object.assign({}, ...present.map(({ settings }) => settings)),
    remedy: 'Lower solver.guidance, or set solver.guidanceRule to inverse-norm.',
  };
}
