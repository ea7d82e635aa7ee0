// Makes one DPS draw of a 64² picture in a process of its own. Argument: levels.
import { run } from '../index.ts';
import { baselineJob, inScratchFolder } from './problem.ts';

const job = {
  ...baselineJob(64, 1, { chains: 1, samples: 1 }),
  range: [0, 255] as [number, number],
  prior: { kind: 'denoiser' },
  solver: { kind: 'dps', levels: Number(process.argv[2]), spacing: 'power', samples: 1, batch: 1 },
} as const;
await inScratchFolder((out) => run(job, { out, threads: 1 }).result);
console.log((process.resourceUsage().maxRSS * 1024) / 1e6);
