// Distils a consistency model (Song, Dhariwal, Chen and Sutskever 2023): C(x, σ) is the point at the
// level ε on the prior's probability-flow path dx/dσ = (x − D(x, σ))/σ through x.
//
// Departures. Their target is the network's own value one step down the path, which diverged in a
// training of minutes. Here it is the path's end, as in Luhman and Luhman (2021), which has the same
// optimum. And C = x + (1 − ε/σ)(F − x) for an F shaped like a denoiser: that is the identity at
// σ = ε, and lets F start from the prior's weights. The distance is pseudo-Huber.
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
import { sameShape } from '../../../numerics/tensor.ts';
import { DenoiserCopy, PRIOR_FIELD } from '../denoiser-copy.ts';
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
  prior: networkOption.describe('the denoiser to distil, in ONNX'),
  noiseRange: z
    .tuple([z.number().positive(), z.number().positive()], {
      error: 'expected two noise levels, such as [0.002, 40]',
    })
    .refine(([low, high]) => low < high, 'expected the lower level first')
    .default([0.002, 40])
    .describe('ε and T, the least and greatest noise levels, where white is 1'),
  levels: z.int().min(1).max(1000).default(8).describe("the prior's calls along each path"),
  ...momentOptions,
});

type Options = z.output<typeof options>;

/** The spacing of Karras et al. (2022). */
const RHO: number = 7;
/** The root mean square error at which the distance turns from a square into a norm. */
const HUBER: number = 0.003;

/** The level at a place from 0 to 1 between two others. */
function levelAt(place: number, low: number, high: number): number {
  return ((1 - place) * low ** (1 / RHO) + place * high ** (1 / RHO)) ** RHO;
}

/** a·x + b·y, with each example's own a and b. */
function blended(
  x: Float32Array,
  y: Float32Array,
  factors: readonly (readonly number[])[],
): Float32Array {
  const size = x.length / factors.length;
  const out = new Float32Array(x.length);
  for (const [example, [a, b]] of factors.entries()) {
    for (let i = example * size; i < (example + 1) * size; i++) {
      out[i] = a * x[i] + b * y[i];
    }
  }
  return out;
}

/** The prior's D(x, σ), with a level for each example. */
type Teacher = (x: Float32Array, levels: readonly number[]) => Float32Array;

function teacherOf({ prior, noiseRange }: Options, { channels, patch, device }: Setting): Teacher {
  // The copy's pictures run from −1 to 1, so its levels are twice these.
  const copy = new DenoiserCopy(prior, [channels, patch, patch]);
  const served = noiseRange.map((level) => copy.nearest(2 * level) / 2);
  if (served.some((level, end) => Math.abs(Math.log(level / noiseRange[end])) > 0.05)) {
    throw new InputError(
      'objective.noiseRange',
      `reaches noise that the prior was not trained on. Use [${served.map((level) => level.toPrecision(3)).join(', ')}].`,
    );
  }
  const model = copy.build((x) => x.add(1).div(2));
  const session = new Session(encodeModel(model), { device, field: PRIOR_FIELD });
  return (x, levels) => {
    const u = {
      shape: [levels.length, channels, patch, patch],
      data: x.map((value) => 2 * value - 1),
    };
    return session.run({ u, ...copy.feeds(levels.map((level) => 2 * level)) }).x.data;
  };
}

/** By DPM-Solver++(2M) (Lu et al. 2022), whose first and last steps are of the first order. */
function pathEnds(
  start: Float32Array,
  from: readonly number[],
  teacher: Teacher,
  { noiseRange, levels: count }: Options,
): Float32Array {
  const levelsAt = (step: number): number[] =>
    from.map((level) => levelAt(1 - step / count, noiseRange[0], level));
  let x = start;
  let earlier: Float32Array | undefined;
  for (let step = 0; step < count; step++) {
    const [before, now, next] = [step - 1, step, step + 1].map(levelsAt);
    const denoised = teacher(x, now);
    // Half of this step over the last, in log σ. A path that starts at ε has no length.
    const leads = now.map(
      (level, k) => Math.log(level / next[k]) / (2 * Math.log(before[k] / level) + 1e-9),
    );
    const aim =
      earlier && step < count - 1
        ? blended(
            denoised,
            earlier,
            leads.map((lead) => [1 + lead, -lead]),
          )
        : denoised;
    x = blended(
      x,
      aim,
      now.map((level, k) => [next[k] / level, 1 - next[k] / level]),
    );
    earlier = denoised;
  }
  return x;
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
  const { prior, noiseRange, mean, std } = settings;
  const { seed, channels } = setting;

  function consistent(x: Value): Value {
    const level = x.graph.input('sigma', ['batch']).reshape(['batch', 1, 1, 1]);
    const blend = [x.graph.constant(1), level] as const;
    const { result } = predict(x, blend, { mean, std, target: [1, 0] }, setting);
    const { name } = x.add(result.sub(x).mul(level.sub(noiseRange[0]).div(level)));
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
  const teacher = teacherOf(settings, setting);

  function feeds(batch: MicroBatch): NamedTensors {
    const { shape, data } = batch.clean;
    const levels = batch.quantiles.map((quantile) => levelAt(quantile, ...noiseRange));
    const noise = noiseFor(batch, shape.slice(1)).data;
    const start = blended(
      data,
      noise,
      levels.map((level) => [1, level]),
    );
    return {
      x: { shape, data: start },
      sigma: { shape: [levels.length], data: Float32Array.from(levels) },
      target: { shape, data: pathEnds(start, levels, teacher, settings) },
    };
  }

  const consistency = described(network, {
    layout: 'channels-first',
    channels,
    range: [0, 1],
    multiple: architectureOf(setting).multiple(setting.network),
    noiseInput: 'sigma',
    noiseRange,
    prediction: 'consistency',
    schedule: 've',
  });
  return graphObjective(
    {
      name: 'consistency',
      loss: startedFrom(prior, loss),
      feeds,
      files: { consistency },
    },
    setting,
  );
}

export const consistency: ObjectiveDefinition<typeof options> = {
  summary: 'a consistency model, distilled from a denoiser',
  options,
  create,
};
