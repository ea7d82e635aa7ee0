// DAVI on Fashion-MNIST's test pictures, beside TV and a diffusion solver with the same prior.
// The generators and results stay in out/davi, so an interrupted run goes on where it stopped.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, run, train } from '../index.ts';
import { meanOf } from '../numerics/mean.ts';
import { FASHION, gainOf, type Instrument, trialsOf } from './fashion.ts';
import { instrumentOf, summariesOf, writeTrials } from './fashion-dataset.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT } from './peer.ts';
import { inScratchFolder } from './problem.ts';

const TEST_PICTURES: number = 1000;
const TUNING_PICTURES: number = 24;
const TV_WEIGHTS: readonly number[] = [3, 5, 8, 12, 20, 32];
const TV_SOLVER: Job['solver'] = { kind: 'skrock', chains: 1, burnIn: 40, samples: 400 };

async function datasetOf(
  set: 'train' | 't10k',
  count: number,
  instrument: Instrument,
  out: string,
): Promise<Job> {
  const files = writeTrials(await trialsOf(set, count, instrument), join(out, set));
  return { ...instrument, ...files, output: { draws: 0, scales: [] } };
}

/** Each picture's PSNR, and the mean coverage. */
async function score(job: Job, out: string): Promise<{ psnr: number[]; coverage: number }> {
  const metrics = (await summariesOf(job, out)).map((summary) => summary.metrics);
  return {
    psnr: metrics.map((each) => each?.psnr ?? Number.NaN),
    coverage: meanOf(metrics.map((each) => each?.coverage ?? Number.NaN)),
  };
}

async function generatorOf(recipe: string, out: string, set: string[]): Promise<string> {
  const model = join(out, 'davi.onnx');
  if (!existsSync(model)) {
    await train(recipe, { out, set }).result;
  }
  return model;
}

/** TV gets the weight that does best on training pictures, which is kinder to it than `auto`. */
async function bestWeight(problem: Instrument, out: string): Promise<number> {
  const job = await datasetOf('train', TUNING_PICTURES, problem, out);
  const scores: number[] = [];
  for (const weight of TV_WEIGHTS) {
    const tv: Job = { ...job, prior: { kind: 'tv', weight }, solver: TV_SOLVER };
    scores.push(meanOf((await score(tv, join(out, `tuning-${weight}`))).psnr));
  }
  return TV_WEIGHTS[scores.indexOf(Math.max(...scores))];
}

async function* compare(name: string): AsyncIterable<Figure> {
  const recipe = join(FASHION, `davi-${name}.yaml`);
  const out = join(ROOT, 'out', 'davi', name);
  const problem = await instrumentOf(name);
  const job = await datasetOf('t10k', TEST_PICTURES, problem, out);
  const davi = async (stem: string, set: string[]): Promise<Partial<Job>> => ({
    solver: { kind: 'davi', model: await generatorOf(recipe, join(out, `${stem}-model`), set) },
  });
  const weight = await bestWeight(problem, out);
  const methods: [string, string, Partial<Job>][] = [
    ['davi', 'DAVI', await davi('davi', [])],
    ['plain', 'DAVI without the integral KL', await davi('plain', ['objective.timesteps=0'])],
    ['tv', `TV at weight ${weight}`, { prior: { kind: 'tv', weight }, solver: TV_SOLVER }],
  ];
  const scores: number[][] = [];
  for (const [stem, label, parts] of methods) {
    const { psnr, coverage } = await score({ ...job, ...parts }, join(out, stem));
    scores.push(psnr);
    const detail = `90% intervals cover ${rounded(100 * coverage)}%`;
    yield { name: `${name}: PSNR of ${label}`, value: meanOf(psnr), detail };
  }
  yield gainOf(`${name}: DAVI over TV`, scores[0], scores[2], 0);
  yield gainOf(`${name}: DAVI over the run without the KL`, scores[0], scores[1]);
}

export async function* daviQuality(): AsyncIterable<Figure> {
  yield* compare('deblurring');
  yield* compare('inpainting');
}

/** The time of a further draw, from two whole runs of different lengths on one thread. */
async function secondsPerDraw(job: Job, few: number, many: number): Promise<number> {
  const seconds: number[] = [];
  for (const samples of [few, many]) {
    const began = performance.now();
    const set = [`solver.samples=${samples}`, 'solver.shards=1'];
    await inScratchFolder((out) => run(job, { out, set, threads: 1 }).result);
    seconds.push((performance.now() - began) / 1000);
  }
  return (seconds[1] - seconds[0]) / (many - few);
}

export async function* daviSpeed(): AsyncIterable<Figure> {
  for (const name of ['deblurring', 'inpainting']) {
    const recipe = join(FASHION, `davi-${name}.yaml`);
    const out = join(ROOT, 'out', 'davi', name);
    const problem = await instrumentOf(name);
    const [{ observation }] = await trialsOf('t10k', 1, problem);
    const job: Job = { ...problem, observation };
    const model = await generatorOf(recipe, join(out, 'davi-model'), []);
    const ours = await secondsPerDraw({ ...job, solver: { kind: 'davi', model } }, 800, 12_800);
    const diffusion: Job = {
      ...job,
      prior: { kind: 'denoiser', model: join(FASHION, 'models', 'prior.onnx') },
      solver: { kind: 'diffpir', levels: 100 },
    };
    const theirs = await secondsPerDraw(diffusion, 8, 128);
    yield {
      name: `${name}: draws per second, over 100-step DiffPIR's`,
      value: theirs / ours,
      atLeast: 50,
      detail: `${rounded(1000 * ours)} ms and ${rounded(1000 * theirs)} ms a draw`,
    };
  }
}
