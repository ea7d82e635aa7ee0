import { describe, expect, test } from 'vitest';
import { encodeModel } from '../../models/networks/onnx/model.ts';
import { Session } from '../../models/networks/session.ts';
import { unpackPictures } from '../../models/pictures/picture-set.ts';
import { shrink } from '../../models/pictures/shrink.ts';
import { Arena } from '../../numerics/arena.ts';
import { parseRecipe } from '../../schedulers/job/recipe.ts';
import { dataOptions, prepareData } from '../../solvers/training/data.ts';
import { learningRateAt } from '../../solvers/training/options.ts';
import { Patches } from '../../solvers/training/patches.ts';
import { Trainer } from '../../solvers/training/trainer.ts';
import { TINY_RECIPE, trainInProcess } from '../support/training.ts';
import { largestGap, mean, normalArray, streamOf } from '../support/vectors.ts';

const square = (side, data) => ({ channels: 1, rows: side, columns: side, data });

describe('on white Gaussian pictures a linear network reaches', () => {
  // Neither is the objective's own guess, so the untrained network is far off.
  const [MEAN, STD] = [0.4, 0.1];
  const pictures = [1, 2].map((seed) =>
    square(
      512,
      normalArray(512 ** 2, seed).map((z) => MEAN + STD * z),
    ),
  );
  /** Fewer than the pixels that the last, averaged steps see. A slope's error is over its root. */
  const PIXELS = 1e5;

  async function fit(objective, name, level) {
    const recipe = {
      data: { pictures: 'given', patch: 32 },
      network: { kind: 'linear', size: 1 },
      objective,
      steps: 400,
      optimiser: { learningRate: 0.05, weightDecay: 0, maxGradientNorm: 1e3 },
      validation: { times: 1 },
    };
    const { models, findings } = await trainInProcess(recipe, { pictures });
    const { y } = new Session(models[objective.kind]).run({
      x: { shape: [1, 1, 1, 2], data: Float32Array.of(0, 1) },
      [name]: { shape: [1], data: Float32Array.of(level) },
    });
    const slope = y.data[1] - y.data[0];
    return { slope, at: (x) => y.data[0] + slope * x, loss: findings.validationLoss };
  }

  test('the Wiener gain, and its error', async () => {
    const sigma = 0.15;
    const { slope, at, loss } = await fit(
      { kind: 'denoiser', noiseRange: [sigma, sigma] },
      'sigma',
      sigma,
    );
    const variance = STD ** 2 + sigma ** 2;
    const error = (STD * sigma) ** 2 / variance;
    expect(Math.abs(slope - STD ** 2 / variance)).toBeLessThan(
      4 * Math.sqrt(error / variance / PIXELS),
    );
    expect(Math.abs(at(MEAN) - MEAN)).toBeLessThan(4 * Math.sqrt(error / PIXELS));
    const weight = 1 / sigma ** 2 + 100 / sigma + 16;
    expect(Math.abs(loss / weight / error - 1)).toBeLessThan(4 * Math.sqrt(2 / PIXELS));
  });

  test("the flow's velocity, E[clean − noise | x]", async () => {
    const t = 0.8;
    const { slope, at } = await fit({ kind: 'flow', timeRange: [t, t] }, 't', t);
    const variance = (t * STD) ** 2 + (1 - t) ** 2;
    const error = STD ** 2 / variance;
    const best = (t * STD ** 2 - (1 - t)) / variance;
    expect(Math.abs(slope - best)).toBeLessThan(4 * Math.sqrt(error / variance / PIXELS));
    expect(Math.abs(at(t * MEAN) - MEAN)).toBeLessThan(4 * Math.sqrt(error / PIXELS));
  });
});

// Most of a flow's loss is the noise that no network can predict.
test.each([
  ['denoiser', 0.6],
  ['flow', 0.9],
])('a colour U-Net learns as a %s', async (kind, share) => {
  const data = { ...TINY_RECIPE.data, channels: 3 };
  const recipe = {
    ...TINY_RECIPE,
    data,
    network: { channels: [16] },
    objective: { kind },
    steps: 90,
  };
  const untrained = await trainInProcess({ ...recipe, steps: 1 });
  const trained = await trainInProcess({ ...recipe, optimiser: { learningRate: 0.01 } });
  expect(trained.findings.validationLoss).toBeLessThan(share * untrained.findings.validationLoss);
});

test("a batch's gradient does not depend on how it is cut, beyond rounding", () => {
  const [whole, cut] = [5, 2].map((microBatch) =>
    Arena.scoped((arena) => {
      const recipe = parseRecipe({ ...TINY_RECIPE, microBatch });
      const trainer = new Trainer(recipe, arena);
      const patches = new Patches(prepareData(recipe.data, [], 0).training, recipe.data);
      return Array.from(
        { length: Math.ceil(5 / microBatch) },
        (_, shard) => trainer.gradient(trainer.phases[0], patches, 3, shard).gradient,
      ).reduce((sum, part) => sum.map((value, i) => value + part[i]));
    }),
  );
  expect(largestGap(whole, cut)).toBeLessThan(1e-5 * Math.hypot(...whole));
});

test('an untrained flow is the Gaussian velocity, at both ends of the path too', () => {
  const recipe = parseRecipe({ ...TINY_RECIPE, objective: { kind: 'flow' } });
  const model = Arena.scoped((arena) => encodeModel(new Trainer(recipe, arena).publish().flow));
  const x = { shape: [2, 1, 4, 4], data: normalArray(32) };
  const { y } = new Session(model).run({ x, t: { shape: [2], data: Float32Array.of(0, 1) } });
  expect(
    largestGap(
      y.data,
      x.data.map((value, i) => (i < 16 ? 0.5 - value : value)),
    ),
  ).toBeLessThan(1e-6);
});

test("a denoiser's bounds clip its output", () => {
  const recipe = parseRecipe({ ...TINY_RECIPE, objective: { bounds: [0, 1] } });
  const model = Arena.scoped((arena) => encodeModel(new Trainer(recipe, arena).publish().denoiser));
  const x = { shape: [1, 1, 4, 4], data: normalArray(16) };
  const { y } = new Session(model).run({ x, sigma: { shape: [1], data: Float32Array.of(0) } });
  expect(
    largestGap(
      y.data,
      x.data.map((value) => Math.min(1, Math.max(0, value))),
    ),
  ).toBeLessThan(1e-6);
});

test('the learning rate rises in a line and falls in half a cosine', () => {
  const recipe = { steps: 110, optimiser: { learningRate: 2, warmUpShare: 1 / 11 } };
  const rates = [0, 4, 9, 10, 60, 110].map((step) => learningRateAt(step, recipe));
  expect(largestGap(rates, [0.2, 1, 2, 2, 1, 0])).toBeLessThan(1e-12);
});

describe('the data', () => {
  function drawMany(options, picture) {
    const parsed = dataOptions.parse(options);
    const patches = new Patches(prepareData(parsed, [picture], 0).training, parsed);
    return Arena.scoped((arena) => {
      const random = streamOf(arena);
      return Array.from({ length: 600 }, () => {
        const patch = new Float32Array(parsed.patch ** 2);
        patches.draw(patch, random);
        return patch;
      });
    });
  }
  const ramp = square(
    3,
    Float32Array.from({ length: 9 }, (_, i) => i / 8),
  );

  test('holds out whole pictures, at every scale', () => {
    const pictures = Array.from({ length: 10 }, (_, i) => square(8, new Float32Array(64).fill(i)));
    const options = dataOptions.parse({ patch: 6, holdOut: 0.2, augment: { scales: [1, 0.5] } });
    const { training, validation } = prepareData(options, pictures, 0);
    const [seen, held] = [training, validation].map(({ given }) => new Set(given.data));
    expect([seen.size, held.size, new Set([...seen, ...held]).size]).toEqual([8, 2, 10]);
    expect(unpackPictures(validation.given).map(({ rows }) => rows)).toEqual([8, 6, 8, 6]);
  });

  test('gives every square of a picture, in all eight orientations', () => {
    const distinct = (flips) =>
      new Set(drawMany({ patch: 2, augment: { flips } }, ramp).map(String));
    expect([distinct(false).size, distinct(true).size]).toEqual([4, 32]);
  });

  test('stays between black and white when it is relit', () => {
    const values = drawMany({ patch: 2, augment: { contrast: 1 } }, ramp).flatMap((each) => [
      ...each,
    ]);
    expect(new Set(values).size).toBeGreaterThan(1000);
    expect(Math.max(...values.map((value) => Math.abs(value - 0.5)))).toBeCloseTo(0.5, 6);
  });

  test('has the stated share of leaves', () => {
    const leaves = { count: 3, size: 8, share: 0.3 };
    const patches = drawMany({ patch: 2, leaves }, square(2, new Float32Array(4).fill(2)));
    const share = mean(patches.map(([value]) => Number(value <= 1)));
    expect(Math.abs(share - 0.3)).toBeLessThan(4 * Math.sqrt((0.3 * 0.7) / 600));
  });

  test('shrinks a ramp to the same ramp', () => {
    const data = Float32Array.from(
      { length: 16 * 24 },
      (_, i) => 100 * Math.floor(i / 24) + (i % 24),
    );
    const half = shrink({ channels: 1, rows: 16, columns: 24, data }, 0.5);
    expect([half.rows, half.columns]).toEqual([8, 12]);
    expect(half.data[3 * 12 + 5]).toBeCloseTo(100 * 6.5 + 10.5, 3);
  });
});
