// A validation's report: a table for each problem.
import { rerunSection, table, text } from '../io/report/blocks.ts';
import type { Block, Cell, Finding, Verdict } from '../io/report/content.ts';
import { counted, figure, levelName } from '../io/report/numbers.ts';
import { GUARANTEES } from '../io/report/verdict.ts';
import { writeReport } from '../io/report/write.ts';
import { METRICS } from '../scoring/metrics.ts';
import { problems } from '../scoring/problems/list.ts';
import { floorsOf } from '../scoring/spread.ts';
import type { ValidationSummary } from './validate.ts';
import { TABLES, type ValidationRow } from './validate-scores.ts';

function averagesOf(spreads: ValidationRow['scores']): Cell[] {
  return METRICS.map((name) => spreads[name]?.average ?? null);
}

function scoreTable(rows: readonly ValidationRow[]): Block[] {
  const solvers = rows.map(
    ({ solver, guarantee, draws, scores, secondsPerDraw, failed, warned }) => [
      ...[
        solver,
        { text: guarantee, tone: GUARANTEES[guarantee].tone },
        draws,
        ...averagesOf(scores),
      ],
      ...[secondsPerDraw && 1000 * secondsPerDraw, failed || null, warned || null],
    ],
  );
  const exact = floorsOf(rows).map((floor) => [
    '(exact draws)',
    '',
    floor.draws,
    ...averagesOf(floor),
    null,
    null,
    null,
  ]);
  const scores = [
    'Mean error',
    'Variance error',
    'CMD',
    'MMD',
    'Variance ratio',
    { title: 'Coverage', isShare: true },
  ];
  return table(
    ['Solver', 'Guarantee', 'Draws', ...scores, 'CPU ms per draw', 'Failed', 'Warned'],
    [...solvers, ...exact],
  );
}

function nearest(problem: string, rows: readonly ValidationRow[]): Finding[] {
  const [best] = rows
    .flatMap(({ solver, scores: { mmd, varianceRatio } }) =>
      mmd ? [{ solver, mmd, varianceRatio }] : [],
    )
    .sort((a, b) => a.mmd.average - b.mmd.average);
  if (!best) {
    return [];
  }
  const lead = rows.length > 1 ? `${best.solver} has the least MMD, and` : `${best.solver} has`;
  const ratio = figure(best.varianceRatio?.average, 3);
  return [{ topic: problem, tone: 'plain', text: `${lead} ${ratio} times the true variance.` }];
}

function verdictOf({ rows }: ValidationSummary): Verdict {
  const total = (key: 'done' | 'failed' | 'warned'): number =>
    rows.reduce((sum, row) => sum + row[key], 0);
  const [failed, warned] = [total('failed'), total('warned')];
  const [solvers, names] = (['solver', 'problem'] as const).map(
    (key) => new Set(rows.map((row) => row[key])),
  );
  const scored = `${counted(solvers.size, 'solver')} scored on ${counted(names.size, 'problem')}`;
  return {
    tone: failed > 0 ? 'bad' : warned > 0 ? 'caution' : 'plain',
    headline: failed > 0 ? `${scored}, and ${counted(failed, 'trial')} failed` : scored,
    findings: [...names].flatMap((name) =>
      nearest(
        name,
        rows.filter(({ problem }) => problem === name),
      ),
    ),
    advice: [
      ...(failed + warned > 0
        ? [
            `Read the failures and warnings in ${TABLES.trials}. The averages leave out failed trials.`,
          ]
        : []),
      'Compare each solver with the exact draws below it, whose errors are sampling noise alone. A variance ratio under 1 means error bars that are too narrow.',
    ],
  };
}

export function writeValidationReport(
  out: string,
  planFile: string,
  summary: ValidationSummary,
): void {
  const { rows, skipped, trials, level } = summary;
  const sections = problems.map(({ name, summary: about }) => {
    const blocks = [
      ...scoreTable(rows.filter(({ problem }) => problem === name)),
      ...table(
        ['Skipped', 'Why'],
        skipped
          .filter(({ problem }) => problem === name)
          .map(({ solver, reason }) => [solver, reason]),
      ),
    ];
    return {
      title: name,
      blocks: blocks.length > 0 ? [...text(`The observation is ${about}.`), ...blocks] : [],
    };
  });
  writeReport(out, {
    title: 'Validation',
    subtitle: `Known posteriors · averages of ${counted(trials, 'trial')} · ${levelName(level)} intervals`,
    verdict: verdictOf(summary),
    sections: [...sections, rerunSection(out, 'validate', planFile)],
  });
}
