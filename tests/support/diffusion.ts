import { expect } from 'vitest';
import { loadJob, openJob } from '../../io/job.ts';
import { Arena } from '../../numerics/arena.ts';
import { createJobModel, solverOf } from '../../schedulers/job/spec.ts';
import { Setting } from '../../solvers/diffusion/loop.ts';
import { modelOf } from './jobs.ts';
import { streamOf } from './vectors.ts';

/** The papers' own scale, on which pictures run from −1 to 1. */
export const PAPER = { centre: 0, spread: 1 };

/** Prior N(0, I). The first coordinate is observed as 1, and the second not at all. */
export function unitProblem(sigma) {
  return {
    observation: [1],
    operator: { kind: 'matrix', matrix: [[1, 0]] },
    noise: { sigma },
    prior: { kind: 'gaussian', std: 1 },
  };
}

/** A correlated Gaussian, seen in its first coordinate. */
export function correlatedProblem(sigma) {
  const covariance = [
    [0.25, 0.2],
    [0.2, 0.25],
  ];
  return {
    observation: [0.7],
    operator: { kind: 'matrix', matrix: [[1, 0]] },
    noise: { sigma },
    prior: { kind: 'mixture', means: [[0.2, -0.1]], covariances: [covariance] },
  };
}

export const NOISELESS = 1e-9;

/** Two modes at ±(0.5, 0.5), with x₁ = 0.1 known. In truth P(x₂ > 0) = 0.728. */
export const TWO_MODES = {
  ...correlatedProblem(NOISELESS),
  observation: [0.1],
  prior: {
    kind: 'mixture',
    means: [
      [0.5, 0.5],
      [-0.5, -0.5],
    ],
    covariances: [0.09, 0.09],
  },
};

export async function settingOf(job, count, arena) {
  const { spec, model } = await modelOf(job, arena);
  return new Setting({ model, count, arena, spec }, spec.solver);
}

/** One batch of a job's draws, on this thread. `withSpec: false` leaves out the kernels that need it. */
export async function drawsOf(job, count, { random, withSpec = true, watch } = {}) {
  const { spec } = await loadJob(await openJob(job));
  return Arena.scoped((arena) => {
    const model = createJobModel(spec, arena);
    watch?.(model);
    const context = { model, count, arena, spec: withSpec ? spec : undefined };
    const drawer = solverOf(spec).create(spec.solver, context);
    const stream = random ?? streamOf(arena);
    drawer.start(stream);
    for (let index = 0; index < drawer.steps; index++) {
      drawer.step(stream, index);
    }
    const { size } = model;
    const all = drawer.state.position.slice();
    return Array.from({ length: count }, (_, j) => all.subarray(j * size, (j + 1) * size));
  });
}

export const SILENCE = { normals: (out) => out.fill(0) };

function lawAbout(mean, draws, divisor) {
  const covariance = mean.map((_, i) =>
    mean.map(
      (_, j) => draws.reduce((s, x) => s + (x[i] - mean[i]) * (x[j] - mean[j]), 0) / divisor,
    ),
  );
  const variance = mean.map((_, i) => covariance[i][i]);
  return { mean, covariance, variance, std: variance.map(Math.sqrt) };
}

export function momentsOf(draws) {
  const mean = Array.from(draws[0], (_, i) => draws.reduce((s, x) => s + x[i], 0) / draws.length);
  return lawAbout(mean, draws, draws.length - 1);
}

/**
 * The exact law of a small job's draws, where they are linear in the random numbers. Draw 0 gets
 * zeros, and each other draw a single non-zero, so that it shows one number's share of the variance.
 */
export async function exactLaw(job) {
  const IMPULSE = 100;
  let numbers = 0;
  const counter = {
    normals(out) {
      numbers += out.fill(0).length / 4;
    },
  };
  await drawsOf(job, 1, { random: counter });
  const lanes = 4 * Math.ceil((numbers + 1) / 4);
  let draw = 1;
  const impulses = {
    normals(out) {
      const width = out.fill(0).length / lanes;
      for (let i = 0; i < width; i++, draw++) {
        out[((draw >> 2) * width + i) * 4 + (draw & 3)] = IMPULSE;
      }
    },
  };
  const draws = await drawsOf(job, lanes, { random: impulses });
  return lawAbout(Array.from(draws[0]), draws, IMPULSE ** 2);
}

export function expectNear(found, wanted, tolerance) {
  const values = Array.from(found);
  const worst = Math.max(...wanted.map((value, i) => Math.abs(values[i] - value)));
  expect(values).toHaveLength(wanted.length);
  expect(worst, `${values} against ${wanted}`).toBeLessThanOrEqual(tolerance);
}

/** Each coordinate's mean and variance, within four standard errors of a Gaussian sample. */
export function expectMoments(draws, means, variances) {
  const { mean, variance } = momentsOf(draws);
  for (const [i, truth] of variances.entries()) {
    expectNear([mean[i]], [means[i]], 4 * Math.sqrt(truth / draws.length));
    expectNear([variance[i]], [truth], 4 * truth * Math.sqrt(2 / draws.length));
  }
}

/** The levels at which a job calls a small Gaussian prior's denoiser. */
export async function levelsCalled(job) {
  const levels = [];
  function watch({ prior }) {
    const { denoise } = prior.denoiser;
    // Without its components the prior is called as a network is.
    prior.components = undefined;
    prior.denoiser.denoise = (x, level, out) => {
      levels.push(level);
      denoise(x, level, out);
    };
  }
  await drawsOf(job, 1, { watch });
  // One call, under overwhelming noise, may have looked for the prior's mean.
  return levels.filter((level) => level < 1e5);
}
