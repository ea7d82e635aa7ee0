// Each guided solver with and without EquiReg or REPA, on the same test pictures of Fashion-MNIST and
// with the same random numbers. Training pictures choose the host's step, and then the option's weight.
import { join } from 'node:path';
import type { Job } from '../index.ts';
import { meanOf } from '../numerics/mean.ts';
import {
  drawScores,
  FASHION,
  gainOf,
  type Instrument,
  naivePsnr,
  standardErrorOf,
  type Trial,
  trialsOf,
} from './fashion.ts';
import { type Figure, rounded } from './figure.ts';

const TEST_PICTURES: number = 100;
const TUNING_PICTURES: number = 16;

const noise = { kind: 'gaussian', sigma: 0.05 } as const;
const INSTRUMENTS: Readonly<Record<string, Instrument>> = {
  blur: {
    operator: { kind: 'blur', kernel: join(FASHION, 'kernel.csv'), boundary: 'periodic' },
    noise,
  },
  box: { operator: { kind: 'mask', box: { top: 8, left: 8, rows: 12, columns: 12 } }, noise },
};

const file = (name: string): string => join(FASHION, 'models', `${name}.onnx`);
const PIXELS: Job['prior'] = { kind: 'denoiser', model: file('prior'), trial: false };
const autoencoder = { encoder: file('encoder'), decoder: file('decoder') };
const LATENT: Job['prior'] = { kind: 'latent', autoencoder, model: file('latent-flow') };
const ALIGNED: Job['prior'] = {
  ...LATENT,
  model: file('aligned-flow'),
  alignment: { features: file('features'), head: file('head') },
};

interface Comparison {
  readonly name: string;
  readonly prior: Job['prior'];
  readonly solver: object;
  /** The keys to choose from: for the host, and for each option by its name. */
  readonly hosts: readonly object[];
  readonly options: Readonly<Record<string, readonly object[]>>;
}

function weighted(option: string, weights: readonly number[], keys: object = {}): object[] {
  return weights.map((weight) => ({ [option]: { ...keys, weight } }));
}

const network = file('encoder');
const EQUICON = { penalty: 'equicon' } as const;
const RESAMPLE = { kind: 'resample', levels: 40, period: 5, iterations: 20 } as const;
const LATENT_GUIDANCE: readonly object[] = [0.3, 0.5, 0.9].map((guidance) => ({ guidance }));
const RATES: readonly object[] = [0.05, 0.12].map((learningRate) => ({ learningRate }));
const REPA_WEIGHTS: readonly number[] = [0.015, 0.05, 0.15];
const REPA: readonly object[] = weighted('repa', REPA_WEIGHTS);
const UNDER_MASKS = {
  'REPA on observed patches': weighted('repa', REPA_WEIGHTS, { patches: 'observed' }),
} as const;

const COMPARISONS: readonly Comparison[] = [
  {
    name: 'DPS',
    prior: PIXELS,
    solver: { kind: 'dps', levels: 40 },
    hosts: [1.5, 3, 5].map((guidance) => ({ guidance })),
    options: { Equi: weighted('equireg', [0.1, 0.3, 1], { network }) },
  },
  {
    name: 'SITCOM',
    prior: PIXELS,
    solver: { kind: 'sitcom', levels: 10, iterations: 8 },
    hosts: RATES,
    options: { Equi: weighted('equireg', [0.015, 0.05, 0.15], { network, iterations: 3 }) },
  },
  {
    name: 'PSLD',
    prior: LATENT,
    solver: { kind: 'psld', levels: 40 },
    hosts: LATENT_GUIDANCE,
    options: {
      Equi: weighted('equireg', [0.015, 0.05, 0.15]),
      EquiCon: weighted('equireg', [0.03, 0.1, 0.3], EQUICON),
    },
  },
  {
    name: 'ReSample',
    prior: LATENT,
    solver: RESAMPLE,
    hosts: RATES,
    options: {
      Equi: weighted('equireg', [0.1, 0.3, 1]),
      EquiCon: weighted('equireg', [0.1, 0.3, 1], EQUICON),
    },
  },
  {
    name: 'aligned latent DPS',
    prior: ALIGNED,
    solver: { kind: 'dps', levels: 40 },
    hosts: LATENT_GUIDANCE,
    options: { REPA },
  },
  { name: 'aligned ReSample', prior: ALIGNED, solver: RESAMPLE, hosts: RATES, options: { REPA } },
];

function withKeys(job: Partial<Job>, keys: object): Partial<Job> {
  return { ...job, solver: { ...job.solver, ...keys } as Job['solver'] };
}

async function bestOf(
  choices: readonly object[],
  job: Partial<Job>,
  trials: readonly Trial[],
): Promise<object> {
  const scores: number[] = [];
  for (const keys of choices) {
    scores.push(meanOf((await drawScores(withKeys(job, keys), trials)).psnr));
  }
  return choices[scores.indexOf(Math.max(...scores))];
}

function shown(keys: object): string {
  return JSON.stringify(keys, ['guidance', 'learningRate', 'equireg', 'repa', 'weight']);
}

function summaryOf(values: readonly number[]): string {
  return `${rounded(meanOf(values))} ± ${standardErrorOf(values).toPrecision(2)}`;
}

async function* compare(label: string, instrument: Instrument): AsyncIterable<Figure> {
  const training = await trialsOf('train', TUNING_PICTURES, instrument);
  const test = await trialsOf('t10k', TEST_PICTURES, instrument);
  yield { name: `${label}: naive PSNR`, value: await naivePsnr(instrument, test) };
  for (const { name, prior, solver, hosts, options } of COMPARISONS) {
    const untuned = withKeys({ ...instrument, prior }, solver);
    const tuned = await bestOf(hosts, untuned, training);
    const job = withKeys(untuned, tuned);
    const host = await drawScores(job, test);
    const error = standardErrorOf(host.psnr).toPrecision(2);
    const detail = `± ${error} dB; SSIM ${summaryOf(host.ssim)}; ${shown(tuned)}`;
    yield { name: `${label}: PSNR of ${name}`, value: meanOf(host.psnr), detail };
    const hasHoles = options.REPA && instrument.operator?.kind === 'mask';
    for (const [option, choices] of Object.entries({ ...options, ...(hasHoles && UNDER_MASKS) })) {
      const keys = await bestOf(choices, job, training);
      const { psnr, ssim } = await drawScores(withKeys(job, keys), test);
      const gain = gainOf(`${label}: its gain from ${option}`, psnr, host.psnr);
      const similarity = summaryOf(ssim.map((value, k) => value - host.ssim[k]));
      yield { ...gain, detail: `${gain.detail}; in SSIM ${similarity}; ${shown(keys)}` };
    }
  }
}

export async function* guidanceQuality(): AsyncIterable<Figure> {
  for (const [label, instrument] of Object.entries(INSTRUMENTS)) {
    yield* compare(label, instrument);
  }
}
