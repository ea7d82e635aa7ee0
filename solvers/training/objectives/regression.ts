// What denoisers and flows share. Both see x = a·clean + b·noise and are fitted by least squares to
// a target c·clean + d·noise. As in Karras et al. (2022), the network is only asked for what the
// best scalar multiple of x leaves unexplained, with its input and output at unit variance.
import { z } from 'zod';
import type { Pass } from '../../../models/networks/architectures/architecture.ts';
import { Graph } from '../../../models/networks/builder/graph.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { type Description, described } from '../../../models/networks/denoiser/description.ts';
import { architectureOf, graphObjective, noiseFor } from './graph-loss.ts';
import type { MicroBatch, NamedTensors, Objective, Setting } from './objective.ts';

export const momentOptions = {
  mean: z.number().default(0.5).describe('roughly the mean of the clean values, in 0..1'),
  std: z
    .number()
    .positive()
    .default(0.25)
    .describe('roughly the standard deviation of the clean values'),
};

/** The multiples of the clean picture and of standard noise that make up an array. */
export type Blend<Factor> = readonly [clean: Factor, noise: Factor];

export interface Regression {
  /** Of the result's file. */
  readonly name: string;
  /** The name of the network's second input, which holds one number per example. */
  readonly level: string;
  readonly mean: number;
  readonly std: number;
  readonly target: Blend<number>;
  /** Clips the finished network's output. The loss is not clipped, so that no gradient dies. */
  readonly bounds?: readonly [number, number];
  /** The network's input at a level. */
  blend(level: Value): Blend<Value>;
  /** The level at a quantile of its distribution. */
  levelAt(quantile: number): number;
  /** What an example's squared error is multiplied by. It leaves the optimum where it is. */
  weightAt(level: number): number;
  /** What its description says beyond the layout, range and sizes. */
  readonly description: Description;
}

export function predict(
  x: Value,
  [a, b]: Blend<Value>,
  regression: Pick<Regression, 'mean' | 'std' | 'target'>,
  setting: Setting,
): Pass {
  const { mean, std, target } = regression;
  const signal = a.mul(std);
  const spread = signal.square().add(b.square()).sqrt();
  const pictures = x.sub(a.mul(mean)).div(spread);
  const shares = { signal: signal.div(spread), noise: b.div(spread) };
  const [c, d] = [target[0] * std, target[1]];
  const explained = shares.signal.mul(c).add(shares.noise.mul(d));
  const unexplained = shares.noise.mul(c).sub(shares.signal.mul(d));
  const { result: rest, hidden } = architectureOf(setting).apply(setting.network, {
    pictures,
    ...shares,
  });
  const result = pictures
    .mul(explained)
    .add(target[0] * mean)
    .add(rest.mul(unexplained));
  return { result, hidden };
}

function levelInput(graph: Graph, { level }: Regression): Value {
  return graph.input(level, ['batch']).reshape(['batch', 1, 1, 1]);
}

/** The network, in a graph of its own, for arrays of `channels`. */
export function networkPass(regression: Regression, setting: Setting, channels: number): Pass {
  const graph = new Graph({ seed: setting.seed });
  const x = graph.input('x', ['batch', channels, 'rows', 'columns']);
  const blend = regression.blend(levelInput(graph, regression));
  const { result, hidden } = predict(x, blend, regression, setting);
  const { name } = regression.bounds ? result.apply('Clip', {}, ...regression.bounds) : result;
  return { result: graph.value(name, x.shape), hidden };
}

/** The loss, in a graph whose inputs `regressionFeeds` gives. */
export function lossPass(
  regression: Regression,
  setting: Setting,
  channels: number,
): { loss: Value; hidden: Value } {
  const graph = new Graph({ seed: setting.seed });
  const blend = regression.blend(levelInput(graph, regression));
  const shape = ['batch', channels, 'rows', 'columns'];
  const [clean, noise] = ['clean', 'noise'].map((name) => graph.input(name, shape));
  const weight = graph.input('weight', ['batch', 1, 1, 1]);
  const x = clean.mul(blend[0]).add(noise.mul(blend[1]));
  const target = clean.mul(regression.target[0]).add(noise.mul(regression.target[1]));
  const { result, hidden } = predict(x, blend, regression, setting);
  return { loss: result.sub(target).square().mean([1, 2, 3]).mul(weight).sum(), hidden };
}

export function regressionFeeds(regression: Regression, batch: MicroBatch): NamedTensors {
  const { clean, quantiles } = batch;
  const levels = Float32Array.from(quantiles, regression.levelAt);
  return {
    clean,
    noise: noiseFor(batch, clean.shape.slice(1)),
    [regression.level]: { shape: [levels.length], data: levels },
    weight: { shape: [levels.length, 1, 1, 1], data: levels.map(regression.weightAt) },
  };
}

export function regressionObjective(regression: Regression, setting: Setting): Objective {
  const { name } = regression;
  const { channels } = setting;
  const { result } = networkPass(regression, setting, channels);
  const { loss } = lossPass(regression, setting, channels);
  const network = described(result.graph.build({ y: result }), {
    layout: 'channels-first',
    channels,
    range: [0, 1],
    multiple: architectureOf(setting).multiple(setting.network),
    ...regression.description,
  });
  return graphObjective(
    {
      name,
      loss: loss.graph.build({ loss }),
      feeds: (batch) => regressionFeeds(regression, batch),
      files: { [name]: network },
    },
    setting,
  );
}
