import { expect, test } from 'vitest';
import { Arena } from '../../numerics/arena.ts';
import { normalProbability, normalQuantile } from '../../numerics/normal.ts';
import { RandomStream } from '../../numerics/random.ts';
import { diagnoseTraces } from '../../posterior/rank-diagnostics.ts';

function autoregression(correlation, shard, length = 4000) {
  return Arena.scoped((arena) => {
    const normals = arena.vector(length);
    new RandomStream({ seed: 1, purpose: 'trace', shard }, arena).normals(normals);
    const trace = Float64Array.from(normals);
    for (let i = 1; i < length; i++) {
      trace[i] = correlation * trace[i - 1] + Math.sqrt(1 - correlation ** 2) * trace[i];
    }
    return trace;
  });
}

const chainsOf = (correlation) => [0, 1, 2, 3].map((shard) => autoregression(correlation, shard));

test('the normal law has its tabulated values', () => {
  expect(normalProbability(1)).toBeCloseTo(0.8413447460685429, 14);
  expect(normalQuantile(0.975)).toBeCloseTo(1.959963984540054, 10);
  expect(normalQuantile(1e-6)).toBeCloseTo(-4.753424308822899, 7);
  expect(normalQuantile(0.5)).toBe(0);
});

test('an autoregression has its known ESS, whatever it is passed through', () => {
  const chains = chainsOf(0.6);
  const { rhat, bulkEss } = diagnoseTraces(chains);
  expect(rhat).toBeLessThan(1.005);
  expect(bulkEss / 4000).toBeCloseTo(1, 0.7);
  const heavy = chains.map((chain) => chain.map((value) => Math.sinh(5 * value)));
  expect(diagnoseTraces(heavy).bulkEss).toBe(bulkEss);
});

test('R-hat sees a chain that differs only in its spread', () => {
  const chains = chainsOf(0);
  chains[0] = chains[0].map((value) => value / 3);
  expect(diagnoseTraces(chains).rhat).toBeGreaterThan(1.1);
});

test.each([
  ['short', Float64Array.of(1, 2, 3)],
  ['constant', new Float64Array(20)],
  ['not finite', autoregression(0, 0, 20).fill(Number.NaN, 19)],
])('a trace that is %s has no figures', (_, trace) => {
  expect(diagnoseTraces([trace, trace])).toEqual({ rhat: null, bulkEss: null, tailEss: null });
});
