// The arrays of a run that its report shows, and what pictures and signals have in common.
import { complexSpace, fromPlanar } from '../../numerics/space.ts';
import { isTensor, magnitudeOf, sameShape, type Tensor } from '../../numerics/tensor.ts';
import { asComplex } from '../../posterior/metrics.ts';
import { quantiles, type Range } from '../display-range.ts';
import type { LoadedJob } from '../job.ts';
import type { Maps, Results, Summary } from '../results.ts';
import type { Block, Grid } from './content.ts';
import { levelName } from './numbers.ts';
import { isSignal, layoutOf } from './thinning.ts';

export interface RunArrays extends Maps {
  readonly observation: Tensor;
  /** Complex if and only if the mean is. */
  readonly truth?: Tensor;
  readonly calibratedLower?: Tensor;
  readonly calibratedUpper?: Tensor;
  /** A few, spread over those that were kept. */
  readonly draws: readonly Tensor[];
  readonly scales: readonly { readonly side: number; readonly std: Tensor }[];
  readonly thresholds: readonly { readonly threshold: number; readonly probability: Tensor }[];
  readonly range: Range;
  /** Such as `90% interval`. */
  readonly intervalName: string;
  /** A rounding step that is negligible beside the error bars. */
  readonly resolution: number;
}

/** The blocks that show the arrays, by the section that each goes in. */
export interface Views {
  readonly result: readonly Block[];
  readonly draws: readonly Block[];
  readonly thresholds: readonly Block[];
  readonly scales: readonly Block[];
  readonly mixing: readonly Block[];
  readonly grids: Readonly<Record<string, Grid>>;
}

/** A signal's share one chart, and a picture's fill one row. */
const DRAWS = { signal: 6, picture: 3 } as const;
const STEPS_PER_DEVIATION: number = 50;

function alike(truth: Tensor, mean: Tensor): Tensor {
  return mean.isComplex ? asComplex(truth) : magnitudeOf(truth);
}

function someDraws({ draws, maps: { mean } }: Results): Tensor[] {
  const size = mean.data.length;
  const kept = (draws?.data.length ?? 0) / size;
  const length = Math.min(kept, isSignal(layoutOf(mean)) ? DRAWS.signal : DRAWS.picture);
  return Array.from({ length }, (_, k) => {
    const start = size * Math.floor((k * kept) / length);
    return { ...mean, data: (draws ?? mean).data.subarray(start, start + size) };
  });
}

/** MRI stacks a real plane on an imaginary one. They are better seen as one complex picture. */
function unstacked<Arrays extends object>(arrays: Arrays, like: Tensor): Arrays {
  const space = complexSpace(like.shape.slice(1));
  const entries = Object.entries(arrays).map(([name, array]) => [
    name,
    isTensor(array) && sameShape(array.shape, like.shape) ? fromPlanar(array.data, space) : array,
  ]);
  return Object.fromEntries(entries);
}

export function arraysToShow({ spec }: LoadedJob, results: Results, summary: Summary): RunArrays {
  const { maps, extras } = results;
  const { scales = [], thresholds = [] } = summary.answers ?? {};
  const [narrow] = maps.std ? quantiles(maps.std.data, [0.05], 256) : [0];
  const isStacked = 'result' in spec.operator && spec.operator.result === 'parts';
  const shown = <Arrays extends object>(arrays: Arrays): Arrays =>
    isStacked ? unstacked(arrays, maps.mean) : arrays;
  return {
    ...shown({
      ...maps,
      truth: spec.truth && alike(spec.truth.tensor, maps.mean),
      calibratedLower: extras['lower-calibrated'],
      calibratedUpper: extras['upper-calibrated'],
    }),
    observation: spec.observation.tensor,
    draws: someDraws(results).map((draw) => shown({ draw }).draw),
    // A stack's blocks span both parts.
    scales: isStacked ? [] : scales.map(({ side, array }) => ({ side, std: extras[array] })),
    thresholds: thresholds.map(({ threshold, array }) =>
      shown({ threshold, probability: extras[array] }),
    ),
    range: spec.range,
    intervalName: `${levelName(spec.output.level)} interval`,
    resolution: narrow / STEPS_PER_DEVIATION || Infinity,
  };
}
