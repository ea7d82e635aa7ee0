// The charts of a signal, or of a short list of unknowns.
import type { Tensor } from '../../numerics/tensor.ts';
import type { RunArrays, Views } from './arrays.ts';
import { charts, measured, table, text } from './blocks.ts';
import type { Block, Chart, Packed, Series } from './content.ts';
import { figure, whole } from './numbers.ts';
import { FINE, pack, packExactly } from './pack.ts';
import { isSignal, layoutOf, stepsFor, thin } from './thinning.ts';

const MOST_VALUES: number = 2 ** 15;
/** Up to this many entries are taken for separate unknowns, and get error bars and a table. */
const MOST_SEPARATE: number = 32;
const MOST_DOTS: number = 2000;
const PARTS: readonly (readonly string[])[] = [
  [''],
  ['real part', 'imaginary part'],
  ['red', 'green', 'blue'],
];

/** One channel of the signals that are as long as `like`. */
class Track {
  readonly length: number;
  readonly step: number;

  constructor(
    like: Tensor,
    private readonly channel: number,
    private readonly resolution: number = Infinity,
  ) {
    const layout = layoutOf(like);
    this.length = layout.extent[2];
    this.step = stepsFor(layout, MOST_VALUES)[2];
  }

  static each(like: Tensor, resolution?: number): Track[] {
    return PARTS[layoutOf(like).channels - 1].map((_, k) => new Track(like, k, resolution));
  }

  values(tensor: Tensor): Float32Array {
    const { channels } = layoutOf(tensor);
    const kept = thin(tensor.data, [1, 1, this.length], [1, 1, this.step]);
    return channels === 1 ? kept : kept.filter((_, at) => at % channels === this.channel);
  }

  packed(tensor: Tensor): Packed {
    return pack(this.values(tensor), FINE, this.resolution);
  }

  line(
    label: string,
    tensor: Tensor | undefined,
    look: Omit<Series, 'label' | 'values'>,
  ): Series[] {
    return tensor ? [{ label, values: this.packed(tensor), ...look }] : [];
  }

  band(
    label: string,
    lower: Tensor | undefined,
    upper: Tensor | undefined,
    colour: number,
  ): Series[] {
    return upper ? this.line(label, lower, { upper: this.packed(upper), colour }) : [];
  }

  chart(title: string, like: Tensor, series: readonly Series[]): Chart[] {
    const { length, step } = this;
    const notes = [
      PARTS[layoutOf(like).channels - 1][this.channel],
      step > 1 && `reduced to one entry in ${whole(step)}`,
    ];
    const chart = {
      title,
      note: notes.filter(Boolean).join(', '),
      x: packExactly(Array.from({ length: Math.ceil(length / step) }, (_, k) => k * step)),
      xLabel: 'entry',
      series,
      link: `signal of ${length}`,
      isDiscrete: length <= MOST_SEPARATE,
    };
    return series.length > 0 ? [chart] : [];
  }
}

export function observationCharts(observation: Tensor): Chart[] {
  return Track.each(observation).flatMap((track) =>
    track.chart(
      'Observation',
      observation,
      track.line('Observation', observation, {
        style: track.length > MOST_DOTS ? 'thin' : 'dots',
        colour: 'ink',
      }),
    ),
  );
}

function resultCharts(arrays: RunArrays, track: Track, observation?: Tensor): Chart[] {
  const { mean, std, truth } = arrays;
  const name = std ? 'Posterior mean' : 'Estimate';
  const actual = truth && track.values(truth);
  const error = actual && track.values(mean).map((value, at) => Math.abs(value - actual[at]));
  const sizes = [
    ...track.line('Standard deviation', std, { colour: 0 }),
    ...(error
      ? [
          {
            label: 'Size of the error',
            values: pack(error, FINE),
            colour: 1,
            style: 'thin',
          } as const,
        ]
      : []),
  ];
  const title = [std && 'Uncertainty', truth && (std ? 'error' : 'Error')]
    .filter(Boolean)
    .join(' and ');
  return [
    ...track.chart(name, mean, [
      ...track.line('Observation', observation, { style: 'dots', colour: 'grey' }),
      ...track.band('Calibrated interval', arrays.calibratedLower, arrays.calibratedUpper, 2),
      ...track.band(arrays.intervalName, arrays.lower, arrays.upper, 0),
      ...track.line('Truth', truth, { style: 'thin', colour: 1 }),
      ...track.line(name, mean, { colour: 0 }),
    ]),
    // The table says it better for a few unknowns.
    ...(track.length > MOST_SEPARATE ? track.chart(title, mean, sizes) : []).map(
      (chart): Chart => ({ ...chart, yScale: 'fromZero' }),
    ),
  ];
}

function entryTable(arrays: RunArrays): Block[] {
  const { extent, channels } = layoutOf(arrays.mean);
  const columns = {
    [arrays.std ? 'Mean' : 'Estimate']: arrays.mean,
    'Standard deviation': arrays.std,
    [`${arrays.intervalName}: from`]: arrays.lower,
    to: arrays.upper,
    'Calibrated: from': arrays.calibratedLower,
    'up to': arrays.calibratedUpper,
    Truth: arrays.truth,
  };
  if (extent[2] > MOST_SEPARATE) {
    return [];
  }
  const tensors = [...Object.values(columns), arrays.rhat, arrays.ess];
  const rows = Array.from({ length: extent[2] * channels }, (_, at) => [
    `${Math.floor(at / channels)} ${PARTS[channels - 1][at % channels]}`.trim(),
    ...tensors.map((tensor) => tensor?.data[at] ?? null),
  ]);
  return table(
    ['Entry', ...measured(Object.keys(columns), arrays.std?.data ?? []), 'R-hat', 'ESS'],
    rows,
  );
}

/** An observation that is a picture is left to the caller. */
export function signalViews(arrays: RunArrays): Views {
  const { mean, observation, draws, thresholds, rhat, ess, mcse } = arrays;
  const tracks = Track.each(mean, arrays.resolution);
  const [layout, observed] = [mean, observation].map(layoutOf);
  const isOnGrid = JSON.stringify(layout) === JSON.stringify(observed);
  const isLong = layout.extent[2] > MOST_SEPARATE;
  const each = (title: string, series: (track: Track) => Series[]): Chart[] =>
    tracks.flatMap((track) => track.chart(title, mean, series(track)));
  const across = isLong ? 1 : 2;
  const drawLines = (track: Track): Series[] =>
    draws.flatMap((draw, k) => track.line(`Draw ${k + 1}`, draw, { style: 'thin', colour: k }));
  const thresholdLines = (track: Track): Series[] =>
    thresholds.flatMap(({ threshold, probability }, k) =>
      track.line(`Above ${figure(threshold, 7)}`, probability, { colour: k }),
    );
  const mixing = Object.entries({
    'R-hat': rhat,
    'Effective sample size': ess,
    'Monte Carlo error': mcse,
  });
  return {
    grids: {},
    result: [
      ...text(isLong && 'Drag across a chart to zoom them all, and double-click to go back.'),
      ...charts(across, [
        ...(!isOnGrid && isSignal(observed) ? observationCharts(observation) : []),
        ...tracks.flatMap((track) =>
          resultCharts(arrays, track, isOnGrid ? observation : undefined),
        ),
      ]),
      ...entryTable(arrays),
    ],
    draws: charts(across, each('Draws', drawLines)),
    thresholds: charts(across, each('Probability above a threshold', thresholdLines)),
    scales: [],
    mixing: charts(
      3,
      (isLong ? mixing : []).flatMap(([title, map]) =>
        each(title, (track) => track.line(title, map, { style: 'thin', colour: 0 })),
      ),
    ),
  };
}
