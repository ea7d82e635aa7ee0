import uPlot from 'uplot';
import type { Chart, Packed, Series } from '../content.ts';
import { figure, toStep } from '../numbers.ts';
import { caption, element } from './element.ts';
import { hideTooltip, showTooltip } from './tooltip.ts';
import { unpack } from './unpack.ts';

/** After Okabe and Ito, whose colours stay apart under the common kinds of colour blindness. */
const COLOURS = [
  '#0072b2',
  '#d55e00',
  '#009e73',
  '#cc79a7',
  '#e69f00',
  '#56b4e9',
  '#7a5195',
  '#555555',
] as const;
const NAMED = { ink: '#1f2429', grey: '#8b939c' } as const;
const GRID = { stroke: '#eceef0', width: 1 } as const;
const FONT: string = '12px system-ui, sans-serif';

function colourOf({ colour }: Series): string {
  return typeof colour === 'number' ? COLOURS[colour % COLOURS.length] : NAMED[colour];
}

/** uPlot leaves a gap at null. */
function pointsOf(packed: Packed, isLog: boolean): (number | null)[] {
  return Array.from(unpack(packed), (value) =>
    Number.isFinite(value) && !(isLog && value <= 0) ? value : null,
  );
}

/** A band is two of uPlot's series, which draw nothing themselves. */
function linesOf(series: Series, isDiscrete: boolean): uPlot.Series[] {
  const { style, upper } = series;
  const stroke = colourOf(series);
  if (upper) {
    return [0, 1].map(() => ({ stroke: 'transparent', points: { show: false } }));
  }
  if (style === 'bars') {
    const paths = uPlot.paths.bars?.({ size: [0.85, Infinity] });
    return [{ fill: `${stroke}aa`, width: 0, paths, points: { show: false } }];
  }
  const isDotted = isDiscrete || style === 'dots';
  const size = isDiscrete ? 8 : style === 'dots' ? 3 : 5;
  return [
    {
      stroke: style === 'thin' ? `${stroke}cc` : stroke,
      width: style === 'thin' || style === 'dashed' ? 1 : 1.75,
      dash: style === 'dashed' ? [5, 4] : undefined,
      points: { show: isDotted || style === 'marked', size, fill: stroke, width: 0 },
      ...(isDotted && { paths: (): null => null }),
    },
  ];
}

/** `first` is the place of the lower bounds in the plot's data. */
function drawErrorBars(plot: uPlot, first: number, colour: string): void {
  const { ctx, data, bbox } = plot;
  const half = 5 * devicePixelRatio;
  ctx.fillStyle = `${colour}44`;
  for (const [k, at] of Array.from(data[0]).entries()) {
    const x = plot.valToPos(at, 'x', true);
    const [bottom, top] = [first, first + 1].map((row) =>
      plot.valToPos(data[row][k] ?? 0, 'y', true),
    );
    if (x >= bbox.left && x <= bbox.left + bbox.width) {
      ctx.fillRect(x - half, top, 2 * half, bottom - top);
    }
  }
}

function axisOf(more: uPlot.Axis): uPlot.Axis {
  return {
    font: FONT,
    labelFont: FONT,
    stroke: '#59616a',
    grid: GRID,
    ticks: { show: false },
    values: (_, splits) => splits.map((value) => (value === null ? '' : figure(value, 8))),
    ...more,
  };
}

/** A logarithmic axis has a line at each digit, which is too many. */
function decades(_: uPlot, splits: number[]): (number | null)[] {
  return splits.map((value) => (value.toExponential(0).startsWith('1e') ? value : null));
}

function scalesOf({ yScale, isDiscrete, series }: Chart, x: Float32Array): uPlot.Scales {
  const isPadded = isDiscrete || x.length === 1 || series.some(({ style }) => style === 'bars');
  const fromZero: uPlot.Range.Function = (_, __, high) => [0, 1.04 * high || 1];
  return {
    x: {
      time: false,
      range: (_, low, high) =>
        isPadded
          ? [
              Math.ceil(Math.max(low, x[0])) - 0.5,
              Math.floor(Math.min(high, x[x.length - 1])) + 0.5,
            ]
          : [low, high],
    },
    y: yScale === 'log' ? { distr: 3 } : yScale === 'fromZero' ? { range: fromZero } : {},
  };
}

function legendOf({ series, isDiscrete }: Chart): HTMLElement | undefined {
  const keys = series.map((each) => {
    const swatch = element('i', each.upper ? 'band' : isDiscrete ? 'dots' : each.style);
    swatch.style.color = colourOf(each);
    return element('span', '', swatch, each.label);
  });
  return series.length > 1 ? element('div', 'legend', ...keys) : undefined;
}

export function drawChart(chart: Chart, height: number): HTMLElement {
  const { series, isDiscrete = false, link } = chart;
  const x = unpack(chart.x);
  const rows = series.map(({ values, upper }) =>
    (upper ? [values, upper] : [values]).map((packed) => pointsOf(packed, chart.yScale === 'log')),
  );
  const bands = series.flatMap((each, k) =>
    each.upper ? [{ first: 1 + rows.slice(0, k).flat().length, colour: colourOf(each) }] : [],
  );
  const holder = element('div', 'plot');
  holder.style.height = `${height}px`;

  function read({ cursor: { idx, left = 0, top = 0 }, over }: uPlot): void {
    // Linked charts hear of the cursor too.
    if (typeof idx !== 'number' || !over.matches(':hover')) {
      return;
    }
    const lines = series.map(({ label, values }, k) => [
      label,
      rows[k].map((row) => toStep(row[idx] ?? Number.NaN, values.step)).join(' to '),
    ]);
    const box = over.getBoundingClientRect();
    showTooltip(box.left + left, box.top + top, [
      [`${chart.xLabel} ${figure(x[idx], 7)}`],
      ...lines,
    ]);
  }
  function drawBands(plot: uPlot): void {
    for (const { first, colour } of isDiscrete ? bands : []) {
      drawErrorBars(plot, first, colour);
    }
  }
  const wholeSteps = Array.from(
    { length: 27 },
    (_, k) => [1, 2, 5][k % 3] * 10 ** Math.floor(k / 3),
  );
  const options: Omit<uPlot.Options, 'width'> = {
    height,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, sync: link ? { key: link } : undefined },
    scales: scalesOf(chart, x),
    axes: [
      axisOf({ label: chart.xLabel, size: 22, labelSize: 18, incrs: wholeSteps }),
      axisOf({
        ...(chart.yScale === 'log' && { grid: { ...GRID, filter: decades } }),
        size: (_, labels) =>
          Math.max(48, 12 + 7.5 * Math.max(0, ...(labels ?? []).map(({ length }) => length))),
      }),
    ],
    series: [{}, ...series.flatMap((each) => linesOf(each, isDiscrete))],
    bands: isDiscrete
      ? []
      : bands.map(({ first, colour }) => ({ series: [first + 1, first], fill: `${colour}33` })),
    hooks: { setCursor: [read], drawAxes: [drawBands] },
  };
  let plot: uPlot | undefined;
  new ResizeObserver(() => {
    const width = holder.clientWidth;
    plot?.setSize({ width, height });
    plot ??= new uPlot({ ...options, width }, [x, ...rows.flat()], holder);
  }).observe(holder);
  holder.addEventListener('mouseout', hideTooltip);
  return element('figure', 'chart', caption(chart.title, chart.note), holder, legendOf(chart));
}
