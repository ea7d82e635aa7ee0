import { expect, test, vi } from 'vitest';
import { Graph } from '../../../models/networks/builder/graph.ts';
import { conv } from '../../../models/networks/builder/layers.ts';
import { channelBlock } from '../../../models/networks/gradients/convolution/blocked.ts';
import { differentiate } from '../../../models/networks/gradients/differentiate.ts';
import { Gradient } from '../../../models/networks/gradients/gradient.ts';
import { encodeModel, weightsOf } from '../../../models/networks/onnx/model.ts';
import { codeOf, floats, integers } from '../../../models/networks/onnx/values.ts';
import { Session } from '../../../models/networks/session.ts';
import { distance, randomTensor, uniforms } from '../../support/gradients.ts';

function modelOf(formula) {
  const graph = new Graph();
  return graph.build({ y: formula(graph.input('x', [1, 1, 1, 3]), graph.input('other', [1])) });
}

function slopes(formula, by = 'x') {
  const feeds = { x: floats([-1.5, 0, 2], [1, 1, 1, 3]), other: floats([1]) };
  const gradient = new Gradient(
    modelOf((...inputs) => formula(...inputs).sum()),
    { by: [by], loss: 'y' },
  );
  return [...gradient.run(feeds).gradients[by].data].map((slope) => slope + 0);
}

test('operators with no rule are all named before anything runs', () => {
  const model = modelOf((x) => x.apply('LRN', { size: 1 }).apply('Shrink'));
  expect(() => new Gradient(model, { by: ['x'], field: 'prior.model' })).toThrow(
    /^prior.model: has no gradient rule for LRN, Shrink\./,
  );
});

test('an operator off the path needs no rule', () => {
  expect(slopes((x, other) => x.mul(other.apply('Shrink')))).toEqual([1, 1, 1]);
  expect(slopes((x) => x.mul(x.apply('Shrink').apply('Sign')))).toEqual([-1, 0, 1]);
});

test('what the output does not depend on has a zero gradient', () => {
  expect(slopes((x) => x.square(), 'other')).toEqual([0]);
});

test('gradients are finite at zero, and a ReLU is flat there', () => {
  expect(slopes((x) => x.relu())).toEqual([0, 0, 1]);
  expect(slopes((x) => x.combine('Pow', 2))).toEqual([-3, 0, 4]);
  expect(slopes((x) => x.combine('Pow', 0))).toEqual([0, 0, 0]);
});

test.each(['float16', 'float64'])('a gradient passes through %s', (type) => {
  const through = (x) =>
    x
      .apply('Cast', { to: codeOf(type) })
      .square()
      .apply('Cast', { to: 1 });
  expect(slopes(through)).toEqual([-3, 0, 4]);
});

test('a setting that changes with the input is refused, not frozen', () => {
  const cut = (x, other) =>
    x.apply(
      'Slice',
      {},
      other.apply('Cast', { to: codeOf('int64') }),
      integers([3]),
      integers([3]),
    );
  expect(() => slopes(cut)).toThrow(/Slice whose setting .* changes/);
});

test('unknown names and a loss of many numbers are refused', () => {
  const model = modelOf((x) => x.square());
  expect(() => new Gradient(model, { by: ['z'] })).toThrow(/nothing named z/);
  const feeds = { x: floats([1, 2, 3], [1, 1, 1, 3]), other: floats([1]) };
  expect(() => new Gradient(model, { by: ['x'], loss: 'y' }).run(feeds)).toThrow(/one number/);
});

test('a later gradient of the same model finds its graph, and any other does not', () => {
  const [model, same, other] = [4, 4, 5].map((power) =>
    modelOf((x) => x.combine('Pow', power).sum()),
  );
  const feeds = { x: floats([1, 2, 3], [1, 1, 1, 3]), other: floats([1]) };
  const [first, second, third] = [model, same, other].map(
    (each) => new Gradient(each, { by: ['x'], loss: 'y' }),
  );
  const runs = vi.spyOn(Session.prototype, 'runAnyType');
  const tracesAndSlopes = (gradient) => {
    runs.mockClear();
    const { data } = gradient.run(feeds).gradients.x;
    return [runs.mock.calls.length > 1, ...data];
  };
  expect(tracesAndSlopes(first)).toEqual([true, 4, 32, 108]);
  expect(tracesAndSlopes(second)).toEqual([false, 4, 32, 108]);
  expect(tracesAndSlopes(third)).toEqual([true, 5, 80, 405]);
  runs.mockRestore();
});

test('layers that stay in blocks have the gradients of the standard operators', () => {
  const graph = new Graph({ seed: 1 });
  const shape = [3, 32, 5, 6];
  const x = graph.input('x', shape);
  const first = conv(x, 'first', { channels: 32 }).silu().add(x).mul(0.7);
  // These two broadcast, so they must leave the blocks.
  const gate = conv(first.mean([2, 3]), 'gate', { channels: 32, size: 1 }).apply('Tanh');
  const gated = first.mul(gate).add(graph.parameter('shift', [32, 1, 1], { std: 1 }));
  const hidden = conv(gated, 'second', { channels: 32 }).relu().subFrom(1);
  const padded = conv(hidden, 'third', { channels: 20 }).apply('Sigmoid');
  const model = graph.build({ loss: conv(padded, 'last', { channels: 2 }).square().sum() });
  const feeds = { x: randomTensor(shape, uniforms(1)), ...Object.fromEntries(weightsOf(model)) };
  const [blocked, standard] = ['cpu', 'cuda:0'].map((device) =>
    differentiate(model, { x: shape }, { by: Object.keys(feeds), loss: 'loss', device }),
  );
  const [found, expected] = [blocked, standard].map((each) =>
    new Session(encodeModel(each)).run(feeds),
  );
  for (const [name, { data }] of Object.entries(expected)) {
    expect(distance(found[name].data, data), name).toBeLessThan(1e-5);
  }
  const relu = blocked.graph.node.find(({ opType }) => opType === 'Relu');
  expect(relu.output[0].endsWith('#blocked')).toBe(channelBlock() !== undefined);
});
