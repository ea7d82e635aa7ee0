// Corrected intervals on pictures that neither the networks nor the correction have seen.
// Results stay in out/calibration, so an interrupted run goes on where it stopped.
import { join } from 'node:path';
import { calibrate, type Job } from '../index.ts';
import { meanOf } from '../numerics/mean.ts';
import { FASHION, standardErrorOf, trialsOf } from './fashion.ts';
import { instrumentOf, summariesOf, writeTrials } from './fashion-dataset.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT } from './peer.ts';

const REFERENCES: number = 200;
const HELD_OUT: number = 300;
const NETWORK: Job['prior'] = { kind: 'denoiser', model: join(FASHION, 'models', 'prior.onnx') };

const METHODS: Readonly<Record<string, Partial<Job>>> = {
  davi: { solver: { kind: 'davi', model: join(FASHION, 'models', 'davi-deblurring.onnx') } },
  tv: {
    prior: { kind: 'tv', weight: 5 },
    solver: { kind: 'skrock', chains: 1, burnIn: 20, samples: 200 },
  },
  diffpir: { prior: NETWORK, solver: { kind: 'diffpir', levels: 20, samples: 24, shards: 1 } },
  'red-lwsgs': {
    prior: NETWORK,
    solver: { kind: 'red-lwsgs', chains: 1, burnIn: 100, samples: 300 },
  },
};

function percent(share: number | null): string {
  return `${(100 * (share ?? Number.NaN)).toFixed(1)}%`;
}

export async function* calibration(): AsyncIterable<Figure> {
  const out = join(ROOT, 'out', 'calibration');
  const instrument = await instrumentOf('deblurring');
  const trials = await trialsOf('t10k', REFERENCES + HELD_OUT, instrument);
  const references = writeTrials(trials.slice(0, REFERENCES), join(out, 'references')).truth;
  const heldOut = writeTrials(trials.slice(REFERENCES), join(out, 'held-out'));
  for (const [name, method] of Object.entries(METHODS)) {
    const job = { ...instrument, ...method, output: { draws: 0, scales: [] } };
    const fitted = await calibrate(job, { references, out: join(out, name) }).result;
    const output = { ...job.output, calibration: join(out, name, 'calibration.json') };
    const later = await summariesOf({ ...job, ...heldOut, output }, join(out, `${name}-later`));
    const covered = later.map((summary) => summary.calibration?.coverage ?? Number.NaN);
    const raw = meanOf(later.map((summary) => summary.metrics?.coverage ?? Number.NaN));
    const psnr = meanOf(later.map((summary) => summary.metrics?.psnr ?? Number.NaN));
    const { edges, flat, spread, width } = fitted.corrected;
    yield {
      name: `${name}: corrected coverage, points from 90%`,
      value: Math.abs(100 * meanOf(covered) - 90),
      atMost: 2,
      detail:
        `${percent(meanOf(covered))} ± ${percent(standardErrorOf(covered))}, raw ${percent(raw)}, ` +
        `${rounded(psnr)} dB; on the references, width ${rounded(fitted.raw.width)} to ` +
        `${rounded(width)}, edges ${percent(edges)}, flat ${percent(flat)}, spread ${percent(spread)}`,
    };
  }
}
