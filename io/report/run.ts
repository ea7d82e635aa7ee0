// The report of one observation's job.
import { basename } from 'node:path';
import { describeShape, elementShape } from '../../numerics/tensor.ts';
import type { LoadedJob } from '../job.ts';
import { type Results, readParameterTrace, type Summary } from '../results.ts';
import { arraysToShow, type RunArrays, type Views } from './arrays.ts';
import { explained, figures, measured, panels, rerunSection, table, text } from './blocks.ts';
import type { Block } from './content.ts';
import { coverageBlocks } from './coverage.ts';
import { figure, percent } from './numbers.ts';
import { ownGrid, pictureViews, reductionNote } from './pictures.ts';
import { signalViews } from './signals.ts';
import { isSignal, layoutOf } from './thinning.ts';
import { chainBlocks, estimationBlocks, particleBlocks } from './traces.ts';
import { verdictOf } from './verdict.ts';
import { writeReport } from './write.ts';

function viewsOf(arrays: RunArrays): Views {
  if (!isSignal(layoutOf(arrays.mean))) {
    return pictureViews(arrays);
  }
  const views = signalViews(arrays);
  if (isSignal(layoutOf(arrays.observation))) {
    return views;
  }
  const [grid, panel] = ownGrid(arrays);
  const result = [...views.result, ...text(reductionNote('observation', grid)), ...panels([panel])];
  return { ...views, result, grids: { observation: grid } };
}

function keyFigures({ metrics, parameters, logEvidence, logEvidenceError }: Summary): Block[] {
  const errorBar = typeof logEvidenceError === 'number' ? ` ± ${figure(logEvidenceError, 2)}` : '';
  return figures({
    PSNR: metrics?.psnr && `${metrics.psnr.toFixed(2)} dB`,
    SSIM: metrics?.ssim?.toFixed(3),
    Coverage: typeof metrics?.coverage === 'number' ? percent(metrics.coverage) : null,
    'Log evidence': logEvidence && `${figure(Number(logEvidence.toFixed(3)), 15)}${errorBar}`,
    ...Object.fromEntries(
      Object.entries(parameters).map(([name, value]) => [`Model's ${name}`, value]),
    ),
  });
}

function answerBlocks({ answers }: Summary, { intervalName }: RunArrays, views: Views): Block[] {
  const { regions = [], thresholds = [], scales = [] } = answers ?? {};
  const counts = thresholds.map(
    ({ threshold, expectedCount }) => `${figure(expectedCount)} above ${figure(threshold, 7)}`,
  );
  const medians = scales.map(
    ({ side, medianStd }) => `${figure(medianStd, 3)} at a side of ${side}`,
  );
  return [
    ...explained(
      'The mean of each region. Its interval comes from whole draws, and so allows for the correlation between pixels.',
      table(
        [
          'Region',
          'Pixels',
          ...measured(
            ['Mean', 'Standard deviation', `${intervalName}: from`, 'to'],
            regions.map(({ std }) => std),
          ),
        ],
        regions.map(({ name, pixels, mean, std, lower, upper }) => [
          name,
          pixels,
          mean,
          std,
          lower,
          upper,
        ]),
      ),
    ),
    ...explained(
      `The probability that each value exceeds a threshold. The expected number of values is ${counts.join('; ')}.`,
      views.thresholds,
    ),
    ...explained(
      `The uncertainty of the mean of a block, which shows at what size features can be believed. Its median is ${medians.join('; ')}.`,
      views.scales,
    ),
  ];
}

function detailBlocks({ solver, diagnostics }: Summary): Block[] {
  const single = Object.entries(diagnostics).filter(([, value]) => typeof value === 'number');
  return [
    ...explained('The solver, as it was tuned.', figures(solver)),
    ...explained(
      'Diagnostics, by their names in summary.json.',
      figures(Object.fromEntries(single)),
    ),
  ];
}

/** The job, and any estimation.csv, must be in `out` already. */
export function writeRunReport(
  out: string,
  job: LoadedJob,
  results: Results,
  summary: Summary,
): void {
  const { spec } = job;
  const arrays = arraysToShow(job, results, summary);
  const views = viewsOf(arrays);
  const { source, label } = spec.observation;
  const { mean } = arrays;
  const parts = [
    `${describeShape(elementShape(mean))}${mean.isComplex ? ' complex' : ''} values`,
    `${spec.operator.kind} operator`,
    `${spec.noise.kind} noise`,
    `${spec.prior.kind} prior`,
    summary.solver.kind,
  ];
  writeReport(out, {
    title: typeof source === 'string' ? basename(label) : 'An observation given as numbers',
    subtitle: parts.join(' · '),
    verdict: verdictOf(summary, spec),
    grids: views.grids,
    sections: [
      { title: 'Result', blocks: [...keyFigures(summary), ...views.result] },
      {
        title: 'Draws',
        blocks: explained(
          'Each is one answer that the solver finds plausible. Trust what they share, and doubt what changes between them.',
          views.draws,
        ),
      },
      { title: 'Answers', blocks: answerBlocks(summary, arrays, views) },
      { title: 'Coverage', blocks: coverageBlocks(arrays) },
      {
        title: 'Convergence',
        blocks: [...chainBlocks(summary, results.extras.traces), ...views.mixing],
      },
      { title: 'Particles', blocks: particleBlocks(summary) },
      { title: 'Estimation', blocks: estimationBlocks(readParameterTrace(out)) },
      { title: 'Details', blocks: detailBlocks(summary) },
      rerunSection(out, 'run', 'job.yaml'),
    ],
  });
}
