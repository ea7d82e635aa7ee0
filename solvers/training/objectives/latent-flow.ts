// Flow matching on an autoencoder's latents (Rombach et al. 2022; Ma et al. 2024). With `alignment`
// it adds REPA's loss (Yu et al. 2025), weight·(1 − the mean over patches of cos(head(token), feature)),
// for the features that a fixed encoder gives the clean picture.
import { z } from 'zod';
import { Graph } from '../../../models/networks/builder/graph.ts';
import { asTokens, linear, unitLength } from '../../../models/networks/builder/layers.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { described } from '../../../models/networks/denoiser/description.ts';
import { TOKENS } from '../../../models/networks/latent/alignment.ts';
import {
  autoencoderOptions,
  createAutoencoder,
} from '../../../models/networks/latent/autoencoder.ts';
import {
  createFeatureEncoder,
  type FeatureEncoder,
  featureOptions,
} from '../../../models/networks/latent/feature-encoder.ts';
import { InputError } from '../../../numerics/failure.ts';
import type { Space } from '../../../numerics/space.ts';
import { countOf, describeShape, type Tensor } from '../../../numerics/tensor.ts';
import { flowRegression } from './flow.ts';
import { architectureOf, graphObjective } from './graph-loss.ts';
import type {
  MicroBatch,
  NamedTensors,
  Objective,
  ObjectiveDefinition,
  Setting,
} from './objective.ts';
import { lossPass, networkPass, regressionFeeds } from './regression.ts';

const alignmentOptions = featureOptions.extend({
  weight: z
    .number()
    .positive()
    .default(0.5)
    .describe("the misalignment's weight beside the flow's own loss"),
  headWidth: z.int().min(1).max(2048).default(64).describe("the width of the head's inner layers"),
});

const options = z.strictObject({
  kind: z.literal('latent-flow'),
  autoencoder: autoencoderOptions.describe('the encoder and decoder, as in a latent prior'),
  alignment: alignmentOptions
    .optional()
    .describe("aligns hidden tokens with an encoder's features"),
  mean: z.number().default(0).describe("roughly the mean of the latent's values"),
  std: z
    .number()
    .positive()
    .default(1)
    .describe("roughly the standard deviation of the latent's values"),
});

type Options = z.output<typeof options>;
type Aligned = z.output<typeof alignmentOptions> & FeatureEncoder;

function checkGrid({ extent }: Space, aligned: Aligned | undefined, setting: Setting): void {
  const architecture = architectureOf(setting);
  const multiple = architecture.multiple(setting.network);
  if (extent.some((side) => side % multiple !== 0)) {
    throw new InputError(
      'network',
      `needs sides that are multiples of ${multiple}, and the latent is ${describeShape(extent)}. ` +
        'Use kind: resnet, or another data.patch.',
    );
  }
  const tokens = countOf(extent) / architecture.tokenSide ** 2;
  if (aligned && aligned.tokens !== tokens) {
    throw new InputError(
      'objective.alignment.features',
      `gives ${aligned.tokens} tokens, and the network has ${tokens}. Give an encoder on the same grid.`,
    );
  }
}

function project(tokens: Value, { headWidth, width }: Aligned): Value {
  const inner = (x: Value, name: string): Value =>
    linear(x, name, { channels: headWidth, gain: Math.SQRT2 }).silu();
  return linear(inner(inner(tokens, 'projection.0'), 'projection.1'), 'projection.2', {
    channels: width,
  });
}

function misalignment(hidden: Value, aligned: Aligned): Value {
  const features = hidden.graph.input('features', ['batch', aligned.tokens, aligned.width]);
  const cosines = unitLength(project(asTokens(hidden), aligned))
    .mul(unitLength(features))
    .sum([2]);
  return cosines.mean([1]).subFrom(1).sum().mul(aligned.weight);
}

function encoded(
  { clean }: MicroBatch,
  shape: readonly number[],
  encode: FeatureEncoder['encode'],
): Tensor {
  const data = new Float32Array(clean.shape[0] * countOf(shape));
  encode(clean.data, data);
  return { shape: [clean.shape[0], ...shape], data };
}

function create(settings: Options, setting: Setting): Objective {
  const { alignment } = settings;
  const { channels, patch, device } = setting;
  const context = { space: { extent: [patch, patch], channels }, device };
  const { space, encoder } = createAutoencoder(
    settings.autoencoder,
    context,
    'objective.autoencoder',
  );
  const aligned = alignment && {
    ...alignment,
    ...createFeatureEncoder(alignment, context, 'objective.alignment'),
  };
  checkGrid(space, aligned, setting);

  const regression = flowRegression({ ...settings, timeRange: [0, 1] });
  const fit = lossPass(regression, setting, space.channels);
  const loss = aligned ? fit.loss.add(misalignment(fit.hidden, aligned)) : fit.loss;
  const { result, hidden } = networkPass(regression, setting, space.channels);
  const flow = result.graph.build({ y: result, ...(aligned && { [TOKENS]: asTokens(hidden) }) });
  const tokens = new Graph().input(TOKENS, ['batch', 'patches', hidden.shape[1]]);
  const head = aligned && tokens.graph.build({ projected: project(tokens, aligned) });

  function feeds(batch: MicroBatch): NamedTensors {
    const clean = encoded(batch, [space.channels, ...space.extent], encoder.apply);
    const features = aligned && encoded(batch, [aligned.tokens, aligned.width], aligned.encode);
    return { ...regressionFeeds(regression, { ...batch, clean }), ...(features && { features }) };
  }

  const name = 'latent-flow';
  const files = {
    [name]: described(flow, regression.description),
    ...(head && { head: described(head, {}) }),
  };
  return graphObjective({ name, loss: loss.graph.build({ loss }), feeds, files }, setting);
}

export const latentFlow: ObjectiveDefinition<typeof options> = {
  summary: "a flow on an autoencoder's latents, with or without REPA's alignment",
  options,
  create,
};
