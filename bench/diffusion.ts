// The denoise, correct, re-noise loop: its overhead on a picture, and its speed on a small model.
import { join } from 'node:path';
import { type Job, simulate } from '../index.ts';
import { loadJob, openJob } from '../io/job.ts';
import { Session } from '../models/networks/session.ts';
import { deadLeaves } from '../models/pictures/dead-leaves.ts';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { createJobModel, type JobSpec, solverOf } from '../schedulers/job/spec.ts';
import { jobPrior } from '../scoring/prior.ts';
import type { Problem } from '../scoring/problem.ts';
import { lowNoiseInpainting } from '../scoring/problems/inpainting.ts';
import { problems } from '../scoring/problems/list.ts';
import { simulateTrial } from '../scoring/trial.ts';
import { powerGrid } from '../solvers/diffusion/schedule.ts';
import type { DrawDefinition, Drawer } from '../solvers/draws/family.ts';
import { type Figure, median, rounded } from './figure.ts';
import { ROOT, runPeer } from './peer.ts';

const SIDE: number = 256;
const TIMED_STEPS: number = 15;
const DRAWS: number = 10_000;
const BATCH: number = 256;
const ROUNDS: number = 3;

const CLOSED_FORM = [
  ...(['annealing', 'diffpir', 'dpir', 'reps'] as const),
  ...(['cgrs', 'ddnm', 'nrlg', 'flower'] as const),
];
export const OPERATORS: Readonly<Record<string, Job['operator']>> = {
  mask: { kind: 'mask', random: { missing: 0.7 } },
  'periodic blur': { kind: 'blur', kernel: { kind: 'gaussian', sigma: 3 }, boundary: 'periodic' },
};

export function secondsOf(work: () => void): number {
  const began = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(began);
  return (user + system) / 1e6;
}

export async function withDrawer<Result>(
  job: Job,
  count: number,
  work: (drawer: Drawer, random: RandomStream, spec: JobSpec) => Result,
): Promise<Result> {
  const { spec } = await loadJob(await openJob(job));
  return Arena.scoped((arena) => {
    const model = createJobModel(spec, arena);
    const context = { model, count, arena, spec };
    const drawer = solverOf<DrawDefinition>(spec).create(spec.solver, context);
    return work(drawer, new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena), spec);
  });
}

/** The bare graph's time as a share of a step's, taken in turn at levels all through a draw. */
function networkShare(job: Job, picture: Tensor): Promise<number> {
  return withDrawer(job, 1, (drawer, random, { prior }) => {
    if (prior.kind !== 'denoiser') {
      throw new Error('The benchmark needs a network.');
    }
    const session = new Session(prior.model.value.bytes);
    const feeds = {
      x: { shape: [1, 1, SIDE, SIDE], data: picture.data },
      sigma: { shape: [1], data: Float32Array.of(0.1) },
    };
    drawer.start(random);
    const shares = Array.from({ length: TIMED_STEPS }, (_, k) => {
      const index = Math.floor((k * drawer.steps) / TIMED_STEPS);
      return secondsOf(() => session.run(feeds)) / secondsOf(() => drawer.step(random, index));
    });
    return median(shares);
  });
}

export function leavesPicture(): Tensor {
  return Arena.scoped((arena) => {
    const random = new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena);
    return deadLeaves({ rows: SIDE, columns: SIDE }, 5, random);
  });
}

export async function* diffusionOverhead(): AsyncIterable<Figure> {
  const truth = leavesPicture();
  for (const [name, operator] of Object.entries(OPERATORS)) {
    const instrument = { operator, noise: { kind: 'gaussian', sigma: 0.025 } } as const;
    const observation = await simulate({ truth, ...instrument });
    const shareOf = (solver: Job['solver']): Promise<number> =>
      networkShare({ observation, ...instrument, prior: { kind: 'denoiser' }, solver }, truth);
    const shares: number[] = [];
    for (const kind of CLOSED_FORM) {
      shares.push(await shareOf({ kind }));
    }
    yield {
      name: `Network's least share of a closed-form step, ${name}`,
      value: Math.min(...shares),
      atLeast: 0.85,
      detail: CLOSED_FORM.map((kind, k) => `${kind} ${shares[k].toFixed(2)}`).join(', '),
    };
    yield { name: `Network's share of a DDS step, ${name}`, value: await shareOf({ kind: 'dds' }) };
  }
}

function jobOn(problem: Problem, options: object): Job {
  return {
    observation: simulateTrial({ problem, seed: 0, index: 0 }).observation,
    ...problem.instrument,
    prior: jobPrior(problem.prior),
    solver: { kind: 'annealing', firstNoiseLevel: 10, lastNoiseLevel: 0.01, ...options },
  };
}

function timeDraws(job: Job, count: number): Promise<{ seconds: number; draws: number[] }> {
  return withDrawer(job, BATCH, (drawer, random) => {
    const batches: Float32Array[] = [];
    const seconds = secondsOf(() => {
      while (batches.length * BATCH < count) {
        drawer.start(random);
        for (let index = 0; index < drawer.steps; index++) {
          drawer.step(random, index);
        }
        batches.push(drawer.state.position.slice());
      }
    });
    return { seconds, draws: batches.flatMap((batch) => [...batch]) };
  });
}

function totalVariance(draws: readonly number[], size: number): number {
  const means = new Float64Array(size);
  const count = draws.length / size;
  for (const [i, value] of draws.entries()) {
    means[i % size] += value / count;
  }
  return draws.reduce((sum, value, i) => sum + (value - means[i % size]) ** 2, 0) / count;
}

export async function* diffusionDraws(): AsyncIterable<Figure> {
  const job = jobOn(lowNoiseInpainting, {});
  const args = [JSON.stringify(job), DRAWS, JSON.stringify(powerGrid(10, 0.01, 200))];
  let [ours, theirs, ratio] = [Infinity, Infinity, 0];
  for (let round = 0; round < ROUNDS; round++) {
    const { seconds, draws } = await timeDraws(job, DRAWS);
    const script = join(ROOT, 'bench', 'diffusion-peer.py');
    const peer = runPeer<{ seconds: number; variances: number[] }>(script, args);
    [ours, theirs] = [Math.min(ours, seconds), Math.min(theirs, peer.seconds)];
    ratio = totalVariance(draws, peer.variances.length) / peer.variances.reduce((a, b) => a + b);
  }
  yield {
    name: '10,000 RTO draws of inpainting, speed over NumPy',
    value: theirs / ours,
    atLeast: 1,
    detail: `${rounded(ours)} s and ${rounded(theirs)} s`,
  };
  yield { name: "Their variance over NumPy's", value: ratio, atLeast: 0.95, atMost: 1.05 };
  for (const problem of problems.filter(({ name }) => !name.includes('high'))) {
    const metropolis = problem.name.includes('phase');
    const chain = { correct: 'langevin', metropolis, step: metropolis ? 0.02 : 5e-5 };
    const times: number[] = [];
    for (const options of [{}, { correct: 'map' }, chain]) {
      times.push(
        (1000 * (await timeDraws(jobOn(problem, options), 2 * BATCH)).seconds) / (2 * BATCH),
      );
    }
    const detail = `map ${rounded(times[1])}; langevin, 100 steps a level, ${rounded(times[2])}`;
    yield { name: `Milliseconds for an RTO draw, ${problem.name}`, value: times[0], detail };
  }
}
