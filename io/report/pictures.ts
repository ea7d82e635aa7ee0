// The panels of a picture or a volume.
import { countOf, describeShape, elementShape, type Tensor } from '../../numerics/tensor.ts';
import type { RunArrays, Views } from './arrays.ts';
import { charts, panels, text } from './blocks.ts';
import type { Blend, Grid, Layer, Panel, Triple } from './content.ts';
import { figure } from './numbers.ts';
import { COARSE, FINE, pack } from './pack.ts';
import { observationCharts } from './signals.ts';
import { isSignal, layoutOf, sizeAt, stepsFor, thin } from './thinning.ts';

/** The most values that one array embeds, and that all of them do. */
const MOST_IN_ONE: number = 2 ** 19;
const MOST_IN_ALL: number = 5_000_000;

interface Source {
  readonly tensor: Tensor;
  /** The arguments of `pack`. */
  readonly precision: readonly [number, number?];
  /** For a map of blocks. */
  readonly side?: number;
}

function sourcesOf(arrays: RunArrays): Map<string, Source> {
  const sources = new Map<string, Source>();
  function add(name: string, tensor: Tensor | undefined, ...precision: [number, number?]): void {
    if (tensor) {
      sources.set(name, { tensor, precision });
    }
  }
  const read = ['mean', 'std', 'lower', 'upper', 'calibratedLower', 'calibratedUpper'] as const;
  for (const name of [...read, 'truth'] as const) {
    add(name, arrays[name], FINE, arrays.resolution);
  }
  for (const name of ['rhat', 'ess', 'mcse'] as const) {
    add(name, arrays[name], COARSE);
  }
  for (const [k, draw] of arrays.draws.entries()) {
    add(`draw${k}`, draw, COARSE);
  }
  for (const [k, { probability }] of arrays.thresholds.entries()) {
    add(`threshold${k}`, probability, FINE);
  }
  for (const { side, std } of arrays.scales) {
    sources.set(`scale${side}`, { tensor: std, precision: [COARSE], side });
  }
  return sources;
}

function layerOf({ tensor, precision, side }: Source, extent: Triple, usual: Triple): Layer {
  const isWhole = side !== undefined && usual.every((step) => step <= side);
  const steps: Triple = isWhole ? [side, side, side] : usual;
  const size = sizeAt(extent, steps);
  const kept = thin(tensor.data, extent, steps, side);
  // Its shape does not tell: a volume that is three blocks wide looks like a colour picture.
  return { size, steps, channels: kept.length / countOf(size), values: pack(kept, ...precision) };
}

function gridOf(sources: Map<string, Source>, like: Tensor, most: number, arrays: RunArrays): Grid {
  const layout = layoutOf(like);
  const { extent } = layout;
  const steps = stepsFor(layout, most);
  const layers = [...sources].map(([name, source]) => [name, layerOf(source, extent, steps)]);
  const readings = [
    { label: arrays.std ? 'Mean' : 'Estimate', layers: ['mean'] },
    { label: 'Standard deviation', layers: ['std'] },
    { label: arrays.intervalName, layers: ['lower', 'upper'] },
    { label: 'Calibrated interval', layers: ['calibratedLower', 'calibratedUpper'] },
    { label: 'Truth', layers: ['truth'] },
    { label: 'Observation', layers: ['observation'] },
  ].filter((reading) => sources.has(reading.layers[0]));
  return { extent, steps, range: arrays.range, layers: Object.fromEntries(layers), readings };
}

/** Fourier coefficients span many decades, and their zeros must stay zeros. */
function observed({ observation }: RunArrays): Source {
  return { tensor: observation, precision: [observation.isComplex ? 0 : FINE] };
}

function observationPanel({ isComplex }: Tensor, grid: string): Panel {
  const look = isComplex ? ({ blend: 'logLength', note: 'log₁₀ magnitude' } as const) : {};
  const title = 'Observation';
  return { title, grid, layer: 'observation', palette: 'grey', scale: 'picture', ...look };
}

/** Where a grid holds less than its arrays, the words that say so. */
export function reductionNote(name: string, { extent, steps }: Grid): string | undefined {
  if (countOf(steps) === 1) {
    return undefined;
  }
  const kept = [
    ...(steps[0] > 1 ? [`one plane in ${steps[0]}`] : []),
    ...(steps[1] > 1 ? [`one row and one column in ${steps[1]}`] : []),
  ];
  const shape = (size: Triple): string => describeShape(extent[0] > 1 ? size : size.slice(1));
  return (
    `Reduced: this page holds ${kept.join(', and ')} of the ${name}, ${shape(sizeAt(extent, steps))} ` +
    `of ${shape(extent)}. Each value shown is one pixel's own, and detail between them is only in the files.`
  );
}

/** Makes the panels of the result's grid, for its kind of channels. */
class Looks {
  private readonly isComplex: boolean;
  readonly isGrey: boolean;

  constructor(mean: Tensor) {
    this.isComplex = mean.isComplex === true;
    this.isGrey = layoutOf(mean).channels === 1;
  }

  picture(title: string, layer: string): Panel {
    const look = this.isComplex ? ({ blend: 'length', note: 'magnitude' } as const) : {};
    const scale = { scale: 'picture', fittedTo: 'mean' } as const;
    return { title, grid: 'result', layer, palette: 'grey', ...scale, ...look };
  }

  /** A size in the data's units. */
  spread(title: string, layer: string, about?: string): Panel {
    const { isComplex } = this;
    const over = isComplex ? 'both parts' : 'RMS of colours';
    const note = [about, !this.isGrey && over].filter(Boolean).join(', ');
    return { ...this.map(title, layer, isComplex ? 'length' : 'rms', 'spread'), note };
  }

  map(title: string, layer: string, blend: Blend, scale: Panel['scale']): Panel {
    const panel = { title, grid: 'result', layer, palette: 'heat', scale } as const;
    return this.isGrey
      ? panel
      : {
          ...panel,
          blend,
          note: `${blend === 'rms' ? 'RMS' : blend} of ${this.isComplex ? 'parts' : 'colours'}`,
        };
  }
}

function errorPanels({ truth, std }: RunArrays, looks: Looks): Panel[] {
  if (!truth) {
    return [];
  }
  const about = `${std ? 'mean' : 'estimate'} − truth`;
  const error = { ...looks.spread('Error', 'mean', about), minus: 'truth' };
  const title = 'Error in standard deviations';
  const scaled = { ...looks.map(title, 'mean', 'rms', [0, 4]), minus: 'truth', over: 'std' };
  const both: Panel[] = looks.isGrey
    ? [
        { ...error, palette: 'signed', scale: 'signed' },
        { ...scaled, palette: 'signed', scale: [-4, 4] },
      ]
    : [error, scaled];
  return std ? both : both.slice(0, 1);
}

function resultPanels(arrays: RunArrays, looks: Looks): Panel[] {
  const { mean, std, truth } = arrays;
  const name = std ? 'Posterior mean' : 'Estimate';
  const phase = looks.map(name, 'mean', 'phase', [-Math.PI, Math.PI]);
  return [
    looks.picture(name, 'mean'),
    ...(truth ? [looks.picture('Truth', 'truth')] : []),
    ...(std ? [looks.spread('Uncertainty', 'std', 'standard deviation')] : []),
    ...errorPanels(arrays, looks),
    ...(mean.isComplex
      ? [{ ...phase, palette: 'cyclic', note: 'phase, in radians' } as const]
      : []),
  ];
}

function mixingPanels({ rhat, ess, mcse }: RunArrays, looks: Looks): Panel[] {
  return [
    ...(rhat ? [looks.map('R-hat', 'rhat', 'max', [1, 1.2])] : []),
    ...(ess ? [looks.map('Effective sample size', 'ess', 'min', 'spread')] : []),
    ...(mcse ? [looks.spread('Monte Carlo error', 'mcse', 'of the mean')] : []),
  ];
}

/** An observation that is a picture, and is not on the result's grid. */
export function ownGrid(arrays: RunArrays, most: number = MOST_IN_ONE): [Grid, Panel] {
  const { observation } = arrays;
  const grid = gridOf(new Map([['observation', observed(arrays)]]), observation, most, arrays);
  const panel = observationPanel(observation, 'observation');
  const note = [describeShape(elementShape(observation)), panel.note].filter(Boolean).join(', ');
  return [grid, { ...panel, note }];
}

export function pictureViews(arrays: RunArrays): Views {
  const { mean, observation } = arrays;
  const sources = sourcesOf(arrays);
  const most = Math.min(MOST_IN_ONE, MOST_IN_ALL / (sources.size + 1));
  const [layout, measured] = [mean, observation].map(layoutOf);
  const isOnGrid =
    String(layout.extent) === String(measured.extent) && measured.channels <= layout.channels;
  if (isOnGrid) {
    sources.set('observation', observed(arrays));
  }
  const result = gridOf(sources, mean, most, arrays);
  const [own, ownPanel] = isOnGrid || isSignal(measured) ? [] : ownGrid(arrays, most);
  const first = isOnGrid ? observationPanel(observation, 'result') : ownPanel;
  const looks = new Looks(mean);
  const { draws, scales, thresholds } = arrays;
  const block = (side: number): string =>
    describeShape(Array(layout.extent[0] > 1 ? 3 : 2).fill(side));
  return {
    grids: { result, ...(own && { observation: own }) },
    result: [
      ...text(reductionNote('result', result)),
      ...text(own && reductionNote('observation', own)),
      ...panels([...(first ? [first] : []), ...resultPanels(arrays, looks)]),
      ...charts(1, first ? [] : observationCharts(observation)),
    ],
    draws: panels(draws.map((_, k) => looks.picture(`Draw ${k + 1}`, `draw${k}`))),
    thresholds: panels(
      thresholds.map(({ threshold }, k) =>
        looks.map(`Probability above ${figure(threshold, 7)}`, `threshold${k}`, 'mean', [0, 1]),
      ),
    ),
    scales: panels(
      scales.map(({ side }) =>
        looks.spread(`Blocks of ${block(side)}`, `scale${side}`, 'standard deviation'),
      ),
    ),
    mixing: panels(mixingPanels(arrays, looks)),
  };
}
