// A latent model trained with REPA (Yu et al. 2025): a head projects its hidden tokens onto the
// features that a fixed encoder gives the clean picture.
import type { z } from 'zod';
import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import type { Space } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { networkOption } from '../../options.ts';
import type { GraphSource } from '../batched-graph.ts';
import { embed } from '../builder/embed.ts';
import { Graph } from '../builder/graph.ts';
import type { Description } from '../denoiser/description.ts';
import { MODEL_FIELD } from '../denoiser/signature.ts';
import { declarePort, encodeModel, inputsOf, outputsOf, withGraph } from '../onnx/model.ts';
import { openNetwork, type PictureContext, type PictureNetwork } from '../picture-network.ts';
import { createFeatureEncoder, type FeatureEncoder, featureOptions } from './feature-encoder.ts';
import { LatentDenoiser } from './latent-denoiser.ts';

/** Its `projected` arrays are laid out as `encode`'s, and all its arrays are batches. */
export interface Alignment extends FeatureEncoder {
  /** The latent denoiser's D(u, σ) and the projected tokens, from one pass. */
  denoise(u: Vector, noiseLevel: number, denoised: Vector, projected: Vector): void;
  /** out = (∂D/∂u)ᵀ onDenoised + (∂projected/∂u)ᵀ onProjected, from one backward pass. */
  vjp(u: Vector, noiseLevel: number, onDenoised: Vector, onProjected: Vector, out: Vector): void;
}

export const alignmentOptions = featureOptions.extend({
  head: networkOption
    .optional()
    .describe("an ONNX file that projects the model's tokens; none if the model does so itself"),
});

/** The name of the model's output that holds them. */
export const TOKENS: string = 'tokens';

const FIELD: string = 'prior.alignment';

/** One graph, so that a backward pass serves both outputs. */
function withHead(source: GraphSource, head: PictureNetwork): GraphSource {
  const graph = new Graph();
  const ports = inputsOf(source.model);
  const inputs = ports.map(({ name, shape = [], type }) => [name, graph.input(name, shape, type)]);
  const results = embed(source.model, 'model/', Object.fromEntries(inputs));
  const projected = embed(head.model, 'head/', { [head.input.name]: results[TOKENS] })[head.output];
  const outputs = { prediction: results[outputsOf(source.model)[0].name], [TOKENS]: projected };
  // The files may not declare their shapes, and a guess would be refused.
  const model = withGraph(graph.build(outputs), {
    input: ports.map(declarePort),
    output: Object.keys(outputs).map((name) => declarePort({ name, type: 'float32' })),
  });
  return { ...source, model, bytes: encodeModel(model), field: head.field };
}

/** `keys` describe the model in full, and `latent` is its space. */
export function createAlignment(
  options: z.output<typeof alignmentOptions>,
  { source, keys, latent }: { source: GraphSource; keys: Description; latent: Space },
  context: PictureContext,
): Alignment {
  if (
    !outputsOf(source.model)
      .slice(1)
      .some(({ name }) => name === TOKENS)
  ) {
    throw new InputError(
      MODEL_FIELD,
      `has no further output named ${TOKENS}, which ${FIELD} needs. Export it with its hidden ` +
        'tokens, or train it with objective.alignment.',
    );
  }
  const encoder = createFeatureEncoder(options, context, FIELD);
  const head = options.head && openNetwork(options.head, `${FIELD}.head`, context.device);
  const network = new LatentDenoiser(head ? withHead(source, head) : source, keys, latent, [
    TOKENS,
  ]);
  const [projected] = network.furtherShapes;
  const features = [encoder.tokens, encoder.width];
  if (!sameShape(projected, features)) {
    throw new InputError(
      FIELD,
      `the projected tokens are ${describeShape(projected)}, and the features are ` +
        `${describeShape(features)}. Give the head and the encoder that the model was trained with.`,
    );
  }
  return {
    ...encoder,
    denoise: (u, level, denoised, tokens) => network.denoise(u, level, denoised, tokens),
    vjp: (u, level, onDenoised, onProjected, out) =>
      network.vjp(u, level, onDenoised, out, undefined, onProjected),
  };
}
