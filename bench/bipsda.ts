// Tables 2 to 5 of Scope Crafts and Villa (2025) by `validate`, and an exact sampler on the hardest.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ValidationPlan, type ValidationResult, validate } from '../index.ts';
import { readAnswer } from '../library/validate-trials.ts';
import { average } from '../scoring/algebra.ts';
import { answerOf, momentsOf, scorer } from '../scoring/metrics.ts';
import { UNKNOWNS } from '../scoring/prior.ts';
import type { Problem } from '../scoring/problem.ts';
import { problems } from '../scoring/problems/list.ts';
import { type Spreads, spreadsOf } from '../scoring/spread.ts';
import { exactDraws } from '../scoring/trial.ts';
import { PUBLISHED } from './bipsda-published.ts';
import { type Figure, rounded } from './figure.ts';

const PAPER_DRAWS: number = 10_000;
const DENOISERS = { tu: 'tweedie', tc: 'tweedie-covariance', ode: 'ode' } as const;
const ERRORS = ['meanError', 'varianceError'] as const;

export interface Table {
  readonly problem: string;
  readonly trials: number;
  /** In each trial, by the correction's name in the paper. One that is left out is not run. */
  readonly draws: { readonly lang?: number; readonly map?: number; readonly rto?: number };
  readonly langevin: object;
  /** The paper's 0, in the problem's unknowns. */
  readonly centre?: number;
  /** Set where the figures depend on which local minimum an optimiser finds, and so have no target. */
  readonly isLoose?: boolean;
}

/** The paper's settings. The costlier a draw and the larger its row's error, the fewer are made. */
export const TABLES: readonly Table[] = [
  {
    problem: 'inpainting-low-noise',
    trials: 10,
    draws: { lang: 1024, map: 4096, rto: 4096 },
    langevin: { iterations: 100, step: 5e-5 },
  },
  {
    problem: 'inpainting-high-noise',
    trials: 20,
    draws: { lang: 128, map: 1024, rto: 1024 },
    langevin: { iterations: 100, step: 5e-5 },
  },
  {
    problem: 'xray',
    trials: 10,
    draws: { lang: 256, map: 1024, rto: 1024 },
    langevin: { iterations: 1000, step: 5e-5 },
    centre: 10,
  },
  {
    problem: 'phase-retrieval',
    trials: 20,
    draws: { lang: 128, map: 512, rto: 512 },
    // Their h = 0.2 is √(2·step). Their text says 1,000 steps, and their code takes 500.
    langevin: { iterations: 500, step: 0.02, metropolis: true },
    isLoose: true,
  },
];

/** The moves and the share were chosen on the trials of the seed 100. */
const TEMPERED = {
  kind: 'tempered-smc',
  particles: 32_768,
  iterations: 10,
  essShare: 0.8,
} as const;

/** Runs a plan. Its trials' folders must last until its figures are taken. */
export type Runner = (plan: ValidationPlan) => Promise<ValidationResult>;

function planOf({ problem, trials, draws, langevin, centre = 0 }: Table): ValidationPlan {
  const solvers = Object.entries(draws).flatMap(([name, samples]) => {
    const correction =
      name === 'lang' ? { correct: 'langevin', batch: 64, ...langevin } : { correct: name };
    return Object.entries(DENOISERS).map(([short, denoise]) => [
      `${name}-${short}`,
      { denoise, samples, ...correction },
    ]);
  });
  return {
    problems: [problem],
    trials,
    solver: { kind: 'annealing', firstNoiseLevel: 10, lastNoiseLevel: 0.01, centre, shards: 1 },
    solvers: Object.fromEntries(solvers),
  };
}

/** What having fewer draws than the paper adds to the expected squares of the two errors. */
async function extraNoise(folder: string): Promise<number[]> {
  const { draws = new Float32Array() } = await readAnswer(folder);
  const [, variances, , fourths] = momentsOf(draws);
  const share = Math.max(0, UNKNOWNS / draws.length - 1 / PAPER_DRAWS);
  return [variances, fourths.map((fourth, i) => fourth - variances[i] ** 2)].map(
    (terms) => share * UNKNOWNS * average(terms),
  );
}

/**
 * The two errors, against the paper's 10th and 90th percentiles. Sampling noise can only raise an
 * error's expectation, and by Jensen's inequality at most in quadrature, so it moves the upper bound
 * alone. Both bounds then allow two standard errors of our average over trials.
 */
function figuresOf(
  problem: string,
  method: string,
  scores: Spreads,
  noise: readonly number[] | undefined,
): Figure[] {
  const published = PUBLISHED[problem][method];
  const [cmd, mmd] = [scores.cmd, scores.mmd].map((one) => rounded(one?.average ?? Number.NaN));
  const others = [`CMD ${cmd}, paper ${published[2]}`, `MMD ${mmd}, paper ${published[3]}`];
  return ERRORS.map((name, k) => {
    const [typical, low, high] = published[k as 0 | 1];
    const value = scores[name]?.average ?? Number.NaN;
    const error = scores[name]?.standardError ?? 0;
    const figure = { name: `${problem} ${method} ${name}`, value };
    const paper = `± ${rounded(error)}; paper ${typical} (${low}, ${high})`;
    if (!noise) {
      return { ...figure, detail: `${paper}; ${others[k]}` };
    }
    const atLeast = rounded(Math.max(0, low - 2 * error));
    const atMost = rounded(Math.sqrt(high ** 2 + noise[k]) + 2 * error);
    return { ...figure, atLeast, atMost, detail: `${paper}; at most ${atMost}; ${others[k]}` };
  });
}

export async function* reproduce(table: Table, run: Runner): AsyncIterable<Figure> {
  const { summary, trials } = await run(planOf(table));
  for (const { solver, scores, failed } of summary.rows) {
    if (failed > 0) {
      yield { name: `${table.problem} ${solver} failed trials`, value: failed, atMost: 0 };
    }
    const own = trials.filter((trial) => trial.solver === solver && trial.status === 'done');
    const each = await Promise.all(own.map(({ folder }) => extraNoise(folder)));
    const noise = ERRORS.map((_, k) => average(each.map((both) => both[k])));
    yield* figuresOf(table.problem, solver, scores, table.isLoose ? undefined : noise);
  }
}

/** The paper's last row: one set of exact draws against another. */
function referenceFigures(problem: Problem, trials: number): Figure[] {
  const scores = Array.from({ length: trials }, (_, index) => {
    const [first, second] = [0, 1].map((set) =>
      exactDraws({ problem, seed: 0, index }, PAPER_DRAWS, set),
    );
    return scorer(first, problem)(answerOf(second, 0.9));
  });
  return figuresOf(problem.name, 'reference', spreadsOf(scores), [0, 0]);
}

async function beyondThePaper(run: Runner): Promise<Figure> {
  const { summary } = await run({ problems: ['phase-retrieval'], trials: 20, solver: TEMPERED });
  const [{ scores, failed }] = summary.rows;
  return {
    name: 'phase-retrieval tempered-smc meanError',
    value: failed > 0 ? Number.NaN : (scores.meanError?.average ?? Number.NaN),
    atMost: 0.5,
    detail: `± ${rounded(scores.meanError?.standardError ?? 0)}; the paper's best is 1.9`,
  };
}

export async function* bipsda(): AsyncIterable<Figure> {
  const out = mkdtempSync(join(tmpdir(), 'posteriori-bipsda-'));
  const run: Runner = (plan) => validate(plan, { out }).result;
  try {
    for (const [k, table] of TABLES.entries()) {
      yield* reproduce(table, run);
      yield* referenceFigures(problems[k], table.trials);
    }
    yield await beyondThePaper(run);
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}
