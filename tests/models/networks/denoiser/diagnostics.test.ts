import { expect, test } from 'vitest';
import { examineNetwork } from '../../../../cli/examine-network.ts';
import {
  BINOMIAL,
  filtered,
  filterFile,
  modelFrom,
  PICTURES,
  saved,
} from '../../../support/networks.ts';

async function diagnosticsOf(model) {
  const settings = ['prior.trial=false', 'prior.noiseLevel=0.1'];
  return (await examineNetwork(model, settings, 'cpu')).diagnostics;
}

test('a symmetric filter meets the conditions of RED, with its largest gain as the radius', async () => {
  const found = await diagnosticsOf(
    filterFile(
      BINOMIAL.map((w) => 0.9 * w),
      [1, 1, 32, 32],
      true,
    ),
  );
  expect(Math.max(found.homogeneity, found.jacobianHomogeneity, found.asymmetry)).toBeLessThan(
    1e-6,
  );
  expect(Math.abs(found.spectralRadius / 0.9 - 1)).toBeLessThan(0.02);
});

test('a lopsided filter is flagged: half a pixel and half its neighbour give 1', async () => {
  const found = await diagnosticsOf(
    filterFile([0, 0, 0, 0, 0.5, 0.5, 0, 0, 0], [1, 1, 32, 32], true),
  );
  // The mean of 264 squared normals has a deviation of 0.09.
  expect(Math.abs(found.asymmetry - 1)).toBeLessThan(0.3);
});

test('an offset breaks homogeneity', async () => {
  const found = await diagnosticsOf(
    saved(modelFrom(PICTURES, (x) => filtered(x, BINOMIAL).mul(0).add(1))),
  );
  expect(found.jacobianHomogeneity).toBeCloseTo(1, 5);
  expect(found.homogeneity / 1e-6).toBeCloseTo(1, 1);
});
