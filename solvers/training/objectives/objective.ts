import type { z } from 'zod';
import type { Definition, OptionsSchema, PartOptions } from '../../../models/definition.ts';
import type { OnnxModel } from '../../../models/networks/onnx/model.ts';
import type { Device } from '../../../models/networks/session.ts';
import type { Arena } from '../../../numerics/arena.ts';
import type { RandomStream } from '../../../numerics/random.ts';
import type { Tensor } from '../../../numerics/tensor.ts';

/** ONNX models, or their weights, by the name of the network. */
export type Networks = Readonly<Record<string, OnnxModel>>;
export type NamedTensors = Readonly<Record<string, Tensor>>;
export type Weights = Readonly<Record<string, NamedTensors>>;

/** The examples that go through a network in one call. */
export interface MicroBatch {
  /** (examples, channels, rows, columns), with black at 0 and white at 1. */
  readonly clean: Tensor;
  /** Each example's own random numbers. */
  readonly streams: readonly RandomStream[];
  /** A uniform number for each example. Over the whole batch they are spread evenly. */
  readonly quantiles: readonly number[];
  /** Lasts as long as the call. */
  readonly arena: Arena;
}

/** One update of one network. A step runs its objective's phases in order, each on a new batch. */
export interface Phase {
  /** Names its random numbers and its loss in the trace. */
  readonly name: string;
  readonly network: string;
  /** The loss, summed over the examples, and its gradient in that network's weights. */
  gradient(batch: MicroBatch, weights: Weights): { loss: number; gradients: NamedTensors };
}

export interface Objective {
  /** The networks to train, with their first weights. */
  readonly networks: Networks;
  readonly phases: readonly Phase[];
  /** The loss to report, summed over the examples. */
  validate(batch: MicroBatch, weights: Weights): number;
  /** The files to write, by stem, each with its description. */
  publish(trained: Networks): Networks;
}

/** What an objective takes from the rest of the recipe. */
export interface Setting {
  readonly seed: number;
  readonly network: PartOptions;
  readonly channels: 1 | 3;
  /** The side of an example. */
  readonly patch: number;
  /** The most examples in one micro-batch. */
  readonly microBatch: number;
  /** Lasts as long as the objective. */
  readonly arena: Arena;
  /** Where its networks run; the CPU by default. */
  readonly device?: Device;
}

export interface ObjectiveDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Definition<Schema> {
  /** Set where it trains this many copies of a network that it is given, and ignores `network`. */
  readonly copiesNetworks?: number;
  /** At most how many numbers it trains beyond the network's own, where they can be many. */
  addedWeights?(options: z.output<Schema>, network: PartOptions): number;
  /** Throws an InputError where the options do not fit the rest. Its files have been read. */
  create(options: z.output<Schema>, setting: Setting): Objective;
}
