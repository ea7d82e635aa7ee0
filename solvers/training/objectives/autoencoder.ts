// A variational autoencoder (Kingma and Welling 2014) whose latent is a grid, as in latent diffusion
// (Rombach et al. 2022). The bound itself brings the latent to unit variance, so it needs no scale.
//
// Mirrored data alone does not make it commute with the mirror: a channel may learn a slope, which
// changes sign. With `equivariant`, half the examples mirror their latent, and must decode to the
// mirrored picture.
import { z } from 'zod';
import { Graph } from '../../../models/networks/builder/graph.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { described } from '../../../models/networks/denoiser/description.ts';
import type { OnnxModel } from '../../../models/networks/onnx/model.ts';
import { architectureOf, graphObjective, noiseFor } from './graph-loss.ts';
import type { Objective, ObjectiveDefinition, Setting } from './objective.ts';
import { momentOptions } from './regression.ts';
import {
  decoderStdOption,
  negativeBound,
  pictureInput,
  restored,
  standardised,
} from './variational.ts';

const options = z.strictObject({
  kind: z.literal('autoencoder'),
  latentChannels: z.int().min(1).max(256).default(4).describe("the latent's channels"),
  decoderStd: decoderStdOption,
  equivariant: z
    .boolean()
    .default(false)
    .describe('learn to commute with the left-right mirror, as EquiReg expects'),
  ...momentOptions,
});

type Options = z.output<typeof options>;

/** A narrow posterior at the start lets the decoder learn from the first step. */
const FIRST_LOG_DEVIATION: number = -2;

function create(settings: Options, setting: Setting): Objective {
  const { latentChannels: latents, decoderStd, equivariant } = settings;
  const { seed, network, channels, patch } = setting;
  const architecture = architectureOf(setting);
  const grid = ['batch', latents, 'down', 'across'];

  function encode(x: Value): [mean: Value, logDeviation: Value] {
    const both = architecture.encode(network, standardised(x, settings), 2 * latents);
    const spread = both.slice(1, latents, latents).div(4).add(FIRST_LOG_DEVIATION);
    return [both.slice(1, 0, latents), spread];
  }

  function decode(latent: Value): Value {
    return restored(architecture.decode(network, latent, channels), settings);
  }

  function build(outputs: (graph: Graph) => Record<string, Value>): OnnxModel {
    const graph = new Graph({ seed });
    return graph.build(outputs(graph));
  }

  const loss = build((graph) => {
    const clean = pictureInput(graph, 'clean', setting);
    const [mean, logDeviation] = encode(clean);
    const spread = logDeviation.exp();
    const latent = mean.add(spread.mul(graph.input('noise', grid)));
    const mirrored = graph.input('mirrored', ['batch', 1, 1, 1]);
    const turned = (x: Value): Value => (equivariant ? x.add(x.flip([3]).sub(x).mul(mirrored)) : x);
    const error = decode(turned(latent)).sub(turned(clean));
    const divergence = mean.square().add(spread.square()).sub(1).div(2).sub(logDeviation).sum();
    return { loss: negativeBound(error, divergence, decoderStd, setting) };
  });
  const encoder = build((graph) => ({ z: encode(pictureInput(graph, 'x', setting))[0] }));
  const decoder = build((graph) => ({ x: decode(graph.input('z', grid)) }));
  const side = patch / architecture.multiple(network);
  return graphObjective(
    {
      name: 'autoencoder',
      loss,
      feeds: (batch) => ({
        clean: batch.clean,
        noise: noiseFor(batch, [latents, side, side]),
        mirrored: {
          shape: [batch.quantiles.length, 1, 1, 1],
          data: Float32Array.from(batch.quantiles, Math.round),
        },
      }),
      files: {
        encoder: described(encoder, { range: [0, 1] }),
        decoder: described(decoder, { range: [0, 1] }),
      },
    },
    setting,
  );
}

export const autoencoder: ObjectiveDefinition<typeof options> = {
  summary: 'an encoder and a decoder, for a latent prior or for EquiReg',
  options,
  create,
};
