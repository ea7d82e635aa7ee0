// Each kernel of the main job, beside the least time that this machine could do its work in.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import asc from 'assemblyscript/asc';
import { loadJob, openJob } from '../io/job.ts';
import type { Model } from '../models/model.ts';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import { combine, leapfrog } from '../numerics/vector.ts';
import { ChainStatistics } from '../posterior/chain-statistics.ts';
import { createJobModel } from '../schedulers/job/spec.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT } from './peer.ts';
import { baselineJob } from './problem.ts';

const SIDE: number = 256;
const WORDS: number = SIDE ** 2 / 4;

/** What a kernel must do for each SIMD word of the picture. */
interface Work {
  /** Additions, on their two pipes. Multiplications have two others, and are never more. */
  readonly add?: number;
  /** A root and a division. */
  readonly root?: number;
  /** Words read or written beyond the first-level cache. */
  readonly move?: number;
}

function microsecondsOf(work: () => void): number {
  const times = Array.from({ length: 60 }, () => {
    const began = performance.now();
    for (let call = 0; call < 12; call++) {
      work();
    }
    return (1000 * (performance.now() - began)) / 12;
  });
  return Math.min(...times);
}

/** The microseconds that one of each takes, for every word of the picture. */
async function measureCeilings(arena: Arena): Promise<Required<Work>> {
  const source = readFileSync(join(ROOT, 'bench/assembly/ceilings.ts'), 'utf8');
  const { binary } = await asc.compileString(source, { optimizeLevel: 3, enable: ['simd'] });
  const { instance } = await WebAssembly.instantiate(binary as BufferSource);
  const loops = instance.exports as Record<'add' | 'root', (rounds: number, seed: number) => void>;
  const [from, to] = [0, 1].map(() => Buffer.from(arena.vector(SIDE ** 2).slice().buffer));
  return {
    add: microsecondsOf(() => loops.add(16 * WORDS, 1)) / 16,
    root: microsecondsOf(() => loops.root(WORDS, 1.1)),
    move: microsecondsOf(() => from.copy(to)) / 2,
  };
}

export async function* kernels(): AsyncGenerator<Figure> {
  const arena = new Arena();
  const ceilings = await measureCeilings(arena);
  const modelWith = async (iterations: number): Promise<Model> => {
    const job = baselineJob(SIDE, iterations, { chains: 1, samples: 1 });
    const { spec } = await loadJob(await openJob(job));
    return createJobModel(spec, arena);
  };
  const [{ operator, prior, start: x }, fine] = [await modelWith(1), await modelWith(20)];
  const [out, momentum] = [0, 1].map(() => arena.vector(SIDE ** 2));
  const random = new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena);
  const statistics = new ChainStatistics(SIDE ** 2, arena);
  const draws = Array.from({ length: 3 }, () => arena.vector(SIDE ** 2));
  for (const draw of draws) {
    random.normals(draw);
  }
  const cases: [string, Work, () => void][] = [
    ['AᵀA of a 5×5 box', { add: 16, move: 2 }, (): void => operator.normal(x, out)],
    // A real transform and its inverse: 2 × 16 levels × 11/8 additions, in four passes.
    ['A filter by FFT', { add: 44, move: 7 }, (): void => operator.resolvent?.solve(1, x, out)],
    ['TV, one iteration', { add: 8, root: 1, move: 3 }, (): void => prior.addGradient(x, 0.3, out)],
    ['TV, 20 iterations', { add: 200, root: 20 }, (): void => fine.prior.addGradient(x, 0.3, out)],
    ['Adding the data term', { add: 1, move: 3 }, (): void => combine(out, 0.5, out, 1, x)],
    ['A leap', { add: 2, move: 5 }, (): void => leapfrog(out, momentum, x, 1e-9, 1e-9)],
    // 40 integer and 22 float operations on all four pipes, which is as long as 31 additions.
    ['Normal numbers', { add: 31, root: 0.5, move: 1 }, (): void => random.normals(out)],
    // Two sums in float64, the range, the queue, and the counts on every sixth draw.
    [
      "A draw's statistics",
      { move: 20 },
      (): void => statistics.record(draws[statistics.state.draws % 3]),
    ],
  ];
  for (const [name, work, call] of cases) {
    const [bound, least] = (['add', 'root', 'move'] as const)
      .map((kind) => [kind, (work[kind] ?? 0) * ceilings[kind]] as const)
      .reduce((most, each) => (each[1] > most[1] ? each : most));
    const time = microsecondsOf(call);
    const detail = `${rounded(time)} µs against ${rounded(least)} µs, bound by ${bound}`;
    yield { name: `${name}: time over the least possible`, value: time / least, detail };
  }
  arena.release();
}
