// The shipped prior on public pictures.
import { type Job, run, simulate } from '../index.ts';
import { loadJob, openJob } from '../io/job.ts';
import type { Model } from '../models/model.ts';
import { trialPicture } from '../models/networks/denoiser/trial.ts';
import { Session } from '../models/networks/session.ts';
import { type Auto, SHIPPED } from '../models/options.ts';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import { combine, dot } from '../numerics/vector.ts';
import { createJobModel, type JobSpec, optionsIn, solverOf } from '../schedulers/job/spec.ts';
import { chainFamily, type SolverDefinition } from '../solvers/solver.ts';
import { type Figure, median, rounded } from './figure.ts';
import { limitFigures } from './network-limit.ts';
import { sharedPath } from './peer.ts';
import { inScratchFolder } from './problem.ts';

const PICTURES: readonly string[] = ['cameraman', 'house', 'peppers', 'starfish'];
const PUBLIC_NETWORK: string = 'data/networks/dncnn6-sigma.onnx';
const NOISE_LEVEL: number = 25;
const NOISE_DRAWS: number = 5;
const REPEATS: number = 100;

function pathOf(picture: string): string {
  return sharedPath(`data/images/${picture}.png`);
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value) / values.length;
}

function millisecondsOf(work: () => void): number {
  const began = performance.now();
  work();
  return performance.now() - began;
}

async function withModel<Result>(
  job: Job,
  work: (model: Model, spec: JobSpec, arena: Arena) => Result,
): Promise<Result> {
  const { spec } = await loadJob(await openJob(job));
  return Arena.scoped((arena) => work(createJobModel(spec, arena), spec, arena));
}

/** The PSNR of an 8-bit picture denoised at σ = 25, unclipped, and the time of one call. */
export function scoreDenoiser(
  model: string,
  picture: string,
  draws: number = NOISE_DRAWS,
): Promise<{ psnr: number; milliseconds: number }> {
  const job: Job = {
    observation: picture,
    noise: { kind: 'gaussian', sigma: 1 },
    prior: { kind: 'denoiser', model },
  };
  return withModel(job, ({ observation, prior, size }, _spec, arena) => {
    const [noisy, error] = [arena.vector(size), arena.vector(size)];
    const random = new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena);
    const scores = Array.from({ length: draws }, () => {
      random.normals(noisy);
      combine(noisy, 1, observation, NOISE_LEVEL, noisy);
      const milliseconds = millisecondsOf(() => prior.denoiser?.denoise(noisy, NOISE_LEVEL, error));
      combine(error, 1, error, -1, observation);
      return { milliseconds, psnr: 10 * Math.log10((255 ** 2 * size) / dot(error, error)) };
    });
    return {
      psnr: mean(scores.map(({ psnr }) => psnr)),
      milliseconds: median(scores.map(({ milliseconds }) => milliseconds)),
    };
  });
}

/** Quality and speed beside the public six-layer DnCNN. */
async function denoisingFigures(model: string = SHIPPED): Promise<Figure[]> {
  const ours = [];
  const theirs = [];
  for (const picture of PICTURES) {
    ours.push(await scoreDenoiser(model, pathOf(picture)));
    theirs.push(await scoreDenoiser(sharedPath(PUBLIC_NETWORK), pathOf(picture)));
  }
  const [own, other] = [ours, theirs].map((scores) => ({
    psnrs: scores.map(({ psnr }) => psnr),
    milliseconds: median(scores.map(({ milliseconds }) => milliseconds)),
  }));
  return [
    {
      name: 'Denoising at σ = 25, dB',
      value: mean(own.psnrs),
      atLeast: 29.3,
      detail: `${own.psnrs.map(rounded).join(', ')}; DnCNN-6 ${rounded(mean(other.psnrs))}`,
    },
    {
      name: 'Denoising speed at 256², over DnCNN-6',
      value: other.milliseconds / own.milliseconds,
      atLeast: 3,
      detail: `${rounded(own.milliseconds)} ms and ${rounded(other.milliseconds)} ms`,
    },
  ];
}

async function blurredJob(picture: string): Promise<Job> {
  const job: Omit<Job, 'observation'> = {
    truth: pathOf(picture),
    range: [0, 255],
    operator: { kind: 'blur', kernel: sharedPath('data/kernels/levin-1.npy') },
    noise: { kind: 'gaussian', sigma: 2.55 },
  };
  return { ...job, observation: await simulate(job) };
}

async function solve(job: Job): Promise<{ psnr: number; text: string }> {
  const began = performance.now();
  const { summary } = await inScratchFolder((out) => run(job, { out }).result);
  const psnr = summary.metrics?.psnr ?? Number.NaN;
  const coverage = summary.metrics?.coverage ?? Number.NaN;
  const seconds = Math.round((performance.now() - began) / 1000);
  const figures = `coverage ${rounded(coverage)}, ${summary.warnings.length} warnings, ${seconds} s`;
  return { psnr, text: `${rounded(psnr)} dB (${figures})` };
}

/** The posterior mean under the network and under TV, with every setting at its default. */
export async function* deblurringFigures(model: string = SHIPPED): AsyncIterable<Figure> {
  const gains: number[] = [];
  for (const picture of PICTURES) {
    const job = await blurredJob(picture);
    const learnt = await solve({ ...job, prior: { kind: 'denoiser', model } });
    const tv = await solve({ ...job, prior: { kind: 'tv', weight: 'auto' } });
    const value = learnt.psnr - tv.psnr;
    gains.push(value);
    yield {
      name: `Deblurring ${picture}, dB over TV`,
      value,
      detail: `${learnt.text}; TV ${tv.text}`,
    };
  }
  yield { name: 'Deblurring, mean dB over TV', value: mean(gains), atLeast: 1 };
}

/** The bare graph's time as a share of a PnP-ULA step's, taken in turn. */
async function networkShare(
  boundary: 'periodic' | 'extend',
  step: Auto<number> = 'auto',
): Promise<Figure> {
  const blurred = await blurredJob(PICTURES[0]);
  const operator = {
    kind: 'blur',
    kernel: sharedPath('data/kernels/levin-1.npy'),
    boundary,
  } as const;
  const job: Job = {
    ...blurred,
    operator,
    prior: { kind: 'denoiser' },
    solver: { kind: 'pnp-ula', step },
  };
  return withModel(job, (model, spec, arena) => {
    const { prior } = spec;
    const solver = optionsIn(chainFamily, spec);
    if (prior.kind !== 'denoiser') {
      throw new Error('The benchmark needs a network.');
    }
    const { multiple = 1 } = prior;
    const [rows, columns] = model.operator.domain.extent.map(
      (length) => multiple * Math.ceil(length / multiple),
    );
    const session = new Session(prior.model.value.bytes);
    const feeds = {
      x: { shape: [1, 1, rows, columns], data: trialPicture({ rows, columns }, 1).clean },
      sigma: { shape: [1], data: Float32Array.of(0.03) },
    };
    const sampler = solverOf<SolverDefinition>(spec).create(solver, { model, arena });
    const random = new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena);
    const state = sampler.init(random);
    const pairs = Array.from({ length: REPEATS }, () => [
      millisecondsOf(() => session.run(feeds)),
      millisecondsOf(() => sampler.step(state, random, solver.burnIn)),
    ]);
    const [network, whole] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
    return {
      name: `Network's share of a ${step === 'auto' ? 'default' : 'plain'} PnP-ULA step, ${boundary} blur`,
      value: network / whole,
      atLeast: 0.9,
      detail: `${rounded(network)} ms of ${rounded(whole)} ms`,
    };
  });
}

export async function* networks(): AsyncIterable<Figure> {
  yield* await denoisingFigures();
  yield* limitFigures();
  yield await networkShare('periodic');
  yield await networkShare('extend');
  yield await networkShare('extend', 2);
}
