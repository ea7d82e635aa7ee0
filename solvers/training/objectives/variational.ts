// What the variational autoencoders share: pictures at about unit variance, and the bound.
import { z } from 'zod';
import type { Graph } from '../../../models/networks/builder/graph.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import type { Setting } from './objective.ts';

type Moments = { readonly mean: number; readonly std: number };

export const decoderStdOption = z
  .number()
  .positive()
  .default(0.05)
  .describe('γ, the error that the decoder is allowed, where white is 1; less keeps more detail');

export function pictureInput(graph: Graph, name: string, { channels }: Setting): Value {
  return graph.input(name, ['batch', channels, 'rows', 'columns']);
}

export function standardised(pictures: Value, { mean, std }: Moments): Value {
  return pictures.sub(mean).div(std);
}

export function restored(pictures: Value, { mean, std }: Moments): Value {
  return pictures.mul(std).add(mean);
}

/** (|error|²/2γ² + KL)/d, the negative evidence bound per value, less its constant. */
export function negativeBound(
  error: Value,
  divergence: Value,
  decoderStd: number,
  { channels, patch }: Setting,
): Value {
  const misfit = error
    .square()
    .sum()
    .div(2 * decoderStd ** 2);
  return misfit.add(divergence).div(channels * patch ** 2);
}
