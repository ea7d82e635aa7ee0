// How a run got there: its chains, its estimated parameters and its particles' weights.
import type { Tensor } from '../../numerics/tensor.ts';
import type { ParameterTrace } from '../../solvers/estimation/trace.ts';
import type { Summary } from '../results.ts';
import { charts, explained, table, text } from './blocks.ts';
import type { Block, Chart, Series } from './content.ts';
import { FINE, pack, packExactly } from './pack.ts';

const MOST_CHARTS: number = 12;
const MOST_LINES: number = 8;
const MOST_POINTS: number = 1024;

function shownOf(count: number, most: number, noun: string, file: string): Block[] {
  return text(count > most && `This shows ${most} of the ${count} ${noun}. ${file} has them all.`);
}

export function chainBlocks({ diagnostics }: Summary, traces: Tensor | undefined): Block[] {
  const { traces: named = [], traceStride } = diagnostics;
  if (!traces) {
    return [];
  }
  const [chains, points, gauges] = traces.shape;
  const step = Math.ceil(points / MOST_POINTS);
  const length = Math.floor(points / step);
  const stride = step * Number(traceStride ?? 1);
  const x = packExactly(Array.from({ length }, (_, k) => (k + 1) * stride));
  function lineOf(chain: number, gauge: number, { data }: Tensor): Series {
    const values = new Float32Array(length);
    for (let k = 0; k < length; k++) {
      values[k] = data[(chain * points + k * step) * gauges + gauge];
    }
    return {
      label: `Chain ${chain + 1}`,
      values: pack(values, FINE),
      style: 'thin',
      colour: chain,
    };
  }
  // Where they cannot all be shown, those that mix worst are.
  const shown = named
    .map((trace, gauge) => ({ ...trace, gauge }))
    .sort((a, b) => (b.rhat ?? 0) - (a.rhat ?? 0))
    .slice(0, MOST_CHARTS)
    .sort((a, b) => a.gauge - b.gauge);
  const plots = shown.map(
    ({ name, rhat, gauge }): Chart => ({
      title: name,
      note: rhat === null ? undefined : `R-hat ${rhat.toFixed(3)}`,
      x,
      xLabel: 'draw',
      link: 'chains',
      series: Array.from({ length: Math.min(chains, MOST_LINES) }, (_, k) =>
        lineOf(k, gauge, traces),
      ),
    }),
  );
  return [
    ...explained(
      'Each chain after its burn-in. Chains that have converged overlap, and none drifts.',
      charts(3, length > 1 ? plots : []),
    ),
    ...shownOf(gauges, MOST_CHARTS, 'traces', 'traces.npy'),
    ...shownOf(chains, MOST_LINES, 'chains', 'traces.npy'),
    ...table(
      ['Trace', 'Rank-normalised R-hat', 'Bulk ESS', 'Tail ESS'],
      named.map(({ name, rhat, bulkEss, tailEss }) => [
        name,
        rhat,
        ...[bulkEss, tailEss].map((ess) => ess && Math.round(ess)),
      ]),
    ),
  ];
}

export function estimationBlocks(trace: ParameterTrace | undefined): Block[] {
  const { columns = [], rows = [] } = trace ?? {};
  const [updates, ...others] = columns.map((_, k) => rows.map((row) => row[k]));
  const plots = others.slice(0, MOST_CHARTS).map((values, k): Chart => {
    const [title, least] = [columns[k + 1], Math.min(...values)];
    return {
      title,
      x: packExactly(updates),
      xLabel: 'update',
      link: 'estimation',
      yScale: least > 0 && Math.max(...values) > 30 * least ? 'log' : undefined,
      series: [{ label: title, values: packExactly(values), colour: 0 }],
    };
  });
  return [
    ...explained(
      'These were estimated from the observation. An estimate has settled when its trace is level.',
      charts(plots.length > 2 ? 3 : 2, plots),
    ),
    ...shownOf(others.length, MOST_CHARTS, 'parameters', 'estimation.csv'),
  ];
}

type Stages = Partial<Record<'essTrace' | 'temperatures' | 'noiseLevels', readonly number[]>>;

export function particleBlocks({ diagnostics }: Summary): Block[] {
  const islands = (diagnostics.islands ?? [diagnostics]) as readonly Stages[];
  const shown = islands.slice(0, MOST_LINES);
  function plot(title: string, key: keyof Stages, yScale: Chart['yScale']): Chart[] {
    const length = Math.max(...shown.map((island) => island[key]?.length ?? 0));
    const stages = Array.from({ length }, (_, k) => k + 1);
    const series = shown.map(
      (island, k): Series => ({
        label: islands.length > 1 ? `Island ${k + 1}` : title,
        values: packExactly(stages.map((stage) => island[key]?.[stage - 1] ?? null)),
        style: length < 40 ? 'marked' : undefined,
        colour: k,
      }),
    );
    const x = packExactly(stages);
    return length > 0 ? [{ title, x, xLabel: 'stage', link: 'stages', yScale, series }] : [];
  }
  return [
    ...explained(
      'How many particles of equal weight the ensemble was worth at each stage. Near 1, a single particle carries the result.',
      charts(2, [
        ...plot('Effective sample size', 'essTrace', 'fromZero'),
        ...plot('Power of the likelihood', 'temperatures', 'log'),
        ...plot('Noise level', 'noiseLevels', 'log'),
      ]),
    ),
    ...shownOf(islands.length, MOST_LINES, 'islands', 'summary.json'),
  ];
}
