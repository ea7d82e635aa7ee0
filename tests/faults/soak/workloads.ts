// The soak's jobs. Each has a seed of its own, so the cluster has never seen it before.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { run, runDataset, train } from '../../../index.ts';
import { chainJob, picture } from '../../cluster/jobs.ts';
import { writeFiles } from '../../support/command.ts';
import { TINY_RECIPE } from '../../support/training.ts';

const MIXTURE = {
  kind: 'mixture',
  means: [
    [2, 2],
    [-2, -2],
  ],
  covariances: [1, 1],
};

/** By name, what writes a job's files in `folder`, and gives the function that starts it. */
export const WORKLOADS = {
  'chains with estimation'(seed) {
    const job = {
      ...chainJob(100, seed),
      observation: picture(32, seed),
      prior: { kind: 'tv', weight: 'auto' },
      estimation: { chains: 2, warmUp: 20, iterations: 100 },
    };
    return (options) => run(job, options);
  },

  'draws with the network'(seed) {
    const { shape, data } = picture(16, seed);
    const job = {
      seed,
      observation: { shape, data: data.map((value) => (value + 1) / 3) },
      noise: { kind: 'gaussian', sigma: 0.1 },
      prior: { kind: 'denoiser' },
      solver: { kind: 'diffpir', samples: 6, levels: 10 },
    };
    return (options) => run(job, options);
  },

  'an ensemble'(seed) {
    const job = {
      seed,
      observation: [0.5],
      operator: { kind: 'matrix', matrix: [[1, 0]] },
      noise: { kind: 'gaussian', sigma: 0.5 },
      prior: MIXTURE,
      solver: { kind: 'tds', particles: 512, levels: 60 },
    };
    return (options) => run(job, options);
  },

  training: (seed) => (options) => train({ ...TINY_RECIPE, seed, steps: 20 }, options),

  'a dataset'(seed, folder) {
    const observation = join(folder, 'in');
    mkdirSync(observation);
    const files = [0, 1, 2, 3].map((index) => [`${index}.npy`, picture(12, seed + index)]);
    writeFiles(observation, Object.fromEntries(files));
    return (options) => runDataset({ ...chainJob(40, seed), observation }, options);
  },
};
