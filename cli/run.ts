import { join } from 'node:path';
import type { DatasetResult, RunOptions, Summary } from '../index.ts';
import { runAny } from '../library/run.ts';
import { openDisplay } from './display.ts';
import { follow } from './follow.ts';

const LONGEST_LIST: number = 16;

function figure(value: unknown): string {
  if (Array.isArray(value)) {
    return value.length > LONGEST_LIST
      ? `(${value.length} values, in summary.json)`
      : `[${value.map(figure).join(', ')}]`;
  }
  return typeof value === 'number' ? String(Number(value.toPrecision(4))) : 'undefined';
}

function figures(values: object): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => `${name} ${figure(value)}`).join(', ');
}

function verdictOf({ converged }: Summary['diagnostics']): string {
  if (converged === undefined) {
    return 'Done';
  }
  return converged === null ? 'Convergence unknown' : converged ? 'Converged' : 'NOT converged';
}

/** For chains, the two figures that the verdict rests on. For the rest, every single number. */
function headline(diagnostics: Summary['diagnostics']): string {
  const { rhatHigh, essLow } = diagnostics;
  if (rhatHigh !== undefined) {
    return `${figures({ 'R-hat': rhatHigh, ESS: essLow })} (worst 1% of pixels)`;
  }
  const numbers = Object.entries(diagnostics).filter(([, value]) => typeof value === 'number');
  return figures(Object.fromEntries(numbers)) || 'none';
}

function describe(summary: Summary, out: string): string {
  const { solver, draws, parameters, diagnostics, metrics, logEvidence, logEvidenceError } =
    summary;
  const errorBar = typeof logEvidenceError === 'number' ? ` ± ${figure(logEvidenceError)}` : '';
  return [
    `${verdictOf(diagnostics)}: ${solver.guarantee === 'point' ? 'one estimate' : `${draws} draws`} by ${solver.kind} (${solver.guarantee})`,
    `  parameters   ${figures(parameters) || 'none'}`,
    `  diagnostics  ${headline(diagnostics)}`,
    ...(logEvidence === null ? [] : [`  log evidence ${logEvidence.toFixed(3)}${errorBar}`]),
    ...(metrics
      ? [`  metrics      ${figures({ ...metrics, coverage: metrics.coverage ?? undefined })}`]
      : []),
    `  report       ${join(out, 'report.html')}`,
  ].join('\n');
}

function describeDataset({ summary, items }: DatasetResult, out: string): string {
  const warned = items.filter((item) => item.status === 'done' && item.summary.warnings.length > 0);
  const counts = `${summary.done} of ${summary.files} files done, ${warned.length} with warnings`;
  return `${counts}; ${summary.failed} failed. See ${join(out, 'results.csv')}.`;
}

export async function runCommand(job: string, flags: RunOptions): Promise<void> {
  const display = openDisplay();
  const running = runAny(job, { ...flags, log: display.info });
  const result = await follow(running, display);
  if (!result) {
    return;
  }
  if ('items' in result) {
    console.log(describeDataset(result, flags.out));
    process.exitCode = result.summary.failed > 0 ? 1 : 0;
    return;
  }
  for (const warning of result.summary.warnings) {
    display.warn(warning);
  }
  console.log(describe(result.summary, flags.out));
}
