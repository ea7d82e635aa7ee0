// The clean pictures of a calibration, and their simulated measurements.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { encodeNpy } from '../io/arrays/npy.ts';
import { readArray } from '../io/arrays/read.ts';
import { findFiles, namesManyFiles, resultNames } from '../io/dataset-files.ts';
import { type LoadedJob, loadJob, type WrittenJob } from '../io/job.ts';
import { bindArray } from '../io/job-arrays.ts';
import { priorOf } from '../models/model.ts';
import { ArrayOption } from '../models/options.ts';
import { Arena } from '../numerics/arena.ts';
import { CancelledError, InputError } from '../numerics/failure.ts';
import { RandomStream } from '../numerics/random.ts';
import { fromPlanar } from '../numerics/space.ts';
import { sameShape, type Tensor } from '../numerics/tensor.ts';
import { createJobModel } from '../schedulers/job/spec.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { measurePicture } from './simulate.ts';

export interface Reference {
  /** The stem of its files. */
  readonly name: string;
  read(): Promise<Tensor>;
}

export interface References {
  /** With all its files read, apart from the observation and the truth. */
  readonly job: LoadedJob;
  readonly pictures: readonly Reference[];
  readonly isFromPrior: boolean;
}

/** Pictures must not share random numbers, or their errors would not be independent. */
export function seedFor(seed: number, name: string): number {
  return createHash('sha256').update(`${seed} ${name}`).digest().readUIntBE(0, 6);
}

/** `source` is a folder or a glob, from the working directory. */
export async function referencesIn(
  source: string,
  written: WrittenJob,
  out: string,
): Promise<References> {
  const field = '--references';
  if (!namesManyFiles(source, resolve('.'))) {
    throw new InputError(field, `${source} is no folder or glob. Name one with clean pictures.`);
  }
  const files = await findFiles(source, resolve('.'), field, out);
  const inputs = files.map((file) => new ArrayOption(file));
  const first = await bindArray(inputs[0], field, '.');
  const spec = { ...written.spec, range: written.spec.range ?? first.range };
  const pictures = resultNames(files).map(
    (name, k): Reference => ({
      name,
      async read(): Promise<Tensor> {
        const input = inputs[k].inFile(files[k]);
        await bindArray(input, field, '.');
        return input.tensor;
      },
    }),
  );
  return {
    job: await loadJob({ ...written, spec }, ['observation', 'truth']),
    pictures,
    isFromPrior: false,
  };
}

/** The job's observation gives the shape, and nothing else. */
export async function referencesFromPrior(count: number, written: WrittenJob): Promise<References> {
  const job = await loadJob(written, ['truth']);
  const { spec } = job;
  const { weights, unknowns } = priorOf(spec.prior);
  const refusal = (problem: string): InputError =>
    new InputError('--from-prior', `${problem}, or give --references.`);
  if (spec.observation.tensor.shape.length === 0) {
    throw refusal('takes the shape from an observation. Name one in the job');
  }
  if (weights(spec.prior).includes('auto') || unknowns?.(spec.prior).length) {
    throw refusal('needs a prior with no auto. Use gaussian or mixture with numbers');
  }
  const draw = (shard: number): Tensor =>
    Arena.scoped((arena) => {
      const { prior, operator, size } = createJobModel(spec, arena);
      const random = new RandomStream({ seed: spec.seed, purpose: 'reference', shard }, arena);
      const [latent, x] = [arena.vector(size), arena.vector(size)];
      if (!prior.fromLatent && !prior.draw) {
        throw refusal(`cannot draw from ${spec.prior.kind}. Use gaussian or mixture`);
      }
      if (operator.window) {
        throw refusal('needs the whole unknown to be reported. Use a periodic or reflect boundary');
      }
      if (prior.draw) {
        prior.draw(random, x);
      } else {
        random.normals(latent);
        prior.fromLatent?.(latent, x);
      }
      return fromPlanar(x, operator.domain);
    });
  const pictures = Array.from({ length: count }, (_, k) => ({
    name: String(k).padStart(7, '0'),
    read: async (): Promise<Tensor> => draw(k),
  }));
  return { job, pictures, isFromPrior: true };
}

/** Any draw from the prior is as good as another. */
async function holds(path: string, picture: Tensor, isDrawn: boolean): Promise<boolean> {
  const stored = await readArray(path, '--out').catch(() => undefined);
  return (
    stored !== undefined &&
    sameShape(stored.shape, picture.shape) &&
    (isDrawn || picture.data.every((value, at) => value === stored.data[at]))
  );
}

/**
 * Writes each picture and its measurement, as NPY files of one name in two folders, and removes any
 * others. A measurement that `isInUse` stands, since another release might not make the same bytes.
 */
export async function measureAll(
  { job: { spec }, pictures, isFromPrior }: References,
  folders: { readonly truth: string; readonly observation: string },
  isInUse: (name: string) => boolean,
  signal: AbortSignal,
): Promise<void> {
  const files = new Set(pictures.map(({ name }) => `${name}.npy`));
  const both = [folders.truth, folders.observation];
  for (const { name, read } of pictures) {
    if (signal.aborted) {
      throw new CancelledError('The run was stopped.');
    }
    const truth = await read();
    const paths = both.map((folder) => join(folder, `${name}.npy`));
    if (isInUse(name) && paths.every(existsSync) && (await holds(paths[0], truth, isFromPrior))) {
      continue;
    }
    const observation = measurePicture({ ...spec, seed: seedFor(spec.seed, name) }, truth);
    for (const folder of both) {
      mkdirSync(folder, { recursive: true });
    }
    // The picture goes last, since it vouches for its measurement.
    writeAtomically(paths[1], [encodeNpy(observation)]);
    writeAtomically(paths[0], [encodeNpy(truth)]);
  }
  for (const folder of both) {
    for (const stale of readdirSync(folder).filter((file) => !files.has(file))) {
      rmSync(join(folder, stale), { recursive: true });
    }
  }
}
