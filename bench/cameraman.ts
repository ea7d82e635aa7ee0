// The deblurring problem of Pereyra, Vargas-Mieles and Zygalakis (2023), from the command to the report.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, type Summary, simulate } from '../index.ts';
import { writeArray } from '../io/arrays/write.ts';
import { type Figure, median, rounded } from './figure.ts';
import { ROOT, runPeer, sharedPath } from './peer.ts';
import { inScratchFolder } from './problem.ts';

export const BASELINE: string = 'baselines/skrock_tv.py';
/** σ² = 0.335 */
export const SIGMA: number = 0.5788;
const BUDGET_GRADIENTS: number = 3000;
const ROUNDS: number = 3;

export function cameraman(): Omit<Job, 'observation'> {
  return {
    truth: sharedPath('data/images/cameraman.png'),
    operator: { kind: 'blur', kernel: { kind: 'box', size: 5 }, boundary: 'periodic' },
    noise: { kind: 'gaussian', sigma: SIGMA },
  };
}

function timeCommand(job: string, out: string): { seconds: number; summary: Summary } {
  const command = [join(ROOT, 'dist/cli/main.js'), 'run', job, '--out', out, '--threads', '2'];
  const began = performance.now();
  execFileSync(process.execPath, command, { stdio: 'ignore' });
  const seconds = (performance.now() - began) / 1000;
  return { seconds, summary: JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8')) };
}

export async function* mainJob(): AsyncGenerator<Figure> {
  const rounds = await inScratchFolder(async (folder) => {
    const job = join(folder, 'job.json');
    await writeArray(join(folder, 'blurred.npy'), await simulate(cameraman()), 'observation');
    const prior = { kind: 'tv', weight: 'auto' };
    writeFileSync(job, JSON.stringify({ ...cameraman(), observation: 'blurred.npy', prior }));
    return Array.from({ length: ROUNDS }, (_, round) => {
      const { msPerGradient } = runPeer<{ msPerGradient: number }>(sharedPath(BASELINE), []);
      const budget = (BUDGET_GRADIENTS * msPerGradient) / 1000;
      return { budget, ...timeCommand(job, join(folder, `${round}`)) };
    });
  });
  const [seconds, budget] = (['seconds', 'budget'] as const).map((key) =>
    rounded(median(rounds.map((round) => round[key]))),
  );
  yield {
    name: "The whole job on two threads, over 3,000 of NumPy's gradients",
    value: median(rounds.map((round) => round.seconds / round.budget)),
    atMost: 1,
    detail: `${seconds} s against ${budget} s`,
  };
  const { metrics, parameters, diagnostics } = rounds[0].summary;
  yield {
    name: '  its PSNR',
    value: Number(metrics?.psnr),
    atLeast: 31.7,
    detail: `weight ${rounded(Number(parameters.weight))}, converged: ${diagnostics?.converged}`,
  };
}
