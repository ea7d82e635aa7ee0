import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../../index.ts';
import { blobIdOf } from '../../storage/blob-folder.ts';
import { encodeBlob } from '../../storage/blob-format.ts';
import { arraysIn } from '../support/command.ts';
import { scratchFolder } from '../support/jobs.ts';

export function picture(side, phase = 0) {
  const data = Float32Array.from(
    { length: side * side },
    (_, i) => Math.sin(i / 7 + phase) + (i % side > side / 2 ? 1 : 0),
  );
  return { shape: [side, side], data };
}

/** About a millisecond a step. Its checkpoints are too large to travel inline. */
export function chainJob(samples, seed = 1) {
  return {
    seed,
    observation: picture(48),
    noise: { kind: 'gaussian', sigma: 0.2 },
    prior: { kind: 'tv', weight: 3 },
    solver: { kind: 'skrock', chains: 2, burnIn: 10, samples, stages: 10 },
  };
}

/** For simulated nodes: `chains × samples` tasks of one step each. */
export function waitingJob(seed, chains, samples, side = 2) {
  const observation = Array.from({ length: side }, () => Array(side).fill(1));
  const { noise, prior } = chainJob(0);
  return {
    seed,
    observation,
    noise,
    prior,
    solver: { kind: 'myula', chains, burnIn: 0, samples, thin: 1 },
  };
}

export async function submitJson(client, job, group = '') {
  return (await client.submit({ job: { spec: job, arrays: {} }, blobs: new Map(), group })).id;
}

export function ending(client, id) {
  return client.watch(id, () => true);
}

/** Starts a run. `arrays` resolves to the hashes of its result files. */
export function runTo(job, options = {}) {
  const out = join(scratchFolder(), 'out');
  const running = run(job, { out, ...options });
  return { ...running, out, arrays: running.result.then(() => arraysIn(out)) };
}

/** The hashes of the arrays and models under a run's folder, by path. */
export function resultsIn(out) {
  const names = readdirSync(out, { recursive: true }).filter((name) => /\.(npy|onnx)$/.test(name));
  expect(names).not.toEqual([]);
  const hashOf = (name) =>
    createHash('sha256')
      .update(readFileSync(join(out, name)))
      .digest('hex');
  return Object.fromEntries(names.map((name) => [name, hashOf(name)]));
}

export function parcelOf(spec, observation) {
  const id = blobIdOf(observation);
  return {
    job: { spec, arrays: { observation: id } },
    blobs: new Map([[id, encodeBlob(observation)]]),
  };
}
