import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { loadJob, openJob } from '../io/job.ts';
import { ChainScheduler } from '../schedulers/chains.ts';
import { packJob } from '../schedulers/job/packed.ts';
import { executeTask } from '../schedulers/tasks/list.ts';
import { BlobFolder } from '../storage/blob-folder.ts';
import { BASELINE } from './cameraman.ts';
import { type Figure, median, rounded } from './figure.ts';
import { runPeer, sharedPath } from './peer.ts';
import { baselineJob, inScratchFolder } from './problem.ts';

const STAGES: number = 15;
const ROUNDS: number = 5;

/** Milliseconds per gradient in the real task, statistics included: like the baseline, a median over draws. */
function timeGradient(side: number, iterations: number, samples: number): Promise<number> {
  return inScratchFolder(async (folder) => {
    const { spec } = await loadJob(
      await openJob(baselineJob(side, iterations, { chains: 1, samples })),
    );
    const blobs = new BlobFolder(folder);
    const scheduler = new ChainScheduler(packJob(spec, blobs));
    const times: number[] = [];
    const proceed = (): boolean => times.push(performance.now()) > 0;
    while (times.length === 0) {
      const [task] = scheduler.ready();
      const report = await executeTask(task, { blobs, proceed });
      if (report.status !== 'done') {
        throw new Error(JSON.stringify(report));
      }
      scheduler.accept(task, report.result);
    }
    return median(times.slice(1).map((time, i) => time - times[i])) / STAGES;
  });
}

function wholeRun(threads: number, samples: number): { seconds: number; megabytes: number } {
  const script = fileURLToPath(new URL('whole-run.js', import.meta.url));
  return JSON.parse(
    execFileSync(process.execPath, [script, `${threads}`, `${samples}`], { encoding: 'utf8' }),
  );
}

export async function* sampling(): AsyncGenerator<Figure> {
  const baseline = sharedPath(BASELINE);
  for (const [iterations, atLeast] of [
    [20, 3],
    [3, 2.5],
  ]) {
    // In turns, so that a machine whose speed drifts treats both alike.
    const rounds: { peer: number; ours: number }[] = [];
    while (rounds.length < ROUNDS) {
      const peer = runPeer<{ msPerGradient: number }>(baseline, [
        256,
        12,
        iterations,
      ]).msPerGradient;
      rounds.push({ peer, ours: await timeGradient(256, iterations, 40) });
    }
    const ours = median(rounds.map((round) => round.ours));
    yield {
      name: `SK-ROCK gradient, ${iterations} prox iterations: times NumPy`,
      value: median(rounds.map((round) => round.peer / round.ours)),
      atLeast,
      detail: `${rounded(ours)} ms against ${rounded(median(rounds.map(({ peer }) => peer)))} ms`,
    };
    const large = await timeGradient(1024, iterations, iterations > 3 ? 12 : 30);
    yield {
      name: '  time per pixel at 1024² over 256²',
      value: large / ours / 16,
      atMost: 1.5,
      detail: `${rounded(large)} ms`,
    };
  }
  const [one, two, short] = [wholeRun(1, 2000), wholeRun(2, 2000), wholeRun(2, 200)];
  const detail = `${rounded(one.seconds)} s against ${rounded(two.seconds)} s, start to finish`;
  yield { name: 'Two threads over one', value: one.seconds / two.seconds, atLeast: 1.8, detail };
  yield { name: 'Peak MB, 256², 4 chains of 200 draws', value: short.megabytes, atMost: 400 };
  yield { name: '  of 2,000 draws', value: two.megabytes, atMost: 400 };
}
