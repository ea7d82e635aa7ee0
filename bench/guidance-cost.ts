// What a DPS step costs beyond its network, and whether a draw's memory grows with its steps.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { type Job, simulate } from '../index.ts';
import { Gradient } from '../models/networks/gradients/gradient.ts';
import { decodeModel, outputsOf } from '../models/networks/onnx/model.ts';
import { Session } from '../models/networks/session.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { leavesPicture, OPERATORS, secondsOf, withDrawer } from './diffusion.ts';
import { type Figure, median, rounded } from './figure.ts';

const TIMED_STEPS: number = 15;
const LEVELS = { few: 200, many: 2000 } as const;

/** A step's time over that of the bare graphs, taken in turn at levels all through a draw. */
function stepOverPasses(job: Job, { shape, data }: Tensor): Promise<number> {
  return withDrawer(job, 1, (drawer, random, { prior }) => {
    if (prior.kind !== 'denoiser') {
      throw new Error('The benchmark needs a network.');
    }
    const { bytes } = prior.model.value;
    const model = decodeModel(bytes, 'prior.model');
    const [session, gradient] = [new Session(bytes), new Gradient(model, { by: ['x'] })];
    const x = { shape: [1, 1, ...shape], data };
    const feeds = { x, sigma: { shape: [1], data: Float32Array.of(0.1) } };
    const cotangents = { [outputsOf(model)[0].name]: x };
    function passes(): void {
      session.run(feeds);
      gradient.run(feeds, cotangents);
    }
    drawer.start(random);
    const ratios = Array.from({ length: TIMED_STEPS }, (_, k) => {
      const index = Math.floor((k * drawer.steps) / TIMED_STEPS);
      return secondsOf(() => drawer.step(random, index)) / secondsOf(passes);
    });
    return median(ratios);
  });
}

function peakMegabytes(levels: number): number {
  const script = fileURLToPath(new URL('guidance-run.js', import.meta.url));
  return Number(execFileSync(process.execPath, [script, `${levels}`], { encoding: 'utf8' }));
}

export async function* guidanceCost(): AsyncIterable<Figure> {
  const truth = leavesPicture();
  const gaussian = { kind: 'gaussian', sigma: 0.025 } as const;
  const instruments: Record<string, Pick<Job, 'operator' | 'noise'>> = {
    mask: { operator: OPERATORS.mask, noise: gaussian },
    blur: { operator: OPERATORS['periodic blur'], noise: gaussian },
    'blur and counts': {
      operator: OPERATORS['periodic blur'],
      noise: { kind: 'poisson', gain: 0.1 },
    },
  };
  for (const [name, instrument] of Object.entries(instruments)) {
    const observation = await simulate({ truth, ...instrument });
    const parts = { prior: { kind: 'denoiser' }, solver: { kind: 'dps' } } as const;
    yield {
      name: `A DPS step over a forward pass and a VJP, ${name}`,
      value: await stepOverPasses({ observation, ...instrument, ...parts }, truth),
      atMost: 1.15,
    };
  }
  const [few, many] = [LEVELS.few, LEVELS.many].map(peakMegabytes);
  yield {
    name: `Peak memory of ${LEVELS.many} steps over ${LEVELS.few}`,
    value: many / few,
    atMost: 1.1,
    detail: `${rounded(many)} MB and ${rounded(few)} MB`,
  };
}
