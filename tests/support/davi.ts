import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Graph } from '../../models/networks/builder/graph.ts';
import { described } from '../../models/networks/denoiser/description.ts';
import { encodeModel } from '../../models/networks/onnx/model.ts';
import { scratchFolder } from './jobs.ts';

/** The exact denoiser of independent pixels, N(mean, exp(logVariance)). It starts as N(0, 1). */
export function scalarPrior() {
  const graph = new Graph();
  const x = graph.input('x', ['batch', 1, 'rows', 'columns']);
  const sigma = graph.input('sigma', ['batch']).reshape(['batch', 1, 1, 1]);
  const variance = graph.parameter('logVariance', [1]).exp();
  const mean = graph.parameter('mean', [1]);
  const y = x.sub(mean).mul(variance).div(sigma.square().add(variance)).add(mean);
  return encodeModel(described(graph.build({ y }), { range: [-1, 1], noiseRange: [0.001, 200] }));
}

export function saved(name, bytes) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, bytes);
  return path;
}

/** Box inpainting of 8×8 pictures. Its batch is cut into 2, 2 and 1. */
export function tinyDaviRecipe(prior) {
  const mask = Array.from({ length: 8 }, (_, row) =>
    Array.from({ length: 8 }, (_, column) => Number(row < 3 || column < 5)),
  );
  return {
    data: { leaves: { count: 6, size: 24 }, patch: 8 },
    objective: {
      kind: 'davi',
      prior,
      operator: { kind: 'mask', mask },
      noise: { kind: 'gaussian', sigma: 0.05 },
    },
    steps: 6,
    batch: 5,
    microBatch: 2,
    validation: { examples: 4, times: 2 },
  };
}
