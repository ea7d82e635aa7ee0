import { fileURLToPath } from 'node:url';
import { kindOf } from '../../models/definition.ts';
import { Arena } from '../../numerics/arena.ts';
import { guidedSolvers } from '../../solvers/guided/list.ts';
import { modelOf } from './jobs.ts';
import { normalArray, streamOf } from './vectors.ts';

export function modelFile(name) {
  return fileURLToPath(new URL(`../../examples/fashion/models/${name}.onnx`, import.meta.url));
}

export const PIXELS = { kind: 'denoiser', model: modelFile('prior'), trial: false };
export const LATENT = {
  kind: 'latent',
  autoencoder: { encoder: modelFile('encoder'), decoder: modelFile('decoder') },
  model: modelFile('aligned-flow'),
  alignment: { features: modelFile('features'), head: modelFile('head') },
};

/** A noisy bright wedge, which no flip or turn leaves as it is. */
export function wedgeProblem(white = 1) {
  const data = normalArray(784).map((z, i) => {
    const [row, column] = [Math.floor(i / 28), i % 28];
    return white * (0.7 * (row > 5 && row < 24 && column > 4 && column < row) + 0.05 * z);
  });
  return {
    observation: { shape: [28, 28], data },
    range: [0, white],
    operator: { kind: 'mask', box: { top: 8, left: 8, rows: 8, columns: 12 } },
    noise: { sigma: 0.05 * white },
  };
}

export const IDENTITY = {
  apply: (x, out) => out.set(x),
  vjp: (_x, cotangent, out) => out.set(cotangent),
};

/** The model with its exact prior taken as a latent one. By default the autoencoder does nothing. */
export function asLatent(model, parts = {}) {
  const { denoiser, ...prior } = model.prior;
  const space = model.operator.domain;
  const latent = { space, encoder: IDENTITY, decoder: IDENTITY, denoiser, ...parts };
  return { ...model, prior: { ...prior, components: undefined, draw: undefined, latent } };
}

/** One batch of a solver's draws, as one array, on `asLatent` of a job's model. */
export async function latentDraws(job, solver, { count = 1, random, parts } = {}) {
  const arena = new Arena();
  try {
    const { spec, model } = await modelOf({ range: [-1, 1], ...job }, arena);
    const definition = guidedSolvers.find((each) => kindOf(each) === solver.kind);
    const context = { model: asLatent(model, parts?.(model, arena)), count, arena, spec };
    const drawer = definition.create(definition.options.parse(solver), context);
    const stream = random ?? streamOf(arena);
    drawer.start(stream);
    for (let index = 0; index < drawer.steps; index++) {
      drawer.step(stream, index);
    }
    return drawer.state.position.slice();
  } finally {
    arena.release();
  }
}

/** Random numbers that are all `value`. */
export function always(value) {
  return { normals: (out) => out.fill(value) };
}

/** y = 1 is one unknown itself, whose prior is N(0, 1). */
export const SCALAR = {
  observation: [1],
  noise: { sigma: 0.1 },
  prior: { kind: 'gaussian', std: 1 },
};
