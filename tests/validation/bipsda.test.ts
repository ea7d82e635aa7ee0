// A small part of bench/bipsda.ts. Each row here is cheap, and far enough from the others to fail.
import { expect, test } from 'vitest';
import { reproduce, TABLES } from '../../bench/bipsda.ts';
import { validate } from '../../index.ts';
import { scratchFolder } from '../support/jobs.ts';

function runner() {
  const out = scratchFolder();
  return (plan) => validate({ ...plan, referenceDraws: 4000 }, { out, threads: 1 }).result;
}

test.each([
  { ...TABLES[0], trials: 4, draws: { lang: 192, map: 512, rto: 512 } },
  { ...TABLES[2], trials: 3, draws: { map: 256 } },
])("$problem has the errors of the paper's table", async (table) => {
  const figures = [];
  for await (const figure of reproduce(table, runner())) {
    figures.push(figure);
  }
  expect(figures).toHaveLength(2 * 3 * Object.keys(table.draws).length);
  const isMet = ({ value, atLeast, atMost }) => value >= atLeast && value <= atMost;
  expect(figures.filter((figure) => !isMet(figure))).toEqual([]);
});

test('tempered SMC finds the modes of phase retrieval, as no sampler in the paper does', async () => {
  const solver = { kind: 'tempered-smc', particles: 16_384, iterations: 10, essShare: 0.8 };
  const { summary } = await runner()({ problems: ['phase-retrieval'], trials: 3, solver });
  const [{ scores }] = summary.rows;
  // Half the benchmark's particles should give 0.6, and three trials have a standard error of 0.25.
  expect(scores.meanError.average).toBeLessThan(1.35);
  expect(Math.abs(scores.varianceRatio.average - 1)).toBeLessThan(0.1);
  expect(Math.abs(scores.coverage.average - 0.9)).toBeLessThan(0.03);
});
