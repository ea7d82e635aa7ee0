import { consistency } from './consistency.ts';
import { denoiser } from './denoiser.ts';
import { gaussian } from './gaussian.ts';
import { hvae } from './hvae.ts';
import { l1 } from './l1.ts';
import { latent } from './latent.ts';
import { mixture } from './mixture.ts';
import { tgv } from './tgv.ts';
import { tv } from './tv.ts';

export const priors = [
  tv,
  gaussian,
  l1,
  mixture,
  tgv,
  denoiser,
  consistency,
  latent,
  hvae,
] as const;
