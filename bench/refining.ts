// ReGuidance: a host's draw, with and without it, on the first test pictures of Fashion-MNIST.
import { join } from 'node:path';
import { meanOf } from '../numerics/mean.ts';
import {
  drawScores,
  FASHION,
  gainOf,
  type Instrument,
  naiveScores,
  standardErrorOf,
  trialsOf,
} from './fashion.ts';
import { type Figure, rounded } from './figure.ts';

const PICTURES: number = 100;
const HOST = { kind: 'diffpir', levels: 30 } as const;
const NOISE = { kind: 'gaussian', sigma: 0.02 } as const;

const INSTRUMENTS: Readonly<Record<string, Instrument>> = {
  '12×12 hole': { operator: { kind: 'mask', box: { rows: 12, columns: 12 } }, noise: NOISE },
  'half the resolution': {
    operator: { kind: 'downsample', factor: 2, kernel: 'average' },
    noise: NOISE,
  },
};

/** The last is a control: what the round trip does by itself. */
const VARIANTS = {
  defaults: {},
  'inversionIterations: 2': { inversionIterations: 2 },
  'jacobian: false': { jacobian: false },
  'guidance: 0': { guidance: 0 },
} as const;

function scoreOf(name: string, psnr: readonly number[]): Figure {
  return { name, value: meanOf(psnr), detail: `± ${rounded(standardErrorOf(psnr))} dB` };
}

export async function* refining(): AsyncIterable<Figure> {
  const prior = { kind: 'denoiser', model: join(FASHION, 'models', 'prior.onnx') } as const;
  for (const [name, instrument] of Object.entries(INSTRUMENTS)) {
    const trials = await trialsOf('t10k', PICTURES, instrument);
    const job = { ...instrument, prior, solver: HOST };
    yield scoreOf(`${name}: naive`, (await naiveScores(job, trials)).psnr);
    const host = await drawScores(job, trials);
    yield scoreOf(`${name}: ${HOST.kind}`, host.psnr);
    for (const [variant, options] of Object.entries(VARIANTS)) {
      const solver = { kind: 'reguidance', candidate: HOST, ...options } as const;
      const { psnr } = await drawScores({ ...job, solver }, trials);
      yield gainOf(`${name}: ReGuidance's gain, ${variant}`, psnr, host.psnr);
    }
  }
}
