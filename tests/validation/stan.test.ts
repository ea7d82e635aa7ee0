import { expect, test } from 'vitest';
import { sharedPath } from '../../bench/peer.ts';
import { readArray } from '../../io/arrays/read.ts';
import { diagnoseTraces } from '../../posterior/rank-diagnostics.ts';

test.each([
  ['theta', 1.006789, 1407.5124, 1291.7131],
  ['lp__', 1.00073, 1512.7684, 1591.9707],
])("R-hat and ESS of %s are Stan's", async (columns, rhat, bulkEss, tailEss) => {
  const chains = [];
  for (const chain of [1, 2, 3, 4]) {
    const path = sharedPath(`data/tables/stan-bernoulli-${chain}.csv`);
    chains.push(Float64Array.from((await readArray(path, 'trace', { table: { columns } })).data));
  }
  const found = diagnoseTraces(chains);
  expect(found.rhat).toBeCloseTo(rhat, 5);
  expect(found.bulkEss).toBeCloseTo(bulkEss, 3);
  expect(found.tailEss).toBeCloseTo(tailEss, 3);
});
