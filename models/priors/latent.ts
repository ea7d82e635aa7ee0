import { z } from 'zod';
import type { GraphSource } from '../networks/batched-graph.ts';
import { type Description, mergeDescriptions } from '../networks/denoiser/description.ts';
import { MODEL_FIELD } from '../networks/denoiser/signature.ts';
import { alignmentOptions, createAlignment } from '../networks/latent/alignment.ts';
import { autoencoderOptions, createAutoencoder } from '../networks/latent/autoencoder.ts';
import { LatentDenoiser, latentConvention } from '../networks/latent/latent-denoiser.ts';
import { decodeModel } from '../networks/onnx/model.ts';
import { networkOption } from '../options.ts';
import { denoiser } from './denoiser.ts';
import type { Prior, PriorDefinition, Settlement } from './prior.ts';
import { withoutScore } from './without-score.ts';

/** The keys of a description that a latent has a use for. */
const described = denoiser.options.pick({
  convention: true,
  noiseInput: true,
  noiseRange: true,
  noiseLevel: true,
  prediction: true,
  schedule: true,
  betaSchedule: true,
  betaRange: true,
  timesteps: true,
  cleanAt: true,
  timeScale: true,
}).shape;

const options = z.strictObject({
  kind: z.literal('latent'),
  autoencoder: autoencoderOptions.describe(
    '{ encoder, decoder } as ONNX files, with their range, scale and shift',
  ),
  model: networkOption.describe('an ONNX file of a diffusion or flow model of the latents'),
  ...described,
  alignment: alignmentOptions
    .optional()
    .describe('for REPA: { features, head } as ONNX files, with the range of the first'),
});

/** The prior of x = decoder(z), where a diffusion or flow model has learnt the law of z. */
export const latent: PriorDefinition<typeof options> = {
  summary: 'An autoencoder with a diffusion or flow model of its latents',
  options,
  offers: ['latent'],
  weights: () => [],
  report: () => ({}),
  settle(given): Settlement {
    const { bytes, sidecar = {} } = given.model.value;
    const model = decodeModel(bytes, MODEL_FIELD);
    const { convention } = latentConvention(model, mergeDescriptions(sidecar, given));
    const keys: Description = z.object(described).parse(convention);
    return { keys, notes: [] };
  },
  create(given, context): Prior {
    const autoencoder = createAutoencoder(given.autoencoder, context, 'prior.autoencoder');
    const { space } = autoencoder;
    const { bytes } = given.model.value;
    const model = decodeModel(bytes, MODEL_FIELD);
    const source: GraphSource = { model, bytes, field: MODEL_FIELD, device: context.device };
    const network = new LatentDenoiser(source, given, space);
    const alignment =
      given.alignment &&
      createAlignment(given.alignment, { source, keys: given, latent: space }, context);
    return { ...withoutScore(context), latent: { ...autoencoder, denoiser: network, alignment } };
  },
};
