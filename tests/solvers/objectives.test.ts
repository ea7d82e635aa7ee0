import { describe, expect, test } from 'vitest';
import { definitionOf } from '../../models/definition.ts';
import { Graph } from '../../models/networks/builder/graph.ts';
import { asTokens } from '../../models/networks/builder/layers.ts';
import { described } from '../../models/networks/denoiser/description.ts';
import {
  decodeModel,
  encodeModel,
  metadataOf,
  weightsOf,
  withMetadata,
  withWeights,
} from '../../models/networks/onnx/model.ts';
import { Session } from '../../models/networks/session.ts';
import { packPictures } from '../../models/pictures/picture-set.ts';
import { RandomStream } from '../../numerics/random.ts';
import { arraysOf } from '../../schedulers/job/packed.ts';
import { parseRecipe } from '../../schedulers/job/recipe.ts';
import { dataOptions } from '../../solvers/training/data.ts';
import { objectives } from '../../solvers/training/objectives/list.ts';
import { Patches } from '../../solvers/training/patches.ts';
import { testArena } from '../support/arena.ts';
import { scalarPrior } from '../support/davi.ts';
import { modelFrom, PICTURES } from '../support/networks.ts';
import { TINY_RECIPE, trainInProcess } from '../support/training.ts';
import { mean, normalArray, streamOf } from '../support/vectors.ts';

const SCALAR = { kind: 'linear', size: 1 };
const tensor = (shape, data) => ({ shape, data: Float32Array.from(data) });
const sum = (values) => values.reduce((a, b) => a + b, 0);
const inRange = (model) => encodeModel(described(model, { range: [0, 1] }));

/** An objective on one fixed micro-batch. `files` gives each file's bytes by the name in the recipe. */
function setUp(
  objective,
  { network = SCALAR, patch = 4, files = {}, quantiles = [0.3, 0.8] } = {},
) {
  const recipe = parseRecipe({ data: { pictures: 'given', patch }, network, objective });
  for (const [, input] of arraysOf(recipe)) {
    input.bind({ bytes: files[input.source] });
  }
  const arena = testArena();
  const microBatch = quantiles.length;
  const setting = { seed: 3, network: recipe.network, channels: 1, patch, microBatch, arena };
  const made = definitionOf(objectives, objective).create(recipe.objective, setting);
  const [[name, model]] = Object.entries(made.networks);
  const shape = [quantiles.length, 1, patch, patch];
  const clean = tensor(
    shape,
    normalArray(shape[0] * patch ** 2).map((z) => 0.4 + 0.2 * z),
  );
  const streams = () =>
    quantiles.map((_, shard) => new RandomStream({ seed: 1, purpose: 'test', shard }, arena));
  const weights = Object.fromEntries(weightsOf(model));
  return {
    clean,
    weights,
    streams,
    files: () => made.publish({ [name]: model }),
    /** The normal numbers that the objective draws first. */
    noise: (size = patch ** 2) =>
      streams().flatMap((random) => {
        const values = arena.vector(size);
        random.normals(values);
        return [...values];
      }),
    run: () =>
      made.phases[0].gradient({ clean, streams: streams(), quantiles, arena }, { [name]: weights }),
    call: (stem, feeds) => {
      const trained = withWeights(model, new Map(Object.entries(weights)));
      return new Session(encodeModel(made.publish({ [name]: trained })[stem])).run(feeds);
    },
  };
}

function expectVersioned({ files }, stems) {
  const versions = Object.entries(files()).map(([stem, model]) => [
    stem,
    JSON.parse(metadataOf(model).posteriori).version,
  ]);
  expect(versions).toEqual(stems.map((stem) => [stem, 1]));
}

test('a linear autoencoder of white pictures reaches probabilistic PCA', async () => {
  const [MEAN, STD, GAMMA] = [0.4, 0.2, 0.1];
  const pictures = [1, 2].map((seed) => ({
    ...{ channels: 1, rows: 256, columns: 256 },
    data: normalArray(256 ** 2, seed).map((z) => MEAN + STD * z),
  }));
  const { models, findings } = await trainInProcess(
    {
      data: { pictures: 'given', patch: 32 },
      network: SCALAR,
      objective: { kind: 'autoencoder', latentChannels: 1, decoderStd: GAMMA },
      ...{ steps: 500, batch: 4, validation: { times: 1 } },
      optimiser: { learningRate: 0.1, weightDecay: 0, maxGradientNorm: 1e3, averaging: 0.9 },
    },
    { pictures },
  );
  const { z } = new Session(models.encoder).run({ x: tensor([1, 1, 1, 2], [MEAN, MEAN + STD]) });
  const { x } = new Session(models.decoder).run({ z });
  // With x = wz + γε, w² = STD² − γ², and the posterior mean keeps the share w²/STD².
  const share = 1 - (GAMMA / STD) ** 2;
  const tolerance = 4 * Math.sqrt(2 / 256 ** 2);
  expect(Math.abs((x.data[1] - x.data[0]) / STD - share)).toBeLessThan(tolerance);
  expect(Math.abs(Math.abs(z.data[1] - z.data[0]) - Math.sqrt(share))).toBeLessThan(tolerance);
  expect(Math.abs(findings.validationLoss - 0.5 - Math.log(STD / GAMMA))).toBeLessThan(tolerance);
});

test.each([
  ['nothing, if its filters are symmetric', [1, 2, 1], true],
  ['something, if they are not', [2, 1, 0], false],
])('equivariance costs an autoencoder %s', (_, row, isFree) => {
  const [plain, equivariant] = [false, true].map((equivariant) => {
    const objective = { kind: 'autoencoder', latentChannels: 1, equivariant };
    const { weights, run } = setUp(objective, { network: { kind: 'linear', size: 3 } });
    weights['decoder.weight'].data.set([0, 0, 0, ...row, 0, 0, 0]);
    return run().loss;
  });
  expect(Math.abs(equivariant / plain - 1) < 1e-5).toBe(isFree);
});

describe('a hierarchy whose Gaussians are set by their biases', () => {
  const [PRIOR, POSTERIOR] = [
    [0.3, -0.4],
    [0.8, -0.6],
  ];
  const bounded = (raw) => Math.exp(5 * Math.tanh(raw / 5));
  const deviation = bounded(PRIOR[1]);
  const [p, q] = [
    { mean: PRIOR[0], precision: deviation ** -2 },
    {
      mean: PRIOR[0] + deviation * POSTERIOR[0],
      precision: (deviation * bounded(POSTERIOR[1])) ** -2,
    },
  ];

  /** Two levels of one latent each. The output is 10 + z of the level that is `shown`. */
  function hierarchy(shown) {
    const objective = {
      kind: 'hvae',
      levels: [2],
      latentChannels: 1,
      decoderStd: 2,
      mean: 0,
      std: 1,
    };
    const made = setUp(objective, { network: { kind: 'unet', channels: [1] }, patch: 2 });
    const { weights } = made;
    for (const { data } of Object.values(weights)) {
      data.fill(0);
    }
    for (const level of [0, 1]) {
      weights[`level${level}.prior.bias`].data.set(PRIOR);
      weights[`level${level}.posterior.bias`].data.set(POSTERIOR);
    }
    weights[`level${shown}.latent.weight`].data[0] = 1;
    weights[`level${shown}.latent.bias`].data[0] = 10;
    weights[`level${shown}.out.weight`].data[4] = 1;
    weights['tail.weight'].data.fill(1);
    return made;
  }

  test.each([0, 1])('draws level %i from q·p^λ, with noise of its own', (level) => {
    const [lambda, noise] = [
      [3, 0.5],
      [0.7, -1.2, 5, 5],
    ];
    const { data } = hierarchy(level).call('hvae', {
      x: tensor([1, 1, 2, 2], [0, 0, 0, 0]),
      lambda: tensor([2], lambda),
      noise: tensor([1, 1, 2, 2], noise),
    }).mean;
    const pull = lambda[level] * p.precision;
    const centre = (q.precision * q.mean + pull * p.mean) / (q.precision + pull);
    expect(data[0] - 10).toBeCloseTo(centre + noise[level] / Math.sqrt(q.precision + pull), 4);
  });

  test('has the evidence bound as its loss', () => {
    const { run, noise, clean } = hierarchy(0);
    const drawn = noise();
    const decoded = (i) => 10 + q.mean + drawn[i - (i % 4)] / Math.sqrt(q.precision);
    const misfit = sum([...clean.data].map((x, i) => (decoded(i) - x) ** 2)) / (2 * 2 ** 2);
    const ratio = p.precision / q.precision;
    const divergence = (ratio - 1 - Math.log(ratio) + p.precision * (q.mean - p.mean) ** 2) / 2;
    expect(run().loss).toBeCloseTo((misfit + 2 * 2 * divergence) / 4, 4);
  });
});

describe('consistency', () => {
  const [LEAST, GREATEST] = [0.01, 5];
  const options = {
    kind: 'consistency',
    prior: 'prior',
    noiseRange: [LEAST, GREATEST],
    levels: 40,
  };
  const files = { prior: scalarPrior() };

  test("is fitted to the end of the prior's path", () => {
    const made = setUp(options, { files, quantiles: [0.6] });
    const level = (0.4 * LEAST ** (1 / 7) + 0.6 * GREATEST ** (1 / 7)) ** 7;
    const errors = made.noise().map((noise, i) => {
      const x = made.clean.data[i] + level * noise - 0.5;
      // The untrained denoiser is exact for N(0.5, 0.25²), and the prior is N(0.5, 0.5²).
      const untrained = x - ((1 - LEAST / level) * x) / (1 + (0.25 / level) ** 2);
      return untrained - (x * Math.hypot(0.5, LEAST)) / Math.hypot(0.5, level);
    });
    const root = Math.sqrt(mean(errors.map((error) => error ** 2)) + 0.003 ** 2);
    const byBias = ((1 - LEAST / level) * 0.25 * level) / Math.hypot(0.25, level);
    const { loss, gradients } = made.run();
    // Steps of the first order would be off by a few hundredths.
    expect(loss / (root - 0.003)).toBeCloseTo(1, 2);
    expect(gradients['filter.bias'].data[0]).toBeCloseTo((byBias * mean(errors)) / root, 3);
  });

  test('is the identity at the least level, whatever its weights', () => {
    const { weights, call, clean, run } = setUp(options, { files, quantiles: [0, 0] });
    weights['filter.bias'].data[0] = 3;
    expect(call('consistency', { x: clean, sigma: tensor([2], [LEAST, LEAST]) }).y).toEqual(clean);
    expect(run().loss).toBeCloseTo(0, 6);
  });

  test('refuses levels that the prior never saw', () => {
    expect(() => setUp({ ...options, noiseRange: [0.01, 500] }, { files })).toThrow(
      /^objective.noiseRange: .* Use \[0.0100, 100\]/,
    );
  });
});

function cosine(a, b) {
  return sum(a.map((value, i) => value * b[i])) / (Math.hypot(...a) * Math.hypot(...b));
}

const tokenOf = ({ shape: [, tokens, width], data }, example, token) => [
  ...data.subarray((example * tokens + token) * width).subarray(0, width),
];

describe('features', () => {
  const options = { kind: 'features', width: 3, blurRadius: 1, noiseLevel: 0.3, temperature: 0.5 };

  /** The mean of a pixel's neighbours and itself, in a 4×4 picture. */
  const boxMean = (picture, at) =>
    mean(
      picture.filter(
        (_, i) => Math.abs((i >> 2) - (at >> 2)) <= 1 && Math.abs((i % 4) - (at % 4)) <= 1,
      ),
    );

  test('have InfoNCE as their loss: each degraded patch picks its clean self', () => {
    const { run, call, clean, weights, streams } = setUp(options, { quantiles: [0, 0, 0] });
    weights['encoder.bias'].data.set([0.5, -0.2, 0.1]);
    const degraded = streams().flatMap((random, example) => {
      const picture = [...clean.data.subarray(16 * example, 16 * example + 16)];
      const noise = testArena().vector(16);
      random.normals(noise);
      const [blurred, noisy] = [random.uniform(), random.uniform()];
      return picture.map(
        (x, i) => x + blurred * (boxMean(picture, i) - x) + 0.3 * noisy * noise[i],
      );
    });
    const [queries, keys] = [degraded, clean.data].map(
      (x) => call('features', { x: tensor(clean.shape, x) }).features,
    );
    const losses = Array.from({ length: 3 * 16 }, (_, i) => {
      const [example, token] = [i >> 4, i % 16];
      const odds = [0, 1, 2].map((rival) =>
        Math.exp(cosine(tokenOf(queries, example, token), tokenOf(keys, rival, token)) / 0.5),
      );
      return -Math.log(odds[example] / sum(odds));
    });
    expect(run().loss).toBeCloseTo(sum(losses) / 16, 4);
  });

  test('are refused a micro-batch of one, whose loss is always zero', () => {
    expect(() => setUp(options, { quantiles: [0] })).toThrow(/^microBatch: .* 16 or more/);
  });
});

test.each([
  [{ kind: 'denoiser' }, ['denoiser']],
  [{ kind: 'flow' }, ['flow']],
  [{ kind: 'consistency', prior: 'prior', noiseRange: [0.01, 5] }, ['consistency']],
  [{ kind: 'autoencoder' }, ['encoder', 'decoder']],
  [{ kind: 'features' }, ['features']],
  [{ kind: 'hvae' }, ['hvae']],
])('every file of %j states its format', (objective, stems) => {
  const network = { kind: 'unet', channels: [2] };
  expectVersioned(setUp(objective, { network, files: { prior: scalarPrior() } }), stems);
});

test('a prior of a newer format is refused by name', () => {
  const newer = withMetadata(decodeModel(scalarPrior()), { posteriori: '{"version":2}' });
  const files = { prior: encodeModel(newer) };
  expect(() => setUp({ kind: 'consistency', prior: 'prior' }, { files })).toThrow(
    /^objective.prior: .* format 2.*Upgrade/,
  );
});

describe('a latent flow', () => {
  const files = {
    encoder: inRange(modelFrom(PICTURES, (x) => x.concat(1, x.square()))),
    decoder: encodeModel(modelFrom(['n', 2, 'h', 'w'], (z) => z.slice(1, 0, 1))),
    features: inRange(modelFrom(PICTURES, (x) => asTokens(x.concat(1, x.subFrom(1), x.exp())))),
  };
  const autoencoder = { encoder: 'encoder', decoder: 'decoder', scale: 3, shift: 0.2 };
  const plain = { kind: 'latent-flow', autoencoder };
  const aligned = { ...plain, alignment: { features: 'features', weight: 0.7, headWidth: 5 } };
  const network = { kind: 'resnet', channels: 4, blocks: 2 };
  const times = [0.3, 0.8];

  function path({ clean, noise }) {
    const latents = times.flatMap((_, k) => {
      const own = [...clean.data.subarray(16 * k, 16 * k + 16)];
      return [...own, ...own.map((x) => x * x)].map((value) => 3 * (value - 0.2));
    });
    const drawn = noise(32);
    const x = latents.map((z, i) => times[i >> 5] * z + (1 - times[i >> 5]) * drawn[i]);
    const feeds = { x: tensor([2, 2, 4, 4], x), t: tensor([2], times) };
    return { feeds, velocity: latents.map((z, i) => z - drawn[i]) };
  }

  test('is fitted to the velocity of the scaled latents', () => {
    const made = setUp(plain, { network, files });
    const { feeds, velocity } = path(made);
    const { y } = made.call('latent-flow', feeds);
    const weightAt = (t) => t ** 2 + (1 - t) ** 2;
    const losses = velocity.map((v, i) => (weightAt(times[i >> 5]) * (y.data[i] - v) ** 2) / 32);
    expect(made.run().loss).toBeCloseTo(sum(losses), 4);
  });

  test("adds the published head's misalignment, which reaches the early layers", () => {
    const [made, without] = [aligned, plain].map((objective) =>
      setUp(objective, { network, files }),
    );
    const { tokens } = made.call('latent-flow', path(made).feeds);
    const { projected } = made.call('head', { tokens });
    const gaps = [...made.clean.data].map(
      (x, i) => 1 - cosine(tokenOf(projected, i >> 4, i % 16), [x, 1 - x, Math.exp(x)]),
    );
    const { loss, gradients } = made.run();
    expect(loss - without.run().loss).toBeCloseTo((0.7 * sum(gaps)) / 16, 4);
    const { data } = made.weights['resnet.early.0.out.bias'];
    const [above, below] = [0.01, -0.01].map((nudge) => {
      data[0] = nudge;
      return made.run().loss;
    });
    expect((above - below) / 0.02 / gradients['resnet.early.0.out.bias'].data[0]).toBeCloseTo(1, 1);
  });

  test('and its head state their format', () => {
    expectVersioned(setUp(aligned, { network, files }), ['latent-flow', 'head']);
  });

  test('refuses a network or features that do not fit its grid', () => {
    const unet = { kind: 'unet', channels: [2] };
    expect(() => setUp(aligned, { network: unet, files })).toThrow(
      /features: gives 16 tokens.* has 4/,
    );
    const graph = new Graph();
    const cropped = graph.build({ z: graph.input('x', PICTURES).pad([0, 0], [-1, -1]) });
    const decoder = encodeModel(modelFrom(PICTURES, (z) => z.pad([0, 0], [1, 1])));
    expect(() =>
      setUp(plain, { network: unet, files: { encoder: inRange(cropped), decoder } }),
    ).toThrow(/^network: .* the latent is 3×3. Use kind: resnet/);
  });
});

test('mirror flips swap left and right, and nothing else', () => {
  const picture = { channels: 1, rows: 2, columns: 2, data: Float32Array.of(1, 2, 3, 4) };
  const options = dataOptions.parse({ patch: 2, augment: { flips: 'mirror' } });
  const patches = new Patches(
    { given: packPictures([picture]), generated: packPictures([]) },
    options,
  );
  const [random, out] = [streamOf(testArena()), new Float32Array(4)];
  const seen = Array.from({ length: 60 }, () => {
    patches.draw(out, random);
    return out.join('');
  });
  expect(new Set(seen)).toEqual(new Set(['1234', '2143']));
});

test('a hierarchy is the same bytes on one thread and on two, through checkpoints', async () => {
  const recipe = { ...TINY_RECIPE, steps: 4, objective: { kind: 'hvae', levels: [1, 1] } };
  const alone = await trainInProcess(recipe);
  expect((await trainInProcess(recipe, { members: 2, segment: 2 })).id).toBe(alone.id);
});

test.each([
  [{ network: { kind: 'resnet' } }, /^network.kind: .* Use unet/],
  [{ objective: { kind: 'hvae', levels: [1] } }, /^objective.levels: has 1 entries/],
  [
    { network: { channels: [512] }, objective: { kind: 'hvae', levels: [32] } },
    /^network: has over/,
  ],
])('a hierarchy refuses %j', (keys, message) => {
  expect(() => parseRecipe({ ...TINY_RECIPE, objective: { kind: 'hvae' }, ...keys })).toThrow(
    message,
  );
});
