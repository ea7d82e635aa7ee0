import { join } from 'node:path';
import {
  InputError,
  type RunOptions,
  type ValidationPlan,
  type ValidationResult,
  validate,
} from '../index.ts';
import { METRICS } from '../scoring/metrics.ts';
import { problems } from '../scoring/problems/list.ts';
import { floorsOf, type Spreads } from '../scoring/spread.ts';
import { openDisplay } from './display.ts';
import { follow } from './follow.ts';
import { table } from './table.ts';

type ValidationSummary = ValidationResult['summary'];
type ValidationRow = ValidationSummary['rows'][number];
type Flags = RunOptions & { problem?: string[]; trials?: number };

const PLAN_FILE: RegExp = /\.(ya?ml|json)$/i;
const HEADINGS: readonly string[] = [
  ...['solver', 'guarantee', 'draws', 'mean err', 'var err', 'CMD', 'MMD'],
  ...['var ratio', 'coverage', 'CPU/draw'],
];

function duration(seconds: number): string {
  const [unit, size] = seconds < 1e-3 ? ['µs', 1e-6] : seconds < 1 ? ['ms', 1e-3] : ['s', 1];
  return `${Number((seconds / size).toPrecision(2))} ${unit}`;
}

function cellsOf(spreads: Spreads): string[] {
  return METRICS.map((name) => {
    const value = spreads[name]?.average;
    if (value === undefined) {
      return '-';
    }
    return value < 1e4 ? value.toFixed(name === 'mmd' ? 4 : 3) : value.toExponential(1);
  });
}

function tableOf(rows: readonly ValidationRow[]): string[] {
  const solvers = rows.map(({ solver, guarantee, draws, scores, secondsPerDraw }) => [
    ...[solver, guarantee, String(draws), ...cellsOf(scores)],
    secondsPerDraw === null ? '-' : duration(secondsPerDraw),
  ]);
  const exact = floorsOf(rows).map((floor) => [
    '(exact draws)',
    '',
    String(floor.draws),
    ...cellsOf(floor),
  ]);
  return table([HEADINGS, ...solvers, ...exact], HEADINGS.indexOf('draws'));
}

function remarksOn({ solver, failed, warned }: ValidationRow, trials: number): string[] {
  return [
    ...(failed > 0 ? [`${solver} FAILED ${failed} of ${trials} trials, which are left out.`] : []),
    ...(warned > 0 ? [`${solver} gave warnings in ${warned} of ${trials} trials.`] : []),
  ];
}

function describe({ rows, skipped, trials, level }: ValidationSummary, out: string): string {
  const sections = problems.flatMap(({ name, summary }) => {
    const own = rows.filter(({ problem }) => problem === name);
    const lines = [
      ...(own.length > 0 ? tableOf(own) : []),
      ...own.flatMap((row) => remarksOn(row, trials)),
      ...skipped
        .filter(({ problem }) => problem === name)
        .map(({ solver, reason }) => `Skipped ${solver}. ${reason}`),
    ];
    return lines.length > 0 ? [[`${name}: ${summary}`, ...lines].join('\n  ')] : [];
  });
  const legend = [
    `Averages of ${trials} trial(s). A perfect sampler scores as the exact draws do: errors from`,
    `sampling noise alone, a variance ratio of 1 and a coverage of ${level}.`,
    `Percentiles are in ${join(out, 'scores.csv')}, and warnings and failures in trials.csv.`,
  ];
  return [...sections, legend.join('\n')].join('\n\n');
}

function planOf(names: readonly string[]): string | ValidationPlan {
  const file = names.find((name) => PLAN_FILE.test(name));
  if (file && names.length > 1) {
    throw new InputError('solvers', `${file} is a plan. Give one plan, or only solvers' kinds.`);
  }
  return file ?? { solvers: Object.fromEntries(names.map((name) => [name, {}])) };
}

export async function validateCommand(
  names: readonly string[],
  { problem, trials, set = [], ...flags }: Flags,
): Promise<void> {
  const given = Object.entries({ problems: problem, trials }).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key}=${JSON.stringify(value)}`],
  );
  const display = openDisplay();
  const running = validate(planOf(names), { ...flags, set: [...given, ...set], log: display.info });
  const summary = (await follow(running, display))?.summary;
  if (!summary) {
    return;
  }
  console.log(describe(summary, flags.out));
  process.exitCode = summary.rows.some(({ failed }) => failed > 0) ? 1 : 0;
}
