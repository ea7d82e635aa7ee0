// One short job in a process of its own. Arguments: the kernel's kind, the draws, then the shape.
import { loadJob, openJob } from '../io/job.ts';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import { countOf, type Tensor } from '../numerics/tensor.ts';
import { ChainScheduler } from '../schedulers/chains.ts';
import { packJob } from '../schedulers/job/packed.ts';
import { executeTask } from '../schedulers/tasks/list.ts';
import { BlobFolder } from '../storage/blob-folder.ts';
import { median } from './figure.ts';
import { inScratchFolder } from './problem.ts';

export type SizedRun = {
  /** CPU time of one draw, statistics included: the median. */
  readonly nanosecondsPerVoxel: number;
  /** The peak, over what the process held before it had a job. */
  readonly bytesPerVoxel: number;
};

function noiseOf(shape: readonly number[]): Tensor {
  return Arena.scoped((arena) => {
    const values = arena.vector(countOf(shape));
    new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena).normals(values);
    return { shape, data: values.map((value) => 100 + 10 * value) };
  });
}

function cpuNanoseconds(): number {
  const { user, system } = process.cpuUsage();
  return 1000 * (user + system);
}

const [kind, ...numbers] = process.argv.slice(2);
const [samples, ...shape] = numbers.map(Number);
const before = process.memoryUsage.rss();
// A measured kernel has no structure, and goes through the FFT.
const kernel =
  kind === 'measured' ? noiseOf(shape.map(() => 15)) : { kind: 'box' as const, size: 5 };
const times: number[] = [];
await inScratchFolder(async (folder) => {
  const { spec } = await loadJob(
    await openJob({
      observation: noiseOf(shape),
      operator: { kind: 'blur', kernel, boundary: 'periodic' },
      noise: { kind: 'gaussian', sigma: 0.58 },
      prior: { kind: 'tv', weight: 0.044 },
      solver: { kind: 'skrock', stages: 15, chains: 1, burnIn: 0, samples },
    }),
  );
  const blobs = new BlobFolder(folder);
  const scheduler = new ChainScheduler(packJob(spec, blobs));
  const proceed = (): boolean => times.push(cpuNanoseconds()) > 0;
  while (!scheduler.outcome()) {
    const [task] = scheduler.ready();
    const report = await executeTask(task, { blobs, proceed });
    if (report.status !== 'done') {
      throw new Error(JSON.stringify(report));
    }
    scheduler.accept(task, report.result);
  }
});
const draws = times.slice(1, samples).map((time, i) => time - times[i]);
const result: SizedRun = {
  nanosecondsPerVoxel: median(draws) / countOf(shape),
  bytesPerVoxel: (process.resourceUsage().maxRSS * 1024 - before) / countOf(shape),
};
console.log(JSON.stringify(result));
