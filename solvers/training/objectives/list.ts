import { davi } from './davi.ts';
import { denoiser } from './denoiser.ts';
import { flow } from './flow.ts';

export const objectives = [denoiser, flow, davi] as const;
