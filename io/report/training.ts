import type { TraceRow } from '../../solvers/training/trace.ts';
import type { TrainingSummary } from '../results.ts';
import { charts, explained, figures, rerunSection } from './blocks.ts';
import type { Chart, Finding, Verdict } from './content.ts';
import { counted, figure, whole } from './numbers.ts';
import { packExactly } from './pack.ts';
import { writeReport } from './write.ts';

/** A loss that fell by this share over the last quarter of the steps has further to go. */
const STILL_FALLING: number = 0.05;

function verdictOf({ trace, steps, warnings, models }: TrainingSummary): Verdict {
  const rows = trace.flatMap(({ step, validationLoss: loss }) =>
    loss === null ? [] : [{ step, loss }],
  );
  const made: Finding = {
    topic: 'Written',
    tone: 'plain',
    text: `${models.join(', ')}, after ${counted(steps, 'step')}.`,
  };
  const use =
    'Name the model in a job, and try it on pictures that it has not seen. A low loss does not make its error bars right: `posteriori calibrate` measures those.';
  if (rows.length === 0) {
    const headline = 'Trained, with nothing held out to judge it by';
    return { tone: 'caution', headline, findings: [made], advice: [...warnings, use] };
  }
  const [first, last] = [rows[0], rows[rows.length - 1]];
  const best = rows.reduce((least, row) => (row.loss < least.loss ? row : least));
  const earlier = rows.findLast(({ step }) => step <= 0.75 * steps) ?? last;
  const isFalling = earlier.loss - last.loss > STILL_FALLING * Math.abs(earlier.loss);
  const hasRisen = warnings.length > 0 && best !== last;
  const tone = warnings.length > 0 ? 'caution' : 'good';
  const text =
    `From ${figure(first.loss)} at step ${whole(first.step)} to ${figure(last.loss)} at the end. ` +
    (best === last
      ? 'That is its lowest.'
      : `Its lowest was ${figure(best.loss)}, at step ${whole(best.step)}.`);
  const trend = hasRisen
    ? ', but the validation loss has risen'
    : isFalling
      ? ', and the validation loss was still falling'
      : '';
  return {
    tone,
    headline: `Trained${trend}`,
    findings: [{ topic: 'Validation loss', tone, text }, made],
    advice: [
      ...warnings,
      ...(isFalling ? ['More steps would probably give a better model.'] : []),
      use,
    ],
  };
}

function chartsOf(trace: readonly TraceRow[]): Chart[] {
  function chart(title: string, read: (row: TraceRow) => number | null, note?: string): Chart[] {
    const values = trace.map(read);
    const known = values.filter((value): value is number => Number.isFinite(value));
    const least = known.reduce((a, b) => Math.min(a, b), Infinity);
    const plot: Chart = {
      title,
      note,
      x: packExactly(trace.map(({ step }) => step)),
      xLabel: 'step',
      link: 'steps',
      yScale: least > 0 && known.some((value) => value > 10 * least) ? 'log' : undefined,
      series: [
        {
          label: title,
          values: packExactly(values),
          style: trace.length < 40 ? 'marked' : undefined,
          colour: 0,
        },
      ],
    };
    return known.length > 0 ? [plot] : [];
  }
  const phases = Object.keys(trace[0]?.phases ?? {});
  const noteOf = (name: string): string | undefined => (phases.length > 1 ? name : undefined);
  return [
    ...chart('Validation loss', (row) => row.validationLoss, 'of the averaged weights'),
    ...phases.flatMap((name) =>
      chart('Training loss', (row) => row.phases[name].loss, noteOf(name)),
    ),
    ...phases.flatMap((name) =>
      chart('Gradient norm', (row) => row.phases[name].gradientNorm, noteOf(name)),
    ),
    ...chart('Learning rate', (row) => row.learningRate).map(
      (plot): Chart => ({ ...plot, yScale: 'fromZero' }),
    ),
  ];
}

export function writeTrainingReport(
  out: string,
  recipeFile: string,
  summary: TrainingSummary,
): void {
  const { objective, steps, weights, validationLoss, trace, models } = summary;
  const blocks = [
    ...figures({ 'Validation loss': validationLoss, Steps: whole(steps), Weights: whole(weights) }),
    ...explained(
      'Training figures are means over the steps since the point before.',
      charts(2, chartsOf(trace)),
    ),
  ];
  writeReport(out, {
    title: models.join(', '),
    subtitle: `A training run · ${objective} objective`,
    verdict: verdictOf(summary),
    sections: [{ title: 'Training', blocks }, rerunSection(out, 'train', recipeFile)],
  });
}
