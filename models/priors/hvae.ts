import { z } from 'zod';
import { createHierarchy, hierarchyOptions } from '../networks/hierarchical-vae.ts';
import type { PriorDefinition } from './prior.ts';
import { withoutScore } from './without-score.ts';

const options = z.strictObject({ kind: z.literal('hvae'), ...hierarchyOptions.shape });

export const hvae: PriorDefinition<typeof options> = {
  summary: 'A hierarchical VAE, as one ONNX graph',
  options,
  offers: ['hierarchy'],
  weights: () => [],
  report: () => ({}),
  create: (given, context) => ({
    ...withoutScore(context),
    hierarchy: createHierarchy(given, context),
  }),
};
