// Networks with known answers, for the priors that have latents.
import { bindNetwork } from '../../io/job-networks.ts';
import { priorOf } from '../../models/model.ts';
import { Graph } from '../../models/networks/builder/graph.ts';
import { pixelShuffle, pixelUnshuffle } from '../../models/networks/builder/layers.ts';
import { described } from '../../models/networks/denoiser/description.ts';
import { spaceOf } from '../../numerics/space.ts';
import { arraysOf, specToJson } from '../../schedulers/job/packed.ts';
import { modelFrom, PICTURES, saved } from './networks.ts';

export const FLOW = { prediction: 'velocity', schedule: 'flow', cleanAt: 0 };

/** A prior as a worker has it: settled by the client, and parsed again without its sidecars. */
export async function priorFrom(keys, shape, arena, range = [0, 1]) {
  const definition = priorOf(keys);
  const given = definition.options.parse(keys);
  for (const [field, network] of arraysOf(given, 'prior')) {
    await bindNetwork(network, field, '.');
  }
  Object.assign(given, definition.settle?.(given).keys);
  const context = { space: spaceOf(shape), range, arena };
  definition.create(given, context);
  const sent = definition.options.parse(specToJson(given, ({ label }) => label));
  const files = Object.fromEntries(arraysOf(given));
  for (const [field, network] of arraysOf(sent)) {
    network.unpack(files[field].pack());
  }
  return definition.create(sent, context);
}

/** Each 2×2 cell of a grey picture becomes four channels, and back. */
export function cellAutoencoder() {
  return {
    encoder: saved(modelFrom(PICTURES, (x) => pixelUnshuffle(x))),
    decoder: saved(modelFrom(['n', 4, 'h', 'w'], (z) => pixelShuffle(z))),
    range: [0, 1],
  };
}

/** The exact flow of latents N(mean, std²), with noise at t = 1. `more` gives its further outputs. */
export function gaussianFlow({ mean = 0, std = 1, shape = ['n', 4, 'h', 'w'], more } = {}) {
  const graph = new Graph();
  const z = graph.input('z', shape);
  const t = graph.input('t', [shape[0]]).reshape([shape[0], 1, 1, 1]);
  const a = t.subFrom(1);
  const gain = a.mul(std ** 2).div(a.mul(std).square().add(t.square()));
  const clean = z.sub(a.mul(mean)).mul(gain).add(mean);
  const velocity = graph.value(z.sub(clean).div(t).name, shape);
  return graph.build({ velocity, ...more?.(z, t) });
}

/** For each pixel, z₀ ~ N(0, 1), z₁ ~ N(z₀, ¼) and x ~ N(z₁, ¼), with the exact encoder. */
export function scalarHierarchy({ draws = true, batch = 'n' } = {}) {
  const graph = new Graph();
  const x = graph.input('x', [batch, 1, 'h', 'w']);
  const lambda = graph.input('lambda', [2]);
  const noise = draws && graph.input('noise', [batch, 2, 'h', 'w']);
  function level(index, [mean, precision], [priorMean, priorPrecision]) {
    const pull = lambda.slice(0, index, 1).mul(priorPrecision);
    const total = pull.add(precision);
    const centre = mean.mul(precision).add(pull.mul(priorMean)).div(total);
    return noise ? centre.add(noise.slice(1, index, 1).div(total.sqrt())) : centre;
  }
  const coarse = level(0, [x.mul(2 / 3), 3], [0, 1]);
  const fine = level(1, [x.add(coarse).div(2), 8], [coarse, 4]);
  const model = graph.build({ mean: graph.value(fine.name, x.shape) });
  return described(model, { range: [0, 1], decoderStd: 0.5 });
}
