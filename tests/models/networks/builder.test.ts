import { expect, test } from 'vitest';
import { embed } from '../../../models/networks/builder/embed.ts';
import { Graph } from '../../../models/networks/builder/graph.ts';
import {
  conv,
  linear,
  pixelShuffle,
  pixelUnshuffle,
  upsample,
} from '../../../models/networks/builder/layers.ts';
import { Gradient } from '../../../models/networks/gradients/gradient.ts';
import { encodeModel, weightsOf } from '../../../models/networks/onnx/model.ts';
import { floats } from '../../../models/networks/onnx/values.ts';
import { Session } from '../../../models/networks/session.ts';
import {
  centralDifference,
  distance,
  inner,
  randomTensor,
  uniforms,
} from '../../support/gradients.ts';
import {
  attention,
  averagePool,
  gelu,
  groupNorm,
  layerNorm,
  overPixels,
  sinusoids,
} from '../../support/layers.ts';

function evaluate(x, formula) {
  const graph = new Graph();
  const y = formula(graph.input('x', x.shape.with(0, 'batch')));
  return [...new Session(encodeModel(graph.build({ y }))).run({ x }).y.data];
}

function unet(seed = 0) {
  const graph = new Graph({ seed });
  const x = graph.input('x', ['batch', 1, 'rows', 'columns']);
  const level = linear(sinusoids(graph.input('sigma', ['batch']), 4, 3), 'level', { channels: 8 });
  const fine = conv(pixelUnshuffle(x), 'head', { channels: 8 }).add(
    level.reshape(['batch', 8, 1, 1]),
  );
  const coarse = conv(groupNorm(fine, 'norm', 2).silu(), 'down', { channels: 8, stride: 2 }).add(
    averagePool(fine),
  );
  const mixed = overPixels(coarse, (tokens) =>
    gelu(tokens.add(attention(layerNorm(tokens, 'before'), 'attention', 2))),
  );
  return graph.build({
    y: pixelShuffle(conv(fine.concat(1, upsample(mixed)), 'tail', { channels: 4 })),
  });
}

test('parameters depend on the seed and the name alone, and have the stated deviation', () => {
  const weight = (seed, names) => {
    const graph = new Graph({ seed });
    const x = graph.input('x', [1, 50, 4, 4]);
    const outputs = names.map((name) => [name, conv(x, name, { channels: 40, gain: 2 })]);
    return weightsOf(graph.build(Object.fromEntries(outputs))).get(`${names.at(-1)}.weight`).data;
  };
  const first = weight(1, ['a']);
  expect(distance(weight(1, ['b', 'a']), first)).toBe(0);
  expect(distance(weight(2, ['a']), first)).toBeGreaterThan(1);
  expect(distance(weight(1, ['b']), first)).toBeGreaterThan(1);
  const variance = inner(first, first) / first.length;
  expect(Math.abs(variance / (4 / 450) - 1)).toBeLessThan(4 * Math.sqrt(2 / first.length));
});

test('layers give their closed forms', () => {
  const x = floats([1, 3, -4, 4], [1, 2, 1, 2]);
  expect(
    distance(
      evaluate(x, (v) => groupNorm(v, 'n', 2)),
      [-1, 1, -1, 1],
    ),
  ).toBeLessThan(1e-5);
  expect(distance(evaluate(floats([1]), gelu), [0.8413447])).toBeLessThan(1e-6);
  const picture = floats([1, 2, 3, 4], [1, 1, 2, 2]);
  expect(evaluate(picture, (v) => pixelShuffle(pixelUnshuffle(v)))).toEqual([1, 2, 3, 4]);
  expect(evaluate(picture, (v) => averagePool(upsample(v)))).toEqual([1, 2, 3, 4]);
});

test('shapes that cannot meet are refused as the graph is written', () => {
  const graph = new Graph();
  expect(() => graph.input('a', [2, 3]).add(graph.input('b', [2]))).toThrow(/do not broadcast/);
  graph.parameter('w', [2]);
  expect(() => graph.parameter('w', [3])).toThrow(/Parameter w/);
});

test('one U-Net takes any batch and size, and its VJP follows', () => {
  const next = uniforms(1);
  const model = unet();
  const session = new Session(encodeModel(model));
  const gradient = new Gradient(model, { by: ['x', 'sigma'] });
  for (const shape of [
    [1, 1, 8, 12],
    [3, 1, 4, 8],
  ]) {
    const feeds = { x: randomTensor(shape, next), sigma: randomTensor([shape[0]], next) };
    const cotangents = { y: randomTensor(shape, next) };
    const { outputs, gradients } = gradient.run(feeds, cotangents);
    expect(outputs.y.shape).toEqual(shape);
    for (const [name, { data }] of Object.entries(gradients)) {
      const size = Math.sqrt(inner(data, data));
      const slope = centralDifference(
        session,
        feeds,
        cotangents,
        name,
        data.map((g) => g / size),
        0.01,
      );
      expect(slope / size).toBeCloseTo(1, 2);
    }
  }
});

test('a model embedded twice shares its weights, whose gradients add', () => {
  const inside = new Graph();
  const scale = inside.build({ y: inside.input('x', [1]).mul(inside.parameter('w', [1])) });
  const graph = new Graph();
  const once = embed(scale, 'net.', { x: graph.input('x', [1]) }).y;
  const objective = graph.build({ loss: embed(scale, 'net.', { x: once }).y.sum() });
  const { outputs, gradients } = new Gradient(objective, { by: ['net.w'], loss: 'loss' }).run({
    x: floats([5]),
    'net.w': floats([3]),
  });
  expect([outputs.loss.data[0], gradients['net.w'].data[0]]).toEqual([45, 30]);
});
