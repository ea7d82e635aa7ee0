// Data-parallel training. Each phase of a step draws a batch, sums its micro-batches' gradients in
// order, and takes one AdamW step. It knows nothing of threads: the caller does the summing.
import { definitionOf } from '../../models/definition.ts';
import type { Device } from '../../models/networks/session.ts';
import { type AdamState, stepAdam } from '../../numerics/adamw.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { DivergenceError } from '../../numerics/failure.ts';
import { RandomStream } from '../../numerics/random.ts';
import { countOf } from '../../numerics/tensor.ts';
import { scale } from '../../numerics/vector.ts';
import { Learner } from './learner.ts';
import { objectives } from './objectives/list.ts';
import type {
  MicroBatch,
  Networks,
  Objective,
  ObjectiveDefinition,
  Phase,
  Weights,
} from './objectives/objective.ts';
import { learningRateAt, type Recipe } from './options.ts';
import type { Patches } from './patches.ts';

export type TrainingState = {
  networks: Record<string, AdamState>;
  /** By phase. Zero before the first step. */
  firstLoss: Record<string, number>;
};

/** Which examples: one micro-batch of the `total` that a purpose draws at a step. */
type Draw = { purpose: string; step: number; shard: number; total: number };

/** A loss this many times the first has diverged. */
const RUNAWAY: number = 1e6;

function mapValues<From, To>(
  record: Readonly<Record<string, From>>,
  transform: (value: From) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, transform(value)]));
}

export class Trainer {
  readonly state: TrainingState;
  readonly phases: readonly Phase[];
  /** How many numbers are trained. */
  readonly size: number;
  private readonly objective: Objective;
  private readonly learners: Readonly<Record<string, Learner>>;
  private readonly weights: Weights;
  private readonly meanGradient: Vector;

  constructor(
    private readonly recipe: Recipe,
    arena: Arena,
    device?: Device,
  ) {
    const { seed, network, data, objective } = recipe;
    const definition = definitionOf<ObjectiveDefinition>(objectives, objective);
    this.objective = definition.create(objective, {
      seed,
      network,
      channels: data.channels,
      patch: data.patch,
      microBatch: Math.min(recipe.batch, recipe.microBatch),
      arena,
      device,
    });
    this.phases = this.objective.phases;
    this.learners = mapValues(this.objective.networks, (model) => new Learner(model, arena));
    this.weights = mapValues(this.learners, (learner) => learner.tensors('weights'));
    this.state = {
      networks: mapValues(this.learners, ({ state }) => state),
      firstLoss: Object.fromEntries(this.phases.map(({ name }) => [name, 0])),
    };
    const sizes = Object.values(this.learners).map(({ size }) => size);
    this.size = sizes.reduce((sum, size) => sum + size);
    this.meanGradient = arena.vector(Math.max(...sizes));
  }

  /** One micro-batch's loss and gradient, each summed over its examples. */
  gradient(
    phase: Phase,
    patches: Patches,
    step: number,
    shard: number,
  ): { loss: number; gradient: Float32Array } {
    const draw = { purpose: `train ${phase.name}`, step, shard, total: this.recipe.batch };
    const { loss, gradients } = this.withBatch(patches, draw, (batch) =>
      phase.gradient(batch, this.weights),
    );
    return { loss, gradient: this.learners[phase.network].flatten(gradients) };
  }

  /** Takes the sums over the whole batch. Gives the mean gradient's length before clipping. */
  update(phase: Phase, step: number, loss: number, gradient: Float32Array): number {
    const { recipe, state } = this;
    const mean = this.meanGradient.subarray(0, gradient.length);
    mean.set(gradient);
    scale(mean, 1 / recipe.batch, mean);
    const { maxGradientNorm: clip, ...optimiser } = recipe.optimiser;
    const settings = { ...optimiser, clip, learningRate: learningRateAt(step, recipe) };
    const length = stepAdam(state.networks[phase.network], mean, settings);
    state.firstLoss[phase.name] ||= Math.abs(loss);
    if (!(Math.abs(loss) <= RUNAWAY * state.firstLoss[phase.name] && Number.isFinite(length))) {
      throw new DivergenceError(
        `The ${phase.name} loss diverged at step ${step + 1}. Lower optimiser.learningRate from ` +
          `${recipe.optimiser.learningRate}, and check that data.range fits the pictures.`,
      );
    }
    return length;
  }

  /** The averaged weights' loss, summed over one micro-batch of the validation examples. */
  validate(patches: Patches, shard: number): number {
    const draw = { purpose: 'validate', step: 0, shard, total: this.recipe.validation.examples };
    const averages = mapValues(this.learners, (learner) => learner.tensors('average'));
    return this.withBatch(patches, draw, (batch) => this.objective.validate(batch, averages));
  }

  publish(): Networks {
    return this.objective.publish(mapValues(this.learners, (learner) => learner.trained()));
  }

  private withBatch<Result>(
    patches: Patches,
    { purpose, step, shard, total }: Draw,
    use: (batch: MicroBatch) => Result,
  ): Result {
    const { seed, microBatch } = this.recipe;
    const first = shard * microBatch;
    const count = Math.min(microBatch, total - first);
    const size = countOf(patches.shape);
    const clean = { shape: [count, ...patches.shape], data: new Float32Array(count * size) };
    return Arena.scoped((arena) => {
      const streams = Array.from({ length: count }, (_, index) => {
        const random = new RandomStream({ seed, purpose, shard: first + index }, arena);
        random.seek(step);
        patches.draw(clean.data.subarray(index * size, (index + 1) * size), random);
        return random;
      });
      const quantiles = streams.map((random, index) => (first + index + random.uniform()) / total);
      return use({ clean, streams, quantiles, arena });
    });
  }
}
