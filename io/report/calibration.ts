import type { Coverage } from '../../posterior/calibration.ts';
import type { RankedStatistic, RankTest } from '../../posterior/ranks.ts';
import { CALIBRATION_FILE, type Calibration } from '../calibration-file.ts';
import { REPORT_FILE } from '../results.ts';
import { charts, explained, rerunSection, table } from './blocks.ts';
import type { Block, Cell, Chart, Finding, Verdict } from './content.ts';
import { CURVE_WORDS, coverageChart } from './coverage.ts';
import { counted, figure, levelName, percent, toStep } from './numbers.ts';
import { packExactly } from './pack.ts';
import { writeReport } from './write.ts';

/** Coverage this near the level is as good as the level. */
const SLACK: number = 0.02;
/** Edges that fall this far short are worth a word. */
const EDGE_SLACK: number = 0.05;

function rankFinding({ passed }: RankTest): Finding {
  return passed
    ? {
        topic: 'Ranks',
        tone: 'good',
        text: 'Uniform, as they are when the draws follow the posterior.',
      }
    : { topic: 'Ranks', tone: 'bad', text: 'Not uniform: the draws do not follow the posterior.' };
}

function verdictOf({ level, raw, corrected, scale, ranks, warnings }: Calibration): Verdict {
  const gap = raw.overall - level;
  const state =
    Math.abs(gap) <= SLACK ? 'about right' : gap < 0 ? 'too narrow' : 'wider than they need be';
  const isEdgeShort = (corrected.edges ?? 1) < level - EDGE_SLACK;
  const atEdges = corrected.edges === null ? '' : `, and ${percent(corrected.edges)} at edges`;
  const findings: Finding[] = [
    {
      topic: 'As the solver gives them',
      tone: gap < -SLACK ? 'caution' : 'good',
      text: `They hold ${percent(raw.overall)} of the true values.`,
    },
    {
      topic: 'Corrected',
      tone: isEdgeShort ? 'caution' : 'good',
      text: `At ${figure(scale, 3)} times the width, they hold ${percent(corrected.overall)}${atEdges}. The promise is for the average over pictures like these, and not for each pixel.`,
    },
    ...(ranks ? [rankFinding(ranks)] : []),
  ];
  const isFailed = ranks?.passed === false;
  const isWarned = warnings.length > 0 || findings.some(({ tone }) => tone === 'caution');
  return {
    tone: isFailed ? 'bad' : isWarned ? 'caution' : 'good',
    headline: isFailed
      ? 'The draws do not follow the posterior'
      : `The ${levelName(level)} intervals are ${state}`,
    findings,
    advice: [
      ...warnings,
      `To apply the correction, set \`output.calibration\` in the job to this folder's ${CALIBRATION_FILE}.`,
    ],
  };
}

function coverageTable({ raw, corrected }: Calibration): Block[] {
  const shares = ['Coverage', 'At edges', 'In flat regions', 'Spread between pictures'];
  const row = (name: string, { overall, edges, flat, spread, width }: Coverage): Cell[] => [
    name,
    overall,
    edges,
    flat,
    spread,
    width,
  ];
  return table(
    ['Intervals', ...shares.map((title) => ({ title, isShare: true })), 'Mean width'],
    [row('Raw', raw), row('Corrected', corrected)],
  );
}

function rankChart({ name, counts, shift, dispersion }: RankedStatistic): Chart {
  const score = (value: number): string => toStep(value, 0.1);
  const even = counts.reduce((sum, count) => sum + count) / counts.length;
  return {
    title: name,
    note: `shift ${score(shift)}, dispersion ${score(dispersion)}`,
    x: packExactly(counts.map((_, rank) => rank)),
    xLabel: 'rank of the truth',
    yScale: 'fromZero',
    series: [
      { label: 'Pictures', values: packExactly(counts), style: 'bars', colour: 0 },
      {
        label: 'Uniform',
        values: packExactly(counts.map(() => even)),
        style: 'dashed',
        colour: 'ink',
      },
    ],
  };
}

/** `runs` is the folder of the dataset that was solved, and `source` the flags that give its truths. */
export function writeCalibrationReport(
  out: string,
  found: Calibration,
  runs: string,
  source: string,
): void {
  const { pictures, draws, curve, ranks } = found;
  const rankWords =
    "The truth's rank among the draws. A U means that they are too narrow, a hump too wide, and a " +
    `slope biased. The scores are in standard errors, and pass within ±${figure(ranks?.limit, 3)}.`;
  const index = { text: `${runs}/${REPORT_FILE}`, link: [runs, REPORT_FILE] };
  writeReport(out, {
    title: 'Calibration',
    subtitle: `${counted(pictures, 'reference picture')} · ${counted(draws, 'draw')} each`,
    verdict: verdictOf(found),
    sections: [
      {
        title: 'Coverage',
        blocks: [
          ...coverageTable(found),
          ...explained(CURVE_WORDS, charts(2, [coverageChart(curve)])),
        ],
      },
      {
        title: 'Ranks',
        blocks: explained(rankWords, charts(3, ranks?.statistics.map(rankChart) ?? [])),
      },
      { title: 'Pictures', blocks: table(["The index of each picture's own report"], [[index]]) },
      rerunSection(out, 'calibrate', `${runs}/job.yaml`, source),
    ],
  });
}
