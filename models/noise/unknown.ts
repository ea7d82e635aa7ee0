import type { Likelihood, NoiseDefinition } from './noise.ts';

function refuse(): never {
  throw new Error('This model has no likelihood, since its solver has a loss of its own.');
}

const absent: Likelihood = {
  curvature: { least: 0, greatest: 0 },
  energy: refuse,
  constant: refuse,
  gradient: refuse,
};

/** Stands for the job's noise where the solver needs no model of it. Nothing is estimated. */
export const unknownNoise: Pick<NoiseDefinition, 'resolve' | 'create'> = {
  resolve: () => ({}),
  create: () => ({ simulate: refuse, likelihood: () => absent }),
};
