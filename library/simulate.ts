import { loadJob, type OpenedJob, openJob } from '../io/job.ts';
import { noiseOf, operatorOf } from '../models/model.ts';
import { createOperator } from '../models/operators/operator.ts';
import { Arena } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import { RandomStream } from '../numerics/random.ts';
import { fromPlanar, sizeOf, spaceOfTensor, toPlanar } from '../numerics/space.ts';
import type { Tensor } from '../numerics/tensor.ts';
import type { JobSpec } from '../schedulers/job/spec.ts';
import type { Simulation } from './inputs.ts';

export interface SimulateOptions {
  /** Overrides, each `key.path=value`. */
  readonly set?: readonly string[];
}

/** For a job whose operator and noise have their files. */
export function measurePicture(spec: JobSpec, tensor: Tensor): Tensor {
  const definition = noiseOf(spec.noise);
  const noise = definition.create(definition.resolve(spec.noise), spec.noise);
  return Arena.scoped((arena) => {
    const space = spaceOfTensor(tensor);
    const context = { given: { picture: space }, range: spec.range, arena };
    const operator = createOperator(operatorOf(spec.operator), spec.operator, context);
    const picture = arena.vector(tensor.data.length);
    toPlanar(tensor.data, space, picture);
    const scene = operator.window ? arena.vector(sizeOf(operator.domain)) : picture;
    operator.window?.extend(picture, scene);
    const [clean, noisy] = [0, 1].map(() => arena.vector(sizeOf(operator.range)));
    operator.forward(scene, clean);
    noise.simulate(
      clean,
      new RandomStream({ seed: spec.seed, purpose: 'simulate', shard: 0 }, arena),
      noisy,
    );
    operator.clearUnobserved?.(noisy);
    operator.correction?.undo(noisy);
    return fromPlanar(noisy, operator.range);
  });
}

/** Measures the job's `truth` with its operator and noise. Its `observation` is not read. */
export async function simulate(
  job: string | Simulation,
  options: SimulateOptions = {},
): Promise<Tensor> {
  const written = await openSimulation(job, options.set);
  const { spec } = await loadJob(written, ['observation', 'output.calibration']);
  if (!spec.truth) {
    throw new InputError('truth', 'is missing. Name the clean picture to be measured.');
  }
  return measurePicture(spec, spec.truth.tensor);
}

/** A job that is only simulated need not name an observation. */
export function openSimulation(
  job: string | Simulation,
  set?: readonly string[],
): Promise<OpenedJob> {
  return openJob(job, set, { observation: 0 });
}
