import { describe, expect, test } from 'vitest';
import { inner, times } from '../../scoring/algebra.ts';
import { Chance } from '../../scoring/chance.ts';
import { jobOf } from '../../scoring/plan.ts';
import { drawPrior } from '../../scoring/prior.ts';
import { highNoiseInpainting } from '../../scoring/problems/inpainting.ts';
import { problems } from '../../scoring/problems/list.ts';
import { phaseRetrieval } from '../../scoring/problems/phase-retrieval.ts';
import { PATH_LENGTHS, ratesOf, xray } from '../../scoring/problems/xray.ts';
import { exactDraws, simulateTrial } from '../../scoring/trial.ts';
import { testArena } from '../support/arena.ts';
import { expectAverage, modelOf } from '../support/jobs.ts';
import { mean, streamOf } from '../support/vectors.ts';

const rowsOf = (draws) =>
  Array.from({ length: draws.length / 10 }, (_, k) => draws.subarray(10 * k, 10 * k + 10));

/** The trial as a solver sees it. This model shares no code with the reference. */
async function solversModel(trial, arena) {
  return (await modelOf(jobOf(trial, { kind: 'mala' }, 0.9), arena)).model;
}

test("the X-ray problem has the authors' matrix and the paper's signal-to-noise ratio", () => {
  const entries = PATH_LENGTHS.flat();
  expect(entries.slice(0, 3).map((v) => v.toFixed(4))).toEqual(['0.0299', '0.0407', '0.0135']);
  expect(150 * mean(entries)).toBeCloseTo(4.39765, 4);
  const rates = Chance.keyed({ seed: 1, purpose: 'test', shard: 0 }, (chance) =>
    Array.from({ length: 20_000 }, () => ratesOf(drawPrior(xray.prior, chance))).flat(),
  );
  // Without the shift of the unknowns it would be 35.9 dB.
  expect(10 * Math.log10(inner(rates, rates) / (rates.length * mean(rates)))).toBeCloseTo(23.17, 1);
});

describe.each(problems)('the reference of $name', (problem) => {
  test("has the shape of the job's own posterior, by Stein's identity", async () => {
    const arena = testArena();
    const [x, gradient] = [arena.vector(10), arena.vector(10)];
    for (const index of [0, 1, 2]) {
      const trial = { problem, seed: 1, index };
      const { likelihood, prior } = await solversModel(trial, arena);
      const draws = rowsOf(exactDraws(trial, 5000, 0));
      const centre = mean(draws.map((draw) => mean(draw)));
      const terms = draws.map((draw) => {
        x.set(draw);
        likelihood.gradient(x, gradient);
        prior.addGradient(x, 0, gradient);
        return [
          mean(gradient),
          mean(gradient.map((g, i) => g * (draw[i] - draws[0][i]))),
          mean(gradient) * 10 * (mean(draw) - centre),
        ];
      });
      // E[∇U] = 0 and E[(x − c)·∇Uᵀ] = I: its trace, and its entry along the sum of the unknowns.
      for (const [k, answer] of [0, 1, 1].entries()) {
        expectAverage(
          terms.map((term) => term[k]),
          answer,
        );
      }
    }
  });

  test("ranks the truth uniformly, and gives the paper's scales for the CMD and the MMD", () => {
    const trials = Array.from({ length: 100 }, (_, index) => {
      const trial = { problem, seed: 2, index };
      const draws = rowsOf(exactDraws(trial, 100, 0));
      const { truth } = simulateTrial(trial);
      const deviations = truth.map((_, i) => {
        const centre = mean(draws.map((draw) => draw[i]));
        return Math.sqrt(mean(draws.map((draw) => (draw[i] - centre) ** 2)));
      });
      const steps = draws.slice(1).map((draw, k) => draw.map((v, i) => v - draws[k][i]));
      return {
        rank: mean(draws.map((draw) => Number(mean(draw) < mean(truth)))),
        distance: mean(steps.map((step) => Math.hypot(...step))),
        scale: 4 * Math.max(...deviations),
      };
    });
    const each = (value) => trials.map(value);
    expectAverage(
      each(({ rank }) => rank),
      1 / 2,
    );
    expectAverage(
      each(({ rank }) => (rank - 1 / 2) ** 2),
      1 / 12 + 1 / 600,
    );
    // The constants are averages of 100 trials too, and the largest of ten estimates is a little high.
    expectAverage(
      each(({ distance }) => distance),
      problem.bandwidth,
      0.03 * problem.bandwidth,
    );
    expectAverage(
      each(({ scale }) => scale),
      problem.momentScale,
      0.08 * problem.momentScale,
    );
  });
});

// Stein's identity cannot see the weights of separate modes.
test.each([
  { problem: highNoiseInpainting, statistic: (x) => mean(x) },
  { problem: phaseRetrieval, statistic: (x) => mean(x) },
  { problem: phaseRetrieval, statistic: (x) => Math.abs(mean(x)) },
  {
    problem: phaseRetrieval,
    statistic: (x) => {
      const u = times(phaseRetrieval.instrument.operator.operators[0].matrix, x);
      return Math.sign(u[1] * u[2]);
    },
  },
])('$problem.name weighs its modes as importance sampling does (%#)', async (given) => {
  const { problem, statistic } = given;
  const arena = testArena();
  const [x, random] = [arena.vector(10), streamOf(arena)];
  for (const index of [0, 1, 2, 3]) {
    const trial = { problem, seed: 3, index };
    const { likelihood, prior } = await solversModel(trial, arena);
    const values = rowsOf(exactDraws(trial, 10_000, 0)).map(statistic);
    const centre = mean(values);
    let [total, gap, squares] = [0, 0, 0];
    for (let k = 0; k < 60_000; k++) {
      prior.draw(random, x);
      const weight = Math.exp(-likelihood.energy(x));
      const term = weight * (statistic(x) - centre);
      [total, gap, squares] = [total + weight, gap + term, squares + term ** 2];
    }
    const ownVariance = mean(values.map((value) => (value - centre) ** 2)) / values.length;
    const error = Math.sqrt(squares / total ** 2 + ownVariance);
    expect(Math.abs(gap / total), `trial ${index}`).toBeLessThan(4 * error + 1e-3);
  }
});

// Its modes never compete, so their masses are checked through the evidence.
test.each([0, 1, 2])("the X-ray envelopes' kept mass is the evidence of trial %i", (index) => {
  const counts = simulateTrial({ problem: xray, seed: 3, index }).observation;
  const envelope = xray.envelopes(counts).reduce((a, b) => (a.logMass > b.logMass ? a : b));
  const gaps = Chance.keyed({ seed: 1, purpose: 'test', shard: 0 }, (chance) =>
    Array.from({ length: 40_000 }, () => {
      const rates = ratesOf(drawPrior(xray.prior, chance));
      const logLikelihood = inner(counts, rates.map(Math.log)) - 15 * mean(rates);
      return Math.exp(logLikelihood - envelope.logMass) - (envelope.attempt(chance) ? 1 : 0);
    }),
  );
  expectAverage(gaps, 0);
});
