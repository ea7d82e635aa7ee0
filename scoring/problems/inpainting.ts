import { components } from '../prior.ts';
import type { Envelope, Problem } from '../problem.ts';
import { Projection } from '../projection.ts';

const MASK: readonly number[] = [1, 1, 1, 0, 1, 1, 1, 1, 0, 1];

function observed<Item>(items: readonly Item[]): Item[] {
  return items.filter((_, i) => MASK[i]);
}

/** y = x + σz at eight of the ten unknowns. The posterior is a mixture, so no draw is rejected. */
function inpainting(sigma: number): Omit<Problem, 'name' | 'bandwidth' | 'momentScale'> {
  const selection = observed(MASK.map((_, i) => MASK.map((_, j) => Number(i === j))));
  const projections = components.map((component) => new Projection(component, selection, sigma));
  return {
    summary: `8 of the 10 unknowns, with Gaussian noise of ${sigma}`,
    prior: components,
    instrument: { operator: { kind: 'mask', mask: MASK }, noise: { kind: 'gaussian', sigma } },
    measure: (truth, chance) => truth.map((x, i) => (MASK[i] ? x + sigma * chance.normal() : 0)),
    envelopes(observation): Envelope[] {
      const y = observed(observation);
      return projections.map((projection) => ({
        logMass: projection.logDensity(y),
        attempt: (chance) => projection.drawGiven(y, chance),
      }));
    },
  };
}

export const lowNoiseInpainting: Problem = {
  name: 'inpainting-low-noise',
  bandwidth: 2.0774,
  momentScale: 4.7307,
  ...inpainting(0.1),
};

// The authors' constants for this noise fit neither their rules nor their table. These follow the rules.
export const highNoiseInpainting: Problem = {
  name: 'inpainting-high-noise',
  bandwidth: 6.55,
  momentScale: 7.08,
  ...inpainting(5),
};
