import { autoencoder } from './autoencoder.ts';
import { consistency } from './consistency.ts';
import { davi } from './davi.ts';
import { denoiser } from './denoiser.ts';
import { features } from './features.ts';
import { flow } from './flow.ts';
import { hvae } from './hvae.ts';
import { latentFlow } from './latent-flow.ts';

export const objectives = [
  denoiser,
  flow,
  consistency,
  autoencoder,
  features,
  latentFlow,
  hvae,
  davi,
] as const;
