import { normalQuantile } from '../../numerics/normal.ts';
import type { Tensor } from '../../numerics/tensor.ts';
import { type CurvePoint, edgeFinder, LEVELS } from '../../posterior/calibration.ts';
import type { RunArrays } from './arrays.ts';
import { charts, explained } from './blocks.ts';
import type { Block, Chart, Series } from './content.ts';
import { packExactly } from './pack.ts';
import { FEWEST_COVERED } from './verdict.ts';

/** A larger result is judged on an even sample of about this many values. */
const MOST_VALUES: number = 2 ** 14;

export const CURVE_WORDS: string =
  'How often the truth lies within the normal interval that the mean and the standard deviation ' +
  'give, at each level. Below the dashed line, the error bars are too narrow. Above it, they are cautious.';

export function coverageChart(curve: readonly CurvePoint[]): Chart {
  function line(
    label: string,
    key: keyof CurvePoint,
    look: Pick<Series, 'style' | 'colour'>,
  ): Series[] {
    const values = curve.map((point) => point[key] && Math.round(1000 * point[key]) / 10);
    return values.includes(null) ? [] : [{ label, values: packExactly(values), ...look }];
  }
  const parts = [
    ...line('Edges', 'edges', { colour: 1 }),
    ...line('Flat regions', 'flat', { colour: 2 }),
  ];
  return {
    title: 'Coverage',
    note: 'against the level, both in per cent',
    x: packExactly(curve.map(({ level }) => 100 * level)),
    xLabel: 'level',
    yScale: 'fromZero',
    series: [
      ...line('Ideal', 'level', { style: 'dashed', colour: 'grey' }),
      ...(parts.length > 1 ? parts : []),
      ...line('All', 'overall', { style: 'marked', colour: 0 }),
    ],
  };
}

/** A `Calibrator`'s curve for one picture, in one pass over a sample where that takes a dozen over all. */
function curveOf(mean: Tensor, std: Tensor, truth: Tensor, span: number): CurvePoint[] {
  const reaches = LEVELS.map((level) => normalQuantile((1 + level) / 2));
  const isEdge = edgeFinder(truth, span);
  // How many values each level is the first to cover. The last place is for those that none does.
  const [flat, edges] = [0, 1].map(() => new Int32Array(LEVELS.length + 1));
  const { length } = truth.data;
  const gap = Math.ceil(length / MOST_VALUES);
  for (let k = 0; k * gap < length; k++) {
    // A fixed place within each gap could fall on one channel, or on a few columns.
    const at = Math.min(length - 1, k * gap + Math.floor(((k * Math.SQRT2) % 1) * gap));
    const error = Math.abs(truth.data[at] - mean.data[at]);
    let first = 0;
    while (first < reaches.length && !(error <= reaches[first] * std.data[at])) {
      first++;
    }
    (isEdge(at) ? edges : flat)[first]++;
  }
  const all = flat.map((count, k) => count + edges[k]);
  const total = (counts: Int32Array): number => counts.reduce((sum, count) => sum + count);
  const share = (counts: Int32Array, k: number): number | null =>
    total(counts) > 0 ? total(counts.subarray(0, k + 1)) / total(counts) : null;
  return LEVELS.map((level, k) => ({
    level,
    overall: share(all, k) ?? 0,
    edges: share(edges, k),
    flat: share(flat, k),
  }));
}

export function coverageBlocks({ mean, std, truth, range }: RunArrays): Block[] {
  if (!(std && truth) || truth.data.length < FEWEST_COVERED) {
    return [];
  }
  const chart = coverageChart(curveOf(mean, std, truth, range[1] - range[0]));
  const sampled =
    truth.data.length > MOST_VALUES ? ' It is counted on an even sample of the values.' : '';
  return explained(CURVE_WORDS + sampled, charts(2, [chart]));
}
