// Where a posterior is widest, and how many independent draws a chain makes there.

import type { Job } from '../index.ts';
import { loadJob, openJob } from '../io/job.ts';
import { Arena, type Vector } from '../numerics/arena.ts';
import { RealTransform } from '../numerics/fourier/real.ts';
import { RandomStream } from '../numerics/random.ts';
import { combine, dot, scale } from '../numerics/vector.ts';
import { createJobModel, optionsIn, solverOf } from '../schedulers/job/spec.ts';
import { chainFamily, type SolverDefinition } from '../solvers/solver.ts';

const POWER_STEPS: number = 60;
/** The autocorrelations are summed until one falls below this, as in the paper. */
const CUT_OFF: number = 0.05;

/** Makes the very draws that a run of `job` would, on this thread. Nothing may be on `auto`. */
export async function replay(
  job: Job,
  visit: (draw: Vector, chain: number) => void,
): Promise<void> {
  const { spec } = await loadJob(await openJob(job));
  const { chains, burnIn, samples, thin, coupling } = optionsIn(chainFamily, spec);
  Arena.scoped((arena) => {
    const model = createJobModel(spec, arena);
    const context = { model, coupling: coupling as number | undefined, arena };
    const sampler = solverOf<SolverDefinition>(spec).create(spec.solver, context);
    for (let shard = 0; shard < chains; shard++) {
      const random = new RandomStream({ seed: spec.seed, purpose: 'chain', shard }, arena);
      const state = sampler.init(random);
      for (let taken = 1; taken <= burnIn + samples * thin; taken++) {
        random.seek(taken);
        sampler.step(state, random, taken - 1);
        if (taken > burnIn && (taken - burnIn) % thin === 0) {
          sampler.draw(state, random, (value) => visit(value, shard));
        }
      }
    }
  });
}

export function centre(draws: readonly Vector[], arena: Arena): void {
  const mean = arena.vector(draws[0].length);
  for (const [k, draw] of draws.entries()) {
    combine(mean, k / (k + 1), mean, 1 / (k + 1), draw);
  }
  for (const draw of draws) {
    combine(draw, 1, draw, -1, mean);
  }
}

function normalise(direction: Vector): Vector {
  scale(direction, dot(direction, direction) ** -0.5, direction);
  return direction;
}

/** Of the covariance of centred draws, by power iteration. */
export function leadingEigenvector(draws: readonly Vector[], arena: Arena): Vector {
  const [direction, product] = [0, 1].map(() => arena.vector(draws[0].length));
  new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena).normals(direction);
  for (let step = 0; step < POWER_STEPS; step++) {
    product.fill(0);
    for (const draw of draws) {
      combine(product, 1, product, dot(draw, direction), draw);
    }
    direction.set(normalise(product));
  }
  return direction;
}

/** The cosine along which centred square draws vary most. */
export function widestWave(draws: readonly Vector[], side: number, arena: Arena): Vector {
  const transform = new RealTransform([side, side], arena);
  const [real, imaginary, wave] = [transform.bins, transform.bins, side * side].map((length) =>
    arena.vector(length),
  );
  const power = new Float64Array(transform.bins);
  for (const draw of draws) {
    transform.forward(draw, { real, imaginary });
    for (let k = 0; k < power.length; k++) {
      power[k] += real[k] ** 2 + imaginary[k] ** 2;
    }
  }
  const widest = power.reduce((best, value, k) => (value > power[best] ? k : best), 0);
  real.fill(0)[widest] = 1;
  transform.inverse({ real, imaginary: imaginary.fill(0) }, wave);
  return normalise(wave);
}

/** The variance of some chains' values, and their effective number. */
export function mixingOf(chains: readonly (readonly number[])[]): {
  variance: number;
  ess: number;
} {
  const all = chains.flat();
  const mean = all.reduce((sum, value) => sum + value) / all.length;
  const covariance = (lag: number): number =>
    chains
      .flatMap((chain) => chain.slice(lag).map((value, i) => (value - mean) * (chain[i] - mean)))
      .reduce((sum, product) => sum + product, 0) / all.length;
  const variance = covariance(0);
  let time = 1;
  for (let lag = 1, next = covariance(1); next >= CUT_OFF * variance; next = covariance(++lag)) {
    time += (2 * next) / variance;
  }
  return { variance, ess: all.length / time };
}
