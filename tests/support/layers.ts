// Layers of users' networks that no architecture here has.
import { asTokens, linear } from '../../models/networks/builder/layers.ts';
import { derive, range } from '../../models/networks/builder/lengths.ts';
import { floats } from '../../models/networks/onnx/values.ts';

export function averagePool(x, factor = 2) {
  const window = x.shape.slice(2).map(() => factor);
  const shape = [
    ...x.shape.slice(0, 2),
    ...x.shape.slice(2).map((length) => derive(length, (n) => Math.floor(n / factor))),
  ];
  return x.graph.node('AveragePool', [x], { kernel_shape: window, strides: window }, shape);
}

/** Normalises the last axis. */
export function layerNorm(x, name) {
  const shape = [x.shape.at(-1)];
  const weight = x.graph.parameter(`${name}.weight`, shape, { mean: 1 });
  return x.apply('LayerNormalization', {}, weight, x.graph.parameter(`${name}.bias`, shape));
}

/** Wu and He (2018). */
export function groupNorm(x, name, groups) {
  const { graph } = x;
  const filled = (value) => graph.constant(floats(new Array(groups).fill(value)));
  const shape = [x.shape[1], ...x.shape.slice(2).map(() => 1)];
  return x
    .reshape([x.shape[0], groups, -1])
    .apply('InstanceNormalization', {}, filled(1), filled(0))
    .reshape(x.shape)
    .mul(graph.parameter(`${name}.weight`, shape, { mean: 1 }))
    .add(graph.parameter(`${name}.bias`, shape));
}

/** Multi-head self-attention over tokens (Vaswani et al., 2017). `gain` is the last layer's. */
export function attention(x, name, heads, gain = 1) {
  const [batch, tokens] = x.shape;
  const channels = x.shape[2];
  const width = channels / heads;
  // A bias on the keys would cancel in the softmax.
  const [query, key, value] = ['query', 'key', 'value'].map((part) =>
    linear(x, `${name}.${part}`, { channels, bias: part !== 'key' })
      .reshape([batch, tokens, heads, width])
      .swap(1, 2),
  );
  const weights = query.div(Math.sqrt(width)).matMul(key.swap()).apply('Softmax');
  const mixed = weights.matMul(value).swap(1, 2).reshape(x.shape);
  return linear(mixed, `${name}.out`, { channels, gain });
}

/** Applies a function of tokens to a picture, with one token for each pixel. */
export function overPixels(x, transform) {
  return transform(asTokens(x)).swap().reshape(x.shape);
}

/** Sines and cosines of one number per example, at frequencies from 1 to `highest`. */
export function sinusoids(x, channels, highest) {
  const count = channels / 2;
  const frequencies = range(0, count).map((index) => highest ** (index / Math.max(count - 1, 1)));
  const phases = x.reshape([x.shape[0], 1]).mul(x.graph.constant(floats(frequencies)));
  return phases.apply('Sin').concat(1, phases.apply('Cos'));
}

export function gelu(x) {
  return x.mul(x.div(Math.SQRT2).apply('Erf').add(1)).mul(0.5);
}
