import { binomial } from './binomial.ts';
import { gaussian } from './gaussian.ts';
import { geometric } from './geometric.ts';
import { logistic } from './logistic.ts';
import { poisson } from './poisson.ts';
import { poissonGaussian } from './poisson-gaussian.ts';
import { saltAndPepper, speckle } from './simulated.ts';

export const noises = [
  gaussian,
  poisson,
  poissonGaussian,
  binomial,
  geometric,
  logistic,
  saltAndPepper,
  speckle,
] as const;
