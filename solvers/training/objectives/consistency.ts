// Consistency models (Song, Dhariwal, Chen and Sutskever 2023). C(x, σ) is fitted to C(x′, σ′), held
// constant, where x′ lies one step further down the same probability-flow path:
//
//   distillation:  x′ is a Heun step of dx/dσ = (x − D(x, σ))/σ, with the prior's D
//   training:      x′ = clean + σ′·noise, with the noise of x
//
// As in Song and Dhariwal (2024), the target has the current weights and the distance is pseudo-Huber.
// Departures: σ is continuous, and C = x + (1 − ε/σ)(F − x) for an F shaped like a denoiser. That is
// the identity at σ = ε, and lets F start from the prior's weights.
import { z } from 'zod';
import { Graph } from '../../../models/networks/builder/graph.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { described } from '../../../models/networks/denoiser/description.ts';
import {
  decodeModel,
  encodeModel,
  type OnnxModel,
  weightsOf,
  withWeights,
} from '../../../models/networks/onnx/model.ts';
import { Session } from '../../../models/networks/session.ts';
import { type NetworkOption, networkOption } from '../../../models/options.ts';
import { InputError } from '../../../numerics/failure.ts';
import { sameShape, type Tensor } from '../../../numerics/tensor.ts';
import { DenoiserCopy, PRIOR_FIELD } from '../denoiser-copy.ts';
import { LiveNetwork } from '../live-network.ts';
import { architectureOf, graphObjective, noiseFor } from './graph-loss.ts';
import type {
  MicroBatch,
  NamedTensors,
  Objective,
  ObjectiveDefinition,
  Setting,
} from './objective.ts';
import { momentOptions, predict } from './regression.ts';
import { pictureInput } from './variational.ts';

const options = z.strictObject({
  kind: z.literal('consistency'),
  prior: networkOption
    .optional()
    .describe('a denoiser to distil; with none, the pictures alone teach'),
  sigma: z
    .tuple([z.number().positive(), z.number().positive()], {
      error: 'expected two noise levels, such as [0.002, 40]',
    })
    .refine(([low, high]) => low < high, 'expected the lower level first')
    .default([0.002, 40])
    .describe('ε and T, where white is 1'),
  intervals: z.int().min(1).max(10_000).default(16).describe('how many steps span those levels'),
  ...momentOptions,
});

type Options = z.output<typeof options>;

/** Moves each example from its level in `from` to the one in `to`. */
type Descent = (x: Tensor, from: Float32Array, to: Float32Array) => Tensor;

/** The spacing of Karras et al. (2022). */
const RHO: number = 7;
/** The root mean square error at which the distance turns from a square into a norm. */
const HUBER: number = 0.003;

function levelAt(place: number, { sigma }: Options): number {
  const [low, high] = sigma.map((level) => level ** (1 / RHO));
  return (low + Math.max(0, place) * (high - low)) ** RHO;
}

/** x + (the example's factor)·y */
function moved(x: Tensor, factors: Float32Array, y: Float32Array): Tensor {
  const size = y.length / factors.length;
  const data = new Float32Array(y.length);
  for (let i = 0; i < y.length; i++) {
    data[i] = x.data[i] + factors[Math.floor(i / size)] * y[i];
  }
  return { shape: x.shape, data };
}

function heunDescent(prior: NetworkOption, { sigma }: Options, setting: Setting): Descent {
  const { channels, patch, device } = setting;
  // The copy's pictures run from −1 to 1, so its levels are twice these.
  const copy = new DenoiserCopy(prior, [channels, patch, patch]);
  const served = sigma.map((level) => copy.nearest(2 * level) / 2);
  if (served.some((level, end) => Math.abs(Math.log(level / sigma[end])) > 0.05)) {
    throw new InputError(
      'objective.sigma',
      `reaches noise that the prior was not trained on. Use [${served.map((level) => level.toPrecision(3)).join(', ')}].`,
    );
  }
  const session = new Session(encodeModel(copy.build((x) => x)), { device, field: PRIOR_FIELD });

  function slope({ shape, data }: Tensor, levels: Float32Array): Float32Array {
    const u = data.map((value) => 2 * value - 1);
    const feeds = copy.feeds(Array.from(levels, (level) => 2 * level));
    const denoised = session.run({ u: { shape, data: u }, ...feeds }).x.data;
    const size = u.length / levels.length;
    return u.map((value, i) => (value - denoised[i]) / (2 * levels[Math.floor(i / size)]));
  }

  return (x, from, to) => {
    const steps = to.map((level, k) => level - from[k]);
    const halves = steps.map((step) => step / 2);
    const first = slope(x, from);
    return moved(moved(x, halves, first), halves, slope(moved(x, steps, first), to));
  };
}

/** With the prior's weights, if it is the same network. */
function startedFrom(prior: NetworkOption, model: OnnxModel): OnnxModel {
  const known = weightsOf(decodeModel(prior.value.bytes, PRIOR_FIELD));
  const isSame = [...weightsOf(model)].every(([name, { shape }]) =>
    sameShape(known.get(name)?.shape ?? [], shape),
  );
  return isSame ? withWeights(model, known) : model;
}

function create(settings: Options, setting: Setting): Objective {
  const { prior, sigma, intervals, mean, std } = settings;
  const { seed, channels, device } = setting;

  function consistent(x: Value): Value {
    const level = x.graph.input('sigma', ['batch']).reshape(['batch', 1, 1, 1]);
    const blend = [x.graph.constant(1), level] as const;
    const { result } = predict(x, blend, { mean, std, target: [1, 0] }, setting);
    const { name } = x.add(result.sub(x).mul(level.sub(sigma[0]).div(level)));
    return x.graph.value(name, x.shape);
  }

  const [x, noisy] = [0, 1].map(() => pictureInput(new Graph({ seed }), 'x', setting));
  const network = x.graph.build({ y: consistent(x) });
  const error = consistent(noisy).sub(pictureInput(noisy.graph, 'target', setting));
  const distance = error
    .square()
    .mean([1, 2, 3])
    .add(HUBER ** 2)
    .sqrt()
    .sub(HUBER);
  const loss = noisy.graph.build({ loss: distance.sum() });
  const live = new LiveNetwork(network, { device, field: 'network' });
  const descend = prior && heunDescent(prior, settings, setting);

  function feeds(batch: MicroBatch, weights: NamedTensors): NamedTensors {
    const { clean, quantiles } = batch;
    const noise = noiseFor(batch, clean.shape.slice(1)).data;
    const [from, to] = [0, 1 / intervals].map((drop) =>
      Float32Array.from(quantiles, (quantile) => levelAt(quantile - drop, settings)),
    );
    const upper = moved(clean, from, noise);
    const lower = descend ? descend(upper, from, to) : moved(clean, to, noise);
    const shape = [quantiles.length];
    const data = live.forward({ x: lower, sigma: { shape, data: to } }, weights);
    return { x: upper, sigma: { shape, data: from }, target: { shape: clean.shape, data } };
  }

  const consistency = described(network, {
    layout: 'channels-first',
    channels,
    range: [0, 1],
    multiple: architectureOf(setting).multiple(setting.network),
    noiseInput: 'sigma',
    noiseRange: sigma,
    output: 'consistency',
    schedule: 've',
  });
  return graphObjective(
    {
      name: 'consistency',
      loss: prior ? startedFrom(prior, loss) : loss,
      feeds,
      files: { consistency },
    },
    setting,
  );
}

export const consistency: ObjectiveDefinition<typeof options> = {
  summary: 'a consistency model, distilled from a denoiser or trained from pictures',
  options,
  create,
};
