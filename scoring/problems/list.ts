import type { Problem } from '../problem.ts';
import { highNoiseInpainting, lowNoiseInpainting } from './inpainting.ts';
import { phaseRetrieval } from './phase-retrieval.ts';
import { xray } from './xray.ts';

/** The benchmark of Scope Crafts and Villa (2025), in the order of their Tables 2 to 5. */
export const problems: readonly Problem[] = [
  lowNoiseInpainting,
  highNoiseInpainting,
  xray,
  phaseRetrieval,
];
