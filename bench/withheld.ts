// Real CT and MRI data, with some measurements kept back for the posterior mean to predict.
import { loadJob, openJob } from '../io/job.ts';
import { run } from '../library/run.ts';
import type { Model } from '../models/model.ts';
import { findAxis } from '../models/operators/ct/axis.ts';
import { Arena } from '../numerics/arena.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { createJobModel, type JobInput } from '../schedulers/job/spec.ts';
import { type Figure, rounded } from './figure.ts';
import { sharedPath } from './peer.ts';
import { inScratchFolder } from './problem.ts';

/** Errors on the withheld measurements, as shares of their norm. */
export interface Errors {
  readonly mean: number;
  /** Of filtered back-projection, or of zero filling with the coils combined. */
  readonly baseline: number;
}

export interface Trial {
  readonly job: JobInput;
  score(mean: Float32Array): Promise<Errors>;
}

const TOOTH: { readonly bins: number; readonly views: number } = { bins: 640, views: 181 };
/** One view in this many is used, and one sample of k-space in this many is withheld. */
const VIEW_STEP: number = 6;
const SAMPLE_STEP: number = 10;
/** Samples on each side of the centre that are all kept, for the coil maps. */
const CALIBRATION: number = 16;

async function withModel<Result>(
  job: JobInput,
  use: (model: Model, arena: Arena) => Result,
): Promise<Result> {
  const { spec } = await loadJob(await openJob(job));
  return Arena.scoped((arena) => use(createJobModel(spec, arena), arena));
}

function errorsOf(
  whole: JobInput,
  pictures: Record<keyof Errors, Float32Array>,
  isWithheld: (index: number) => boolean,
): Promise<Errors> {
  return withModel(whole, ({ operator, observation }, arena) => {
    const predicted = arena.vector(observation.length);
    const norm = (values: Float32Array): number =>
      Math.sqrt(values.reduce((sum, value, i) => sum + (isWithheld(i) ? value ** 2 : 0), 0));
    const errorOf = (x: Float32Array): number => {
      operator.forward(arena.copyOf(x), predicted);
      return norm(predicted.map((value, i) => value - observation[i])) / norm(observation);
    };
    return { mean: errorOf(pictures.mean), baseline: errorOf(pictures.baseline) };
  });
}

/** 30 of the tooth's 181 views, in its first slice. */
export function toothTrial(pixelSize: number): Trial {
  const part = (name: string, slice: string): { file: string; dataset: string; slice: string } => ({
    file: sharedPath('data/measured/tooth.h5'),
    dataset: `exchange/${name}`,
    slice,
  });
  const scan = (views: string, axis: number | 'auto'): JobInput => ({
    observation: part('data', `${views}, 0`),
    operator: {
      kind: 'ct',
      angles: part('theta', views),
      flat: part('data_white', ':, 0'),
      dark: part('data_dark', ':, 0'),
      axis,
      pixelSize,
    },
  });
  const job = scan(`:${TOOTH.views - 1}:${VIEW_STEP}`, 'auto');
  return {
    job,
    async score(mean): Promise<Errors> {
      const { baseline, axis } = await withModel(job, ({ start, observation }) => {
        const count = observation.length / TOOTH.bins;
        const angles = new Float64Array(count).map(
          (_, k) => (k * VIEW_STEP * Math.PI) / TOOTH.views,
        );
        const geometry = { angles, bins: TOOTH.bins, slices: 1 };
        return { baseline: start.slice(), axis: findAxis(observation, geometry) };
      });
      return errorsOf(scan(':', axis), { mean, baseline }, (i) => {
        const view = Math.floor(i / TOOTH.bins);
        return view % VIEW_STEP !== 0 || view === TOOTH.views - 1;
      });
    },
  };
}

/** The brain's k-space, less a tenth of the samples outside its centre. */
export async function brainTrial(): Promise<Trial> {
  const operator = { kind: 'mri', result: 'parts' } as const;
  const whole = { observation: sharedPath('data/measured/brain-kspace.npy'), operator };
  const { tensor } = (await loadJob(await openJob(whole))).spec.observation;
  const [, rows, columns] = tensor.shape;
  const area = rows * columns;
  const outer = [...Array(area).keys()].filter((i) => {
    const offsets = [Math.floor(i / columns) - (rows >> 1), (i % columns) - (columns >> 1)];
    return tensor.data[2 * i] !== 0 && Math.max(...offsets.map(Math.abs)) > CALIBRATION;
  });
  const withheld = new Set(outer.filter((_, k) => k % SAMPLE_STEP === 0));
  const observation: Tensor = {
    ...tensor,
    data: tensor.data.map((value, i) => (withheld.has((i >> 1) % area) ? 0 : value)),
  };
  const job = { observation, operator };
  return {
    job,
    async score(mean): Promise<Errors> {
      const baseline = await withModel(job, ({ start }) => start.slice());
      return errorsOf(whole, { mean, baseline }, (i) => withheld.has(i % area));
    },
  };
}

/** Runs a trial with default settings, apart from `changes`. */
export function runTrial({ job, score }: Trial, changes: Partial<JobInput> = {}): Promise<Errors> {
  return inScratchFolder(async (out) => {
    const { maps } = await run({ ...job, ...changes }, { out }).result;
    return score(maps.mean.data);
  });
}

export async function* withheld(): AsyncIterable<Figure> {
  const trials = {
    'Tooth: mean over FBP': toothTrial(1),
    'Brain: mean over zero filling': await brainTrial(),
  };
  for (const [name, trial] of Object.entries(trials)) {
    const { mean, baseline } = await runTrial(trial);
    const detail = `${rounded(100 * mean)}% against ${rounded(100 * baseline)}%`;
    yield { name: `${name}, withheld error`, value: mean / baseline, atMost: 1, detail };
  }
}
