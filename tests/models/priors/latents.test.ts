import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Graph } from '../../../models/networks/builder/graph.ts';
import { asTokens, conv, linear, pixelUnshuffle } from '../../../models/networks/builder/layers.ts';
import { described } from '../../../models/networks/denoiser/description.ts';
import { testArena } from '../../support/arena.ts';
import {
  cellAutoencoder,
  FLOW,
  gaussianFlow,
  priorFrom,
  scalarHierarchy,
} from '../../support/latents.ts';
import { denoised, modelFrom, PICTURES, pulledBack, saved } from '../../support/networks.ts';
import { largestGap, normalVector } from '../../support/vectors.ts';

const inner = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

/** `gradient` is that of `objective` at x, by a central difference along a random direction. */
function expectGradient(objective, x, gradient, arena) {
  const direction = normalVector(arena, x.length, 9);
  const [above, below] = [0.01, -0.01].map((step) =>
    objective(arena.copyOf(x.map((value, i) => value + step * direction[i]))),
  );
  expect((above - below) / 0.02 / inner(gradient, direction)).toBeCloseTo(1, 2);
}

function applied(mapping, x, length) {
  const out = new Float32Array(length).fill(Number.NaN);
  mapping.apply(x, out);
  return out;
}

const latentKeys = (keys = {}) => ({
  kind: 'latent',
  autoencoder: cellAutoencoder(),
  model: saved(described(gaussianFlow(), FLOW)),
  ...keys,
});

describe('an autoencoder', () => {
  test("converts the job's range, and shifts and scales its latent", async () => {
    const autoencoder = { ...cellAutoencoder(), range: [-1, 1], scale: 0.25, shift: 0.5 };
    const { latent } = await priorFrom(latentKeys({ autoencoder }), [2, 2], testArena(), [10, 50]);
    expect(latent.space).toEqual({ extent: [1, 1], channels: 4 });
    const x = Float32Array.of(10, 20, 40, 50);
    const z = applied(latent.encoder, x, 4);
    expect([...z]).toEqual([-0.375, -0.25, 0, 0.125]);
    expect(applied(latent.decoder, z, 4)).toEqual(x);
  });

  test.each(['n', 2])('with log variances and a batch of %s has the right VJPs', async (batch) => {
    const arena = testArena();
    const moments = (x) => conv(pixelUnshuffle(x), 'moments', { channels: 8 }).apply('Tanh');
    const autoencoder = {
      encoder: saved(
        described(modelFrom([batch, 1, 'h', 'w'], moments), { range: [-1, 1], scale: 3 }),
      ),
      decoder: saved(modelFrom([batch, 4, 2, 3], (z) => z.apply('Sin').reshape([batch, 1, 4, 6]))),
      shift: 0.1,
    };
    const { latent } = await priorFrom(latentKeys({ autoencoder }), [4, 6], arena, [0, 5]);
    expect(latent.space).toEqual({ extent: [2, 3], channels: 4 });
    const [x, cotangent, gradient, value] = [1, 2, 3, 4].map((seed) =>
      normalVector(arena, 72, seed),
    );
    for (const mapping of [latent.encoder, latent.decoder]) {
      mapping.vjp(x, cotangent, gradient, value);
      expect(largestGap(value, applied(mapping, x, 72))).toBeLessThan(1e-5);
      expect(largestGap(value.subarray(48), applied(mapping, x.subarray(48), 24))).toBeLessThan(
        1e-5,
      );
      expectGradient((at) => inner(cotangent, applied(mapping, at, 72)), x, gradient, arena);
    }
  });
});

describe('a latent model', () => {
  const [MEAN, STD] = [2, 0.5];

  /** ε at the timestep 249 of Stable Diffusion's schedule, where ᾱ = 0.6754. It ignores its time. */
  function diffusion() {
    const graph = new Graph();
    const z = graph.input('sample', ['n', 4, 'h', 'w']);
    graph.input('timestep', ['n'], 'int64');
    const [a, b] = [Math.sqrt(0.6754), Math.sqrt(1 - 0.6754)];
    const noise = z.sub(a * MEAN).mul(b / ((a * STD) ** 2 + b ** 2));
    return graph.build({ y: noise.concat(1, z) });
  }

  test.each([
    ['flow', () => gaussianFlow({ mean: MEAN, std: STD }), FLOW],
    ['diffusion', diffusion, { convention: 'diffusers', betaSchedule: 'scaled-linear' }],
  ])(
    'that is a %s, described beside its file, gives the Gaussian denoiser',
    async (_, build, keys) => {
      const arena = testArena();
      const model = saved(build());
      writeFileSync(model.replace('.onnx', '.posteriori.json'), JSON.stringify(keys));
      const { denoiser } = (await priorFrom(latentKeys({ model }), [4, 4], arena, [0, 255])).latent;
      const level = denoiser.nearest(Math.sqrt(1 / 0.6754 - 1));
      const gain = STD ** 2 / (STD ** 2 + level ** 2);
      const [u, cotangent] = [1, 2].map((seed) => normalVector(arena, 48, seed));
      const answer = u.map((value) => MEAN + gain * (value - MEAN));
      const { gradient, value } = pulledBack(denoiser, u, level, cotangent, arena);
      expect(largestGap(denoised(denoiser, u, level, arena), answer)).toBeLessThan(1e-3);
      expect(largestGap(value, answer)).toBeLessThan(1e-3);
      expect(
        largestGap(
          gradient,
          cotangent.map((each) => gain * each),
        ),
      ).toBeLessThan(1e-3);
      expect(() => denoised(denoiser, u, 1e4, arena)).toThrow(RangeError);
    },
  );
});

const withTokens = () =>
  saved(
    described(
      gaussianFlow({ more: (z, t) => ({ tokens: asTokens(z.mul(t).apply('Sin')) }) }),
      FLOW,
    ),
  );
const features = (width) =>
  saved(
    described(
      modelFrom(PICTURES, (x) => asTokens(pixelUnshuffle(x).slice(1, 0, width))),
      { range: [-1, 1] },
    ),
  );

describe('an alignment', () => {
  test('gives tokens and features row by row', async () => {
    const arena = testArena();
    const keys = latentKeys({ model: withTokens(), alignment: { features: features(4) } });
    const { alignment, denoiser } = (await priorFrom(keys, [2, 4], arena)).latent;
    expect([alignment.tokens, alignment.width]).toEqual([2, 4]);
    const [clean, projected] = [arena.vector(8), arena.vector(8)];
    const u = arena.copyOf(Float32Array.of(0, 1, 2, 3, 4, 5, 6, 7));
    alignment.encode(u, projected);
    expect([...projected]).toEqual([0, 1, 4, 5, 2, 3, 6, 7].map((x) => 2 * x - 1));
    // σ = 3 is t = ¾, where the network sees u/4.
    alignment.denoise(u, 3, clean, projected);
    const answer = [0, 2, 4, 6, 1, 3, 5, 7].map((value) => Math.sin((0.75 * value) / 4));
    expect(largestGap(projected, answer)).toBeLessThan(1e-6);
    expect(clean).toEqual(denoised(denoiser, u, 3, arena));
  });

  test('pulls both cotangents back through its head at once', async () => {
    const arena = testArena();
    const head = saved(modelFrom(['n', 'k', 4], (x) => linear(x, 'head', { channels: 3 }).silu()));
    const keys = latentKeys({ model: withTokens(), alignment: { features: features(3), head } });
    const { alignment } = (await priorFrom(keys, [4, 4], arena)).latent;
    const [u, onClean, clean, gradient] = [1, 2, 3, 4].map((seed) => normalVector(arena, 32, seed));
    const [onTokens, projected] = [5, 6].map((seed) => normalVector(arena, 24, seed));
    function objective(at) {
      alignment.denoise(at, 1.5, clean, projected);
      return inner(onClean, clean) + inner(onTokens, projected);
    }
    alignment.vjp(u, 1.5, onClean, onTokens, gradient);
    expectGradient(objective, u, gradient, arena);
  });
});

describe('a hierarchy', () => {
  test.each([
    [1, 0.833333],
    [0.8, 0.732563],
    [0.5, 7 / 15],
  ])("at the temperature %f gives its exact encoding, in the job's units", async (tau, answer) => {
    const keys = { kind: 'hvae', model: saved(scalarHierarchy({ draws: false })) };
    const { hierarchy } = await priorFrom(keys, [1, 2], testArena(), [100, 110]);
    expect(hierarchy).toMatchObject({ levels: 2, decoderStd: 5, noiseSize: 0 });
    const out = new Float32Array(2);
    hierarchy.reconstruct(Float32Array.of(110, 100), [1 / tau ** 2 - 1, 1 / tau ** 2 - 1], out);
    expect(largestGap(out, [100 + 10 * answer, 100])).toBeLessThan(1e-4);
  });

  test.each(['n', 2])('with a batch of %s gives each picture its own noise', async (batch) => {
    const keys = { kind: 'hvae', model: saved(scalarHierarchy({ batch })) };
    const { hierarchy } = await priorFrom(keys, [1, 1], testArena());
    expect(hierarchy.noiseSize).toBe(2);
    const [x, out] = [new Float32Array(3), new Float32Array(3)];
    hierarchy.reconstruct(x, [1, 0], out, Float32Array.of(1, 0, 0, 1, 2, 0));
    expect(largestGap(out, [0.25, 1 / Math.sqrt(8), 0.5])).toBeLessThan(1e-6);
    hierarchy.reconstruct(x, [1, 0], out);
    expect([...out]).toEqual([0, 0, 0]);
    expect(() => hierarchy.reconstruct(x, [1], out)).toThrow(RangeError);
  });
});

/** For pixels N(0, ¼) from −1 to 1: the denoiser at the power 1, and the consistency map at ½. */
function whiteModel(power, keys) {
  const graph = new Graph();
  const x = graph.input('x', PICTURES);
  const variance = graph.input('sigma', ['n']).reshape(['n', 1, 1, 1]).square().add(0.25);
  const y = graph.value(x.div(variance.div(0.25).apply('Pow', {}, power)).name, PICTURES);
  return saved(described(graph.build({ y }), keys));
}

const LEVELS = { range: [-1, 1], noiseRange: [0.002, 80] };
const consistencyKeys = (keys = {}) => ({
  kind: 'consistency',
  model: whiteModel(0.5, LEVELS),
  denoiser: { model: whiteModel(1, LEVELS), trial: false },
  ...keys,
});

test('a consistency model and its denoiser each have their own map', async () => {
  const arena = testArena();
  const prior = await priorFrom(consistencyKeys(), [2, 2], arena, [-10, 10]);
  const x = normalVector(arena, 8);
  for (const [network, gain, isMean] of [
    [prior.consistency, 5 / 13, false],
    [prior.denoiser, 25 / 169, true],
  ]) {
    const { gradient, value } = pulledBack(network, x, 12, x, arena);
    const answer = x.map((each) => gain * each);
    expect(Math.max(largestGap(value, answer), largestGap(gradient, answer))).toBeLessThan(1e-5);
    expect(network.isMean).toBe(isMean);
  }
});

const withAutoencoder = (keys) => latentKeys({ autoencoder: { ...cellAutoencoder(), ...keys } });
const same = (shape) => saved(modelFrom(shape, (x) => x.relu()));

function withSidecar() {
  const { encoder } = cellAutoencoder();
  writeFileSync(encoder.replace('.onnx', '.posteriori.yaml'), 'range: [-1, 1]');
  return withAutoencoder({ encoder });
}

test.each([
  [/^prior.autoencoder.range: is missing/, () => withAutoencoder({ range: undefined })],
  [
    /^prior.autoencoder.encoder: takes x .* 1×4×4/,
    () => withAutoencoder({ encoder: same(['n', 3, 'h', 'w']) }),
  ],
  [
    /^prior.autoencoder.encoder: takes z .* one input/,
    () => withAutoencoder({ encoder: saved(gaussianFlow()) }),
  ],
  [/^prior.autoencoder.encoder: has a description file/, withSidecar],
  [
    /^prior.autoencoder: turns .* 1×4×4 into one of 4×2×2/,
    () => withAutoencoder({ decoder: same(['n', 4, 'h', 'w']) }),
  ],
  [/^prior.autoencoder: works on pictures/, latentKeys, [4, 4, 4]],
  [/^prior.prediction: is missing/, () => latentKeys({ model: saved(gaussianFlow()) })],
  [/^prior.noiseRange: is missing/, () => latentKeys({ prediction: 'image', schedule: 've' })],
  [/^prior.model: must take latents/, () => latentKeys({ model: same(PICTURES) })],
  [
    /^prior.model: takes z .* 4×2×2/,
    () => latentKeys({ ...FLOW, model: saved(gaussianFlow({ shape: ['n', 16, 'h', 'w'] })) }),
  ],
  [
    /^prior.model: has no further output named tokens/,
    () => latentKeys({ alignment: { features: features(4) } }),
  ],
  [
    /^prior.alignment: .* are 4×4, and the features are 4×3/,
    () => latentKeys({ model: withTokens(), alignment: { features: features(3) } }),
  ],
  [
    /^prior.model: needs a float32 input named lambda/,
    () => ({ kind: 'hvae', model: same(PICTURES) }),
  ],
  [
    /^prior.decoderStd: is missing/,
    () => ({ kind: 'hvae', model: saved(described(scalarHierarchy(), { range: [0, 1] })) }),
  ],
  [
    /^prior.model: describes its prediction as image/,
    () => consistencyKeys({ model: whiteModel(1, { ...LEVELS, prediction: 'image' }) }),
  ],
  [
    /^prior.noiseRange: is missing/,
    () => consistencyKeys({ model: whiteModel(0.5, { range: [-1, 1] }) }),
  ],
  [
    /^prior.denoiser.channels: is 3/,
    () => consistencyKeys({ denoiser: { model: whiteModel(1, LEVELS), channels: 3 } }),
  ],
  [
    /^prior.denoiser.model: is a consistency/,
    () =>
      consistencyKeys({
        denoiser: { model: whiteModel(1, LEVELS), prediction: 'consistency', trial: false },
      }),
  ],
])('refuses with %s', async (message, keys, shape = [4, 4]) => {
  await expect(priorFrom(keys(), shape, testArena())).rejects.toThrow(message);
});
