// A dataset's index, which links each file's own report.
import type { DatasetItem } from '../dataset-table.ts';
import { type DatasetSummary, REPORT_FILE, type Summary } from '../results.ts';
import { figures, rerunSection, table, text } from './blocks.ts';
import type { Block, Cell, Finding, Tone, Verdict } from './content.ts';
import { counted, percent, whole } from './numbers.ts';
import { CALIBRATE_FIRST, guaranteeFinding, isMisfit } from './verdict.ts';
import { writeReport } from './write.ts';

const MOST_ROWS: number = 10_000;
const MOST_PARAMETERS: number = 4;

function stateOf(item: DatasetItem): { readonly text: string; readonly tone: Tone } {
  if (item.status !== 'done') {
    return { text: item.status, tone: item.status === 'failed' ? 'bad' : 'plain' };
  }
  const { diagnostics, warnings } = item.summary;
  if (diagnostics.converged === false || isMisfit(item.summary)) {
    return { text: diagnostics.converged === false ? 'not converged' : 'misfit', tone: 'bad' };
  }
  return warnings.length > 0
    ? { text: 'warning', tone: 'caution' }
    : { text: diagnostics.converged ? 'converged' : 'done', tone: 'good' };
}

function numberOf(value: unknown): number | null {
  return typeof value === 'number' ? value : null;
}

/** If there are too many, those that need attention are kept. */
function listed(items: readonly DatasetItem[]): readonly DatasetItem[] {
  if (items.length <= MOST_ROWS) {
    return items;
  }
  const tones: Tone[] = ['bad', 'caution', 'good', 'plain'];
  return tones
    .flatMap((tone) => items.filter((item) => stateOf(item).tone === tone))
    .slice(0, MOST_ROWS);
}

function fileTable(items: readonly DatasetItem[], runs: readonly Summary[]): Block[] {
  const [first] = runs;
  const varies = (name: string): boolean =>
    runs.some(({ parameters }) => parameters[name] !== first.parameters[name]);
  const parameters = Object.keys(first?.parameters ?? {})
    .filter(varies)
    .slice(0, MOST_PARAMETERS);
  const rows = listed(items).map((item): Cell[] => {
    const summary = item.status === 'done' ? item.summary : undefined;
    const { diagnostics, metrics } = summary ?? {};
    const ess = numberOf(diagnostics?.essLow ?? diagnostics?.ess);
    const values = [
      ...[diagnostics?.rhatHigh, ess && Math.floor(ess), summary?.logEvidence],
      ...[metrics?.psnr, metrics?.ssim, summary?.calibration?.coverage ?? metrics?.coverage],
      ...parameters.map((name) => summary?.parameters[name]),
    ];
    return [
      { text: item.file, link: summary && [item.folder, REPORT_FILE] },
      stateOf(item),
      ...values.map(numberOf),
      item.status === 'failed' ? item.error : null,
    ];
  });
  const coverage = {
    title: first?.calibration ? 'Calibrated coverage' : 'Coverage',
    isShare: true,
  };
  const headings = ['R-hat', 'ESS', 'Log evidence', 'PSNR (dB)', 'SSIM', coverage];
  return table(['File', 'State', ...headings, ...parameters, 'Error'], rows);
}

/** Of the files for which the question was asked, how many went wrong. */
function tally(topic: string, asked: readonly boolean[], wrong: string, right: string): Finding[] {
  const count = asked.filter((isWrong) => isWrong).length;
  const of = counted(asked.length, 'file');
  const finding: Finding =
    count > 0
      ? { topic, tone: 'bad', text: `${wrong} ${whole(count)} of ${of}.` }
      : { topic, tone: 'good', text: `${right} ${of}.` };
  return asked.length > 0 ? [finding] : [];
}

function verdictOf(
  { files, done, failed, status }: DatasetSummary,
  runs: readonly Summary[],
): Verdict {
  const waiting = files - done - failed;
  const warned = runs.filter(({ warnings }) => warnings.length > 0).length;
  const judged = runs.filter(({ diagnostics }) => typeof diagnostics.converged === 'boolean');
  const findings: Finding[] = [
    {
      topic: 'Files',
      tone: failed > 0 ? 'bad' : waiting > 0 ? 'caution' : 'good',
      text: `${whole(done)} done, ${whole(failed)} failed${waiting > 0 ? `, ${whole(waiting)} waiting` : ''}.`,
    },
    ...tally(
      'Convergence',
      judged.map(({ diagnostics }) => !diagnostics.converged),
      'Not reached in',
      'Reached in',
    ),
    ...runs.slice(0, 1).map(({ solver }) => guaranteeFinding(solver)),
    ...tally(
      'Fit to the data',
      runs.filter(({ residuals }) => residuals).map(isMisfit),
      'The model does not fit',
      'No misfit was found in',
    ),
  ];
  const isUnproven = runs[0]?.solver.guarantee === 'heuristic' && !runs[0].calibration;
  const advice = [
    (waiting > 0 || status !== 'done') && 'Run the same command again, to finish the rest.',
    failed > 0 &&
      'Mend or remove the files that failed, and run it again. Finished files are kept.',
    warned > 0 &&
      `Open the reports of the ${counted(warned, 'file')} with warnings. Each says what to change.`,
    isUnproven && CALIBRATE_FIRST,
  ].filter((line) => line !== false);
  const troubled = failed + warned;
  const headline =
    waiting > 0
      ? `Unfinished: ${whole(done)} of ${counted(files, 'file')} done`
      : troubled > 0
        ? `${whole(troubled)} of ${counted(files, 'file')} ${troubled === 1 ? 'needs' : 'need'} attention`
        : `${counted(files, 'file')} done, with no warnings`;
  const isBad = findings.some(({ tone }) => tone === 'bad');
  return {
    tone: isBad ? 'bad' : advice.length > 0 ? 'caution' : 'good',
    headline,
    findings,
    advice,
  };
}

function averages(runs: readonly Summary[]): Block[] {
  const [psnr, ssim, coverage] = (['psnr', 'ssim', 'coverage'] as const).map((name) => {
    const values = runs.flatMap(({ metrics }) => metrics?.[name] ?? []);
    return values.length > 0 ? values.reduce((sum, value) => sum + value) / values.length : null;
  });
  return figures({
    'Mean PSNR': psnr && `${psnr.toFixed(2)} dB`,
    'Mean SSIM': ssim?.toFixed(3),
    'Mean raw coverage': coverage === null ? null : percent(coverage),
  });
}

/** `source` is the folder or glob that the job names. */
export function writeDatasetReport(
  out: string,
  source: string,
  summary: DatasetSummary,
  items: readonly DatasetItem[],
): void {
  const runs = items.flatMap((item) => (item.status === 'done' ? [item.summary] : []));
  const blocks = [
    ...averages(runs),
    ...text('Click a heading to sort by it, and a file to open its report.'),
    ...text(
      items.length > MOST_ROWS &&
        `Reduced: this lists ${whole(MOST_ROWS)} files, those that need attention first. results.csv has them all.`,
    ),
    ...fileTable(items, runs),
  ];
  writeReport(out, {
    title: source,
    subtitle: `A dataset of ${counted(items.length, 'file')}`,
    verdict: verdictOf(summary, runs),
    sections: [{ title: 'Files', blocks }, rerunSection(out, 'run', 'job.yaml')],
  });
}
