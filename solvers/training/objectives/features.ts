// A small stand-in for a self-supervised encoder such as DINOv2. Each patch of a blurred, noisy
// picture must pick out its clean self from the same patch of the micro-batch's other pictures
// (InfoNCE; van den Oord, Li and Vinyals 2018). So a measurement has nearly its picture's features.
import { z } from 'zod';
import { Graph } from '../../../models/networks/builder/graph.ts';
import { asTokens, unitLength } from '../../../models/networks/builder/layers.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { described } from '../../../models/networks/denoiser/description.ts';
import { InputError } from '../../../numerics/failure.ts';
import { architectureOf, graphObjective, noiseFor } from './graph-loss.ts';
import type {
  MicroBatch,
  NamedTensors,
  Objective,
  ObjectiveDefinition,
  Setting,
} from './objective.ts';
import { momentOptions } from './regression.ts';
import { pictureInput, standardised } from './variational.ts';

const options = z.strictObject({
  kind: z.literal('features'),
  width: z.int().min(2).max(4096).default(32).describe("the length of a patch's features"),
  blurRadius: z.int().min(0).max(32).default(2).describe('the radius of the strongest box blur'),
  noiseLevel: z.number().min(0).default(0.2).describe('the strongest noise, where white is 1'),
  temperature: z.number().min(0.03).default(0.1).describe('what the cosines are divided by'),
  ...momentOptions,
});

type Options = z.output<typeof options>;

function feedsOf(batch: MicroBatch): NamedTensors {
  const { clean, streams } = batch;
  const shares = (): NamedTensors[string] => ({
    shape: [streams.length, 1, 1, 1],
    data: Float32Array.from(streams, (random) => random.uniform()),
  });
  return {
    clean,
    noise: noiseFor(batch, clean.shape.slice(1)),
    blurred: shares(),
    noisy: shares(),
  };
}

function create(settings: Options, setting: Setting): Objective {
  const { seed, network, microBatch } = setting;
  if (microBatch < 2) {
    throw new InputError(
      'microBatch',
      'features are learnt by contrast within a micro-batch, which here has one example. Set batch and microBatch to 16 or more.',
    );
  }
  const { width, blurRadius: radius, temperature } = settings;
  const featuresOf = (x: Value): Value =>
    asTokens(architectureOf(setting).encode(network, standardised(x, settings), width));

  const graph = new Graph({ seed });
  const [clean, noise] = ['clean', 'noise'].map((name) => pictureInput(graph, name, setting));
  const [blurred, noisy] = ['blurred', 'noisy'].map((name) =>
    graph.input(name, ['batch', 1, 1, 1]),
  );
  const box = { kernel_shape: [2 * radius + 1, 2 * radius + 1], pads: Array(4).fill(radius) };
  const degraded = clean
    .add(clean.apply('AveragePool', box).sub(clean).mul(blurred))
    .add(noise.mul(noisy.mul(settings.noiseLevel)));
  // (patch, example, width)
  const [query, key] = [degraded, clean].map((x) => unitLength(featuresOf(x)).swap(0, 1));
  const rivals = query.matMul(key.swap()).sub(1).div(temperature).exp().sum([2]).log();
  const own = query.mul(key).sum([2]).sub(1).div(temperature);

  const x = pictureInput(new Graph({ seed }), 'x', setting);
  return graphObjective(
    {
      name: 'features',
      loss: graph.build({ loss: rivals.sub(own).mean([0]).sum() }),
      feeds: feedsOf,
      files: { features: described(x.graph.build({ features: featuresOf(x) }), { range: [0, 1] }) },
    },
    setting,
  );
}

export const features: ObjectiveDefinition<typeof options> = {
  summary: 'patch features that withstand blur and noise, for REPA',
  options,
  create,
};
