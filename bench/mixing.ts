// Effective samples along the slowest direction of the cameraman's posterior.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, run, simulate, type Tensor } from '../index.ts';
import { readArray } from '../io/arrays/read.ts';
import { writeArray } from '../io/arrays/write.ts';
import { Arena, type Vector } from '../numerics/arena.ts';
import { dot } from '../numerics/vector.ts';
import { stabilityLength } from '../solvers/langevin/chebyshev.ts';
import { BASELINE, cameraman, SIGMA } from './cameraman.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT, runPeer, sharedPath } from './peer.ts';
import { inScratchFolder } from './problem.ts';
import { centre, leadingEigenvector, mixingOf, replay, widestWave } from './slow-directions.ts';

const SIDE: number = 256;
const WEIGHT: number = 0.044;
/** The pilot and the reference take a quarter of an hour, so they are kept here. */
const KEPT: string = join(ROOT, 'out', 'bench');
const DIRECTIONS: string = join(KEPT, 'slow-directions.npy');
const NAMES: readonly string[] = ['leading eigenvector', 'widest Fourier mode'];

async function problem(): Promise<Job & { observation: Tensor }> {
  const prior = { kind: 'tv', weight: WEIGHT } as const;
  return { ...cameraman(), observation: await simulate(cameraman()), prior };
}

/** From a pilot run of its own seed. A direction fitted to a chain would make that chain look slow. */
async function slowDirections(arena: Arena): Promise<Vector[]> {
  if (!existsSync(DIRECTIONS)) {
    const scratch = new Arena();
    const draws: Vector[] = [];
    const solver = { kind: 'uhmc', chains: 1, samples: 8000, thin: 2 } as const;
    await replay({ ...(await problem()), seed: 1, solver }, (x) => draws.push(scratch.copyOf(x)));
    centre(draws, scratch);
    const found = [leadingEigenvector(draws, scratch), widestWave(draws, SIDE, scratch)];
    const data = Float32Array.from(found.flatMap((direction) => [...direction]));
    scratch.release();
    mkdirSync(KEPT, { recursive: true });
    await writeArray(DIRECTIONS, { shape: [found.length, SIDE ** 2], data }, 'directions');
  }
  const { data } = await readArray(DIRECTIONS, 'directions');
  return NAMES.map((_, k) => arena.copyOf(data.subarray(k * SIDE ** 2, (k + 1) * SIDE ** 2)));
}

/** Along each of the slow directions. */
async function mixingAlong(job: Job): Promise<ReturnType<typeof mixingOf>[]> {
  const arena = new Arena();
  const directions = await slowDirections(arena);
  const traces = directions.map((): number[][] => []);
  await replay(job, (draw, chain) => {
    for (const [k, direction] of directions.entries()) {
      traces[k][chain] ??= [];
      traces[k][chain].push(dot(draw, direction));
    }
  });
  arena.release();
  return traces.map(mixingOf);
}

/** The standard deviations of a long run of the exact sampler, with a finer prox. */
async function referenceMap(job: Job): Promise<Float32Array> {
  const out = join(KEPT, 'reference');
  if (!existsSync(join(out, 'std.npy'))) {
    const prior = { kind: 'tv', weight: WEIGHT, iterations: 2 } as const;
    const solver = { kind: 'mala', chains: 2, burnIn: 10_000, samples: 10_000, thin: 20 } as const;
    await run({ ...job, prior, solver }, { out }).result;
  }
  return Float32Array.from((await readArray(join(out, 'std.npy'), 'reference')).data);
}

/** Ours is timed from the call to the report, and the peer over its kept draws alone. */
export async function* mixingSpeed(): AsyncGenerator<Figure> {
  const job = await problem();
  const reference = await referenceMap(job);
  const ours = await mixingAlong(job);
  const { peer, seconds, std } = await inScratchFolder(async (folder) => {
    const observation = join(folder, 'blurred.npy');
    await writeArray(observation, job.observation, 'observation');
    const timed = runPeer<{ seconds: number; projections: number[][] }>(
      join(ROOT, 'bench/mixing-peer.py'),
      [sharedPath(BASELINE), observation, DIRECTIONS, SIGMA, WEIGHT, 100, 2000],
    );
    const began = performance.now();
    const { maps } = await run(job, { out: join(folder, 'run'), threads: 1 }).result;
    return { peer: timed, seconds: (performance.now() - began) / 1000, std: maps.std?.data ?? [] };
  });
  for (const [k, name] of NAMES.entries()) {
    const { ess, variance } = ours[k];
    const theirs = mixingOf([peer.projections[k]]).ess;
    yield {
      name: `ESS a second over NumPy's, ${name}`,
      value: ess / seconds / (theirs / peer.seconds),
      atLeast: 10,
      detail:
        `${rounded(ess)} in ${rounded(seconds)} s against ${rounded(theirs)} in ` +
        `${rounded(peer.seconds)} s; variance ${rounded(variance)}`,
    };
  }
  const errors = reference.map((exact, i) => std[i] / exact - 1);
  const meanOfPower = (power: number): number =>
    errors.reduce((sum, error) => sum + error ** power, 0) / errors.length;
  yield {
    name: "Standard deviations against MALA's: % root mean square",
    value: 100 * Math.sqrt(meanOfPower(2)),
    atMost: 5,
    detail: `mean ${rounded(100 * meanOfPower(1))}%`,
  };
}

/** Table 3 of Pereyra et al. (2023), at the steps of their Table 2: 15,000 draws of 15 gradients. */
export async function* mixingTable(): AsyncGenerator<Figure> {
  const job = await problem();
  const [stages, coupling] = [15, 0.48];
  const plain = SIGMA ** 2 / 2;
  const split = 1 / (1 / (coupling + SIGMA ** 2) + 1 / SIGMA ** 2);
  const long = { chains: 1, burnIn: 200, samples: 15_000 };
  const short = { ...long, burnIn: 1000 * stages, thin: stages };
  const rows: [NonNullable<Job['solver']>, number | undefined][] = [
    [{ kind: 'myula', ...short, step: plain }, 46],
    [{ kind: 'sgs', ...short, step: split, coupling }, 49],
    [{ kind: 'ls-myula', ...short, step: split, coupling }, 54],
    [{ kind: 'skrock', ...long, stages, step: stabilityLength(stages) * plain }, 1175],
    [{ kind: 'ls-skrock', ...long, stages, step: stabilityLength(stages) * split, coupling }, 1604],
    [{ kind: 'uhmc', ...long, leaps: stages }, undefined],
  ];
  for (const [solver, published] of rows) {
    const [leading, wave] = await mixingAlong({ ...job, solver });
    yield {
      name: `ESS of ${solver.kind}, ${NAMES[0]}`,
      value: leading.ess,
      detail: `${NAMES[1]}: ${rounded(wave.ess)}; the paper: ${published ?? 'none'}`,
    };
  }
}
