// Solvers of independent draws on many pictures of Fashion-MNIST. They run on this thread and share
// one prior, since a whole run would cost more than the draws of so small a picture.
import { join } from 'node:path';
import { type Job, simulate } from '../index.ts';
import { readArray } from '../io/arrays/read.ts';
import { loadJob, openJob } from '../io/job.ts';
import { createModel, type Model } from '../models/model.ts';
import { gaussian } from '../models/priors/gaussian.ts';
import { Arena, type Vector } from '../numerics/arena.ts';
import { meanOf } from '../numerics/mean.ts';
import { RandomStream } from '../numerics/random.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { measure } from '../posterior/metrics.ts';
import { type JobSpec, solverOf } from '../schedulers/job/spec.ts';
import { type DrawDefinition, rowsOf } from '../solvers/draws/family.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT } from './peer.ts';

export const FASHION: string = join(ROOT, 'examples', 'fashion');
const DATA: string = '/usr/share/datasets/fashion-mnist';

export type Instrument = Pick<Job, 'operator' | 'noise'>;

/** A job or its file. Its own observation and truth are not read. */
type Method = Partial<Job> | string;

export interface Trial {
  readonly truth: Tensor;
  readonly observation: Tensor;
}

/** One entry for each trial. */
export interface Scores {
  readonly psnr: number[];
  readonly ssim: number[];
  readonly pictures: Tensor[];
}

/** The first pictures of a set, from 0 to `white`, each measured with its index as the seed. */
export async function trialsOf(
  set: 'train' | 't10k',
  count: number,
  { operator, noise }: Instrument,
  white: number = 1,
): Promise<Trial[]> {
  const file = join(DATA, `${set}-images-idx3-ubyte.gz`);
  const { shape, data } = await readArray(file, 'pictures', { slice: `:${count}` });
  const size = data.length / count;
  const trials: Trial[] = [];
  for (let seed = 0; seed < count; seed++) {
    const bytes = data.subarray(seed * size, (seed + 1) * size);
    const values = Float32Array.from(bytes, (value) => (white * value) / 255);
    const truth = { shape: shape.slice(1), data: values };
    const range: [number, number] = [0, white];
    trials.push({ truth, observation: await simulate({ operator, noise, seed, truth, range }) });
  }
  return trials;
}

/** Gives a picture for one trial. It never sees the truth. */
type Reconstruct = (model: Model, spec: JobSpec, seed: number, arena: Arena) => Float32Array;

async function scoresOf(
  job: Method,
  trials: readonly Trial[],
  reconstruct: Reconstruct,
): Promise<Scores> {
  const [first] = trials;
  const written = await openJob(job, [], { observation: 0 });
  const { spec } = await loadJob(written, ['observation', 'truth']);
  const { ignoresNoise } = solverOf(spec);
  const bare = {
    ...spec,
    ignoresNoise,
    prior: gaussian.options.parse({ kind: 'gaussian', std: 1 }),
  };
  const pictures = Arena.scoped((lasting) => {
    const { prior } = createModel({ ...spec, ignoresNoise }, first.observation, lasting);
    return trials.map(({ truth: { shape }, observation }, seed) =>
      Arena.scoped((arena) => {
        const model = { ...createModel(bare, observation, arena), prior };
        return { shape, data: reconstruct(model, spec, seed, arena) };
      }),
    );
  });
  const metrics = pictures.map((mean, k) => measure({ mean }, trials[k].truth, spec.range));
  return {
    psnr: metrics.map(({ psnr }) => psnr ?? Number.NaN),
    ssim: metrics.map(({ ssim }) => ssim ?? Number.NaN),
    pictures,
  };
}

function averageOf(rows: readonly Vector[]): Float32Array {
  return Float32Array.from(rows[0], (_, i) => meanOf(rows.map((row) => row[i])));
}

/** Scores the mean of `count` draws. Every job gets the same random numbers on the same trial. */
export function drawScores(
  job: Method,
  trials: readonly Trial[],
  count: number = 1,
): Promise<Scores> {
  return scoresOf(job, trials, (model, spec, seed, arena) => {
    const context = { model, count, arena, spec };
    const drawer = solverOf<DrawDefinition>(spec).create(spec.solver, context);
    const random = new RandomStream({ seed, purpose: 'draws', shard: 0 }, arena);
    drawer.start(random);
    for (let index = 0; index < drawer.steps; index++) {
      random.seek(2 * index + 1);
      drawer.step(random, index);
    }
    return averageOf(rowsOf(drawer.state.position, count));
  });
}

/** Scores the naive reconstruction, at which chains start. */
export function naiveScores(job: Method, trials: readonly Trial[]): Promise<Scores> {
  return scoresOf(job, trials, ({ start }) => start.slice());
}

/** The mean PSNR of the naive reconstruction, or of the observation if that is a better picture. */
export async function naivePsnr(job: Method, trials: readonly Trial[]): Promise<number> {
  const observed = await scoresOf(job, trials, ({ observation, start }) =>
    (observation.length === start.length ? observation : start).slice(),
  );
  return Math.max(meanOf(observed.psnr), meanOf((await naiveScores(job, trials)).psnr));
}

export function standardErrorOf(values: readonly number[]): number {
  const mean = meanOf(values);
  return Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
}

/** The mean gain in PSNR on the same pictures, with its paired standard error. */
export function gainOf(name: string, ours: number[], theirs: number[], atLeast?: number): Figure {
  const gains = ours.map((psnr, k) => psnr - theirs[k]);
  return { name, value: meanOf(gains), atLeast, detail: `± ${rounded(standardErrorOf(gains))} dB` };
}
