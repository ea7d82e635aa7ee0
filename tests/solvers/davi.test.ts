// A scalar problem: x ~ N(0, 1), H = 1, σ = 0.5, h = 0.1, and the generator k·(y + hz).
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { train } from '../../index.ts';
import { encodeNpy } from '../../io/arrays/npy.ts';
import { decodeModel, withMetadata } from '../../models/networks/onnx/model.ts';
import { Arena } from '../../numerics/arena.ts';
import { RandomStream } from '../../numerics/random.ts';
import { arraysOf } from '../../schedulers/job/packed.ts';
import { parseRecipe } from '../../schedulers/job/recipe.ts';
import { provenanceOf } from '../../solvers/amortised/provenance.ts';
import { bridgeAt } from '../../solvers/training/objectives/davi/bridge.ts';
import { Instrument } from '../../solvers/training/objectives/davi/instrument.ts';
import { davi } from '../../solvers/training/objectives/davi.ts';
import { saved, scalarPrior, tinyDaviRecipe } from '../support/davi.ts';
import { expectAverage, filled, scratchFolder, solve } from '../support/jobs.ts';
import { TINY_RECIPE } from '../support/training.ts';

const PATCH = 16;
const LEVEL = 1;
const BED = {
  kind: 'davi',
  operator: { kind: 'identity' },
  noise: { kind: 'gaussian', sigma: 0.5 },
  range: [-1, 1],
  timesteps: 1000,
  bridge: 'none',
  noiseLevel: LEVEL,
};

const COUNTS = { kind: 'poisson', gain: 1, offset: 5, background: 2 };

function weightsFor(variance, mean = 0) {
  const one = (value) => ({ shape: [1], data: Float32Array.of(value) });
  return { logVariance: one(Math.log(variance)), mean: one(mean) };
}

/** The generator is the denoiser v/(v + LEVEL²). */
const generatorWith = (k) => weightsFor((k * LEVEL ** 2) / (1 - k));

function onBed(settings, use) {
  const { objective } = parseRecipe({ data: { leaves: {} }, objective: { ...BED, ...settings } });
  for (const [, input] of arraysOf(objective)) {
    input.bind({ bytes: scalarPrior() });
  }
  return Arena.scoped((arena) =>
    use(davi.create(objective, { channels: 1, patch: PATCH, arena }), arena),
  );
}

/** Examples `first` onwards, of a batch of `total`. */
function examples(arena, step, first, count, total = count) {
  const clean = arena.vector(count * PATCH ** 2);
  const streams = Array.from({ length: count }, (_, k) => {
    const random = new RandomStream({ seed: 1, purpose: 'bed', shard: first + k }, arena);
    random.seek(step);
    random.normals(clean.subarray(k * PATCH ** 2, (k + 1) * PATCH ** 2));
    return random;
  });
  const quantiles = streams.map((random, k) => (first + k + random.uniform()) / total);
  const data = Float32Array.from(clean, (value) => (value + 1) / 2);
  return { clean: { shape: [count, 1, PATCH, PATCH], data }, streams, quantiles, arena };
}

function meanGradients(settings, weights, name) {
  return onBed(settings, ({ phases }, arena) =>
    Array.from({ length: 20 }, (_, step) => {
      const { gradients } = phases.at(-1).gradient(examples(arena, step, 0, 100), weights);
      return gradients[name].data[0] / 100;
    }),
  );
}

describe('the gradient', () => {
  test.each([
    [0, 0, -0.07622],
    [0.5, 1, -1.43622],
  ])('at k = 0.5, with γ = %s and ρ = %s, averages %s', (dataWeight, cleanWeight, answer) => {
    const weights = { generator: generatorWith(0.5), auxiliary: weightsFor(1.26 * 0.25) };
    const slopes = meanGradients({ dataWeight, cleanWeight }, weights, 'logVariance');
    // dk/d ln v = k(1 − k)
    const error = expectAverage(
      slopes.map((slope) => slope / 0.25),
      answer,
    );
    expect(error).toBeLessThan(0.01 * Math.abs(answer));
  });

  test('is exactly zero where the auxiliary network is the prior and there is no other term', () => {
    const weights = { generator: generatorWith(0.5), auxiliary: weightsFor(1) };
    const slopes = meanGradients({ dataWeight: 0, cleanWeight: 0 }, weights, 'logVariance');
    expect(slopes.map(Math.abs)).toEqual(Array(20).fill(0));
  });

  test('of a point mass at μ is 0.22666 μ', () => {
    const point = weightsFor(1e-12, 2);
    const weights = { generator: point, auxiliary: point };
    const slopes = meanGradients({ dataWeight: 0, cleanWeight: 0 }, weights, 'mean');
    expect(expectAverage(slopes, 2 * 0.22666)).toBeLessThan(0.002);
  });

  test.each([
    ['auxiliary', {}],
    ['generator', { timesteps: 0, bounded: true }],
    ['generator', { timesteps: 0, operator: { kind: 'downsample', factor: 2 } }],
    ['generator', { timesteps: 0, range: [40, 60], noise: { ...COUNTS, gain: 0.1 } }],
  ])('of the %s agrees with central differences, given %j', (name, settings) => {
    onBed({ bridge: 'beta', ...settings }, ({ phases }, arena) => {
      const phase = phases.find((each) => each.name === name);
      const at = (shift) => {
        const weights = { generator: generatorWith(0.5), auxiliary: weightsFor(0.1) };
        weights[name].logVariance.data[0] += shift;
        return phase.gradient(examples(arena, 0, 0, 8), weights);
      };
      const slope = (at(0.02).loss - at(-0.02).loss) / 0.04;
      expect(at(0).gradients.logVariance.data[0] / slope).toBeCloseTo(1, 2);
    });
  });

  test('is the same for shards of 8, of 4 + 4 and of 5 + 2 + 1', () => {
    onBed({ bridge: 'beta' }, ({ phases }, arena) => {
      const weights = { generator: generatorWith(0.5), auxiliary: weightsFor(0.5) };
      for (const phase of phases) {
        const [whole, ...cut] = [[8], [4, 4], [5, 2, 1]].map((sizes) =>
          sizes.reduce((sum, size, k) => {
            const first = sizes.slice(0, k).reduce((a, b) => a + b, 0);
            const batch = examples(arena, 0, first, size, 8);
            return sum + phase.gradient(batch, weights).gradients.logVariance.data[0];
          }, 0),
        );
        for (const sum of cut) {
          expect(sum / whole).toBeCloseTo(1, 4);
        }
      }
    });
  });
});

test('the Poisson data term is the mean of (y − Hx)²/(2y), with white at 1', () => {
  const { objective } = parseRecipe({
    data: { leaves: {} },
    objective: { ...BED, range: [0, 100], noise: COUNTS },
  });
  Arena.scoped((arena) => {
    const instrument = new Instrument(objective, { extent: [1, 2], channels: 1 }, arena);
    // Grey is expected to read 5 + 2 + 50. A reading of 5 has no photon, and meets the floor.
    const [x, y] = [
      [0, 0],
      [25, 5],
    ].map((values) => arena.copyOf(values));
    const terms = [0.32 ** 2 / (2 * 0.2), 0.52 ** 2 / (2 * 0.05)];
    expect(instrument.misfit(x, y, arena.vector(2))).toBeCloseTo((terms[0] + terms[1]) / 2, 5);
  });
});

test("the bridge has the authors' tables", () => {
  const [first, middle, last] = [0, 0.4995, 1].map(bridgeAt);
  const expected = [
    [first, 0.999954, 0.01, 0.0001],
    [middle, 0.5013, 1.047451, 0.666812],
    [last, 0.000046, 1.481319, 0.999267],
  ];
  for (const [point, clean, level, noise] of expected) {
    expect(point.clean).toBeCloseTo(clean, 5);
    expect(point.level).toBeCloseTo(level, 5);
    expect(point.noise).toBeCloseTo(noise, 5);
  }
});

test.each([
  [0.5, 0, 0.97613],
  [0.5, 1, 0.86156],
  [0, 1, 0.80161],
  [0, 0, 0.89087],
])('with γ = %s and ρ = %s, training ends at k = %s', async (dataWeight, cleanWeight, k) => {
  const data = Arena.scoped((arena) => {
    const normals = arena.vector(400 * PATCH ** 2);
    new RandomStream({ seed: 2, purpose: 'pictures', shard: 0 }, arena).normals(normals);
    return normals.slice();
  });
  const pictures = saved('pictures.npy', encodeNpy({ shape: [400, PATCH, PATCH], data }));
  const prior = saved('prior.onnx', scalarPrior());
  const recipe = {
    data: { pictures, range: [-1, 1], patch: PATCH, holdOut: 0 },
    objective: { ...BED, noiseLevel: 0.3, prior, dataWeight, cleanWeight },
    steps: 400,
    batch: 16,
    microBatch: 16,
    optimiser: { learningRate: 0.04, weightDecay: 0, averaging: 0.98 },
  };
  const { models } = await train(recipe, { out: scratchFolder(), threads: 1 }).result;
  const { maps, summary } = await solve({
    observation: filled([PATCH, PATCH], 2),
    noise: { sigma: 0.5 },
    solver: { kind: 'davi', model: models[0], samples: 100 },
  });
  // The pictures' own variance is 1 ± 0.005, which moves k by up to half of that.
  expectAverage(
    maps.mean.data.map((value) => value / 2),
    k,
    0.007,
  );
  // The spread is hk, far below the posterior's 0.447.
  expectAverage(maps.std.data, 0.1 * k, 0.001);
  expect(summary.solver.guarantee).toBe('heuristic');
  expect(summary.warnings.join()).not.toMatch(/trained for/);
});

describe('a generator', () => {
  async function trained(changes = {}) {
    const prior = await train({ ...TINY_RECIPE, steps: 2 }, { out: scratchFolder() }).result;
    const recipe = tinyDaviRecipe(prior.models[0]);
    Object.assign(recipe.objective, changes);
    const out = scratchFolder();
    const { models, summary } = await train(recipe, { out }).result;
    const { operator, noise } = recipe.objective;
    const solver = { kind: 'davi', model: models[0] };
    const job = { observation: filled([8, 8], 0.5), operator, noise, solver };
    return { job, summary, out, prior: prior.models[0] };
  }

  test('serves only the operator, size and units that it was trained for', async () => {
    const { job, summary, out, prior } = await trained();
    expect(Object.keys(summary.trace[0].phases)).toEqual(['auxiliary', 'generator']);
    expect((await solve(job)).summary).toMatchObject({ draws: 32, parameters: { sigma: 0.05 } });

    const mask = structuredClone(job.operator.mask);
    mask[0][0] = 0;
    const refusal = (changes) => expect(solve({ ...job, ...changes })).rejects;
    await refusal({ operator: { kind: 'mask', mask } }).toThrow(/another operator, {kind: mask/);
    await refusal({ operator: { kind: 'identity' }, observation: filled([8, 12], 0) }).toThrow(
      /on 8×8 observations, and this one is 8×12/,
    );
    await refusal({ observation: filled([8, 8], 128) }).toThrow(/from 0 to 1/);
    await refusal({ solver: { kind: 'davi', model: prior } }).toThrow(/not a DAVI generator/);
    const noisier = await solve({ ...job, noise: { sigma: 0.1 } });
    expect(noisier.summary.warnings).toEqual([expect.stringMatching(/noise with sigma 0.05/)]);

    const again = await train(join(out, 'recipe.yaml'), { out: scratchFolder() }).result;
    expect(readFileSync(again.models[0]).equals(readFileSync(job.solver.model))).toBe(true);
  });

  test('takes a blur whose unknown reaches beyond the observation', async () => {
    const kernel = [0, 1, 2].map(() => [1, 2, 1]);
    const { job } = await trained({ operator: { kind: 'blur', kernel }, timesteps: 0 });
    const { maps } = await solve({ ...job, observation: filled([6, 6], 0.5) });
    expect(maps.mean.shape).toEqual([6, 6]);
  });

  test('of a newer format is refused by name', () => {
    const model = withMetadata(decodeModel(scalarPrior()), {
      'posteriori.generator': '{"version":2}',
    });
    expect(() => provenanceOf(model, 'solver.model')).toThrow(/format 2.*Upgrade/);
  });
});
