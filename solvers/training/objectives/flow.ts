// Flow matching (Lipman et al. 2023; Liu, Gong and Liu 2023). The path x = t·clean + (1 − t)·noise
// runs from noise at t = 0 to a picture at t = 1, and v(x, t) is fitted to clean − noise.
import { z } from 'zod';
import type { ObjectiveDefinition } from './objective.ts';
import { momentOptions, type Regression, regressionObjective } from './regression.ts';

const time = z.number().min(0).max(1);

const options = z.strictObject({
  kind: z.literal('flow'),
  timeRange: z
    .tuple([time, time], { error: 'expected two times, such as [0, 1]' })
    .refine(([first, last]) => first <= last, 'expected the earlier time first')
    .default([0, 1])
    .describe('the part of the path to learn; 0 is noise'),
  ...momentOptions,
});

export function flowRegression({
  timeRange: [first, last],
  mean,
  std,
}: Omit<z.output<typeof options>, 'kind'>): Regression {
  return {
    name: 'flow',
    level: 't',
    mean,
    std,
    target: [1, -1],
    blend: (t) => [t, t.subFrom(1)],
    levelAt: (quantile) => first + quantile * (last - first),
    // One over the variance that the scalar estimate leaves.
    weightAt: (t) => t ** 2 + ((1 - t) / std) ** 2,
    description: {
      noiseInput: 'time',
      prediction: 'velocity',
      schedule: 'flow',
      cleanAt: 1,
      timeScale: 1,
    },
  };
}

export const flow: ObjectiveDefinition<typeof options> = {
  summary: 'the velocity of a flow from noise to pictures',
  options,
  create: (settings, setting) => regressionObjective(flowRegression(settings), setting),
};
