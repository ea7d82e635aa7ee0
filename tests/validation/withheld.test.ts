// Short runs of the trials in `npm run bench -- withheld`.
import { expect, test } from 'vitest';
import { brainTrial, runTrial, toothTrial } from '../../bench/withheld.ts';

const SHORT = {
  estimation: { warmUp: 20, iterations: 100 },
  solver: { kind: 'uhmc', chains: 1, burnIn: 10, samples: 40 },
};

test("the tooth's mean from 30 views predicts the other 151 better than FBP", async () => {
  const { mean, baseline } = await runTrial(toothTrial(4), SHORT);
  console.log({ mean, baseline });
  expect(mean).toBeLessThan(0.8 * baseline);
});

test("the brain's mean predicts withheld k-space better than zero filling", async () => {
  const { mean, baseline } = await runTrial(await brainTrial(), SHORT);
  console.log({ mean, baseline });
  // Zero filling coil by coil predicts zeros, an error of 1.
  expect(mean).toBeLessThan(0.6 * Math.min(1, baseline));
});
