import type { Json } from '../numerics/plain-data.ts';
import { type Recipe, shardCount } from '../solvers/training/options.ts';
import type { TraceRow } from '../solvers/training/trace.ts';
import type { BlobId } from '../storage/blobs.ts';
import type { PackedJob } from './job/packed.ts';
import { recipeOf, trainingNeeds } from './job/recipe.ts';
import type { Progress, Scheduler } from './scheduler.ts';
import type { Task, TaskResult } from './task.ts';
import type { ExportValue, TrainValue } from './tasks/train.ts';

/** What a finished training says of itself, apart from its models. */
export type TrainingFindings = {
  readonly objective: string;
  readonly steps: number;
  /** How many numbers were trained. */
  readonly weights: number;
  readonly validationLoss: number | null;
  readonly trace: readonly TraceRow[];
  readonly warnings: readonly string[];
};

type State = {
  data?: BlobId;
  steps: number;
  checkpoint?: BlobId;
  /** The checkpoint before, so that losing the latest costs one segment and not the whole run. */
  earlier?: { readonly steps: number; readonly checkpoint: BlobId };
  trace: readonly TraceRow[];
  exported?: { readonly weights: number; readonly maps: BlobId };
};

/** A last validation loss this many times the best is worth a warning. */
const SETBACK: number = 1.1;

function warningsOf(trace: readonly TraceRow[]): string[] {
  const losses = trace.flatMap(({ validationLoss }) => validationLoss ?? []);
  if (losses.length === 0) {
    return [
      'There is no validation loss. It takes two pictures or more, and data.holdOut above 0.',
    ];
  }
  const best = Math.min(...losses);
  if (losses[losses.length - 1] <= SETBACK * best) {
    return [];
  }
  return [
    `The validation loss was lowest at step ${trace[losses.indexOf(best)].step}, and has risen ` +
      'since. Give more pictures, take fewer steps or lower optimiser.learningRate.',
  ];
}

/** Prepares the data, has one gang train in segments, and exports the networks. */
export class TrainingScheduler implements Scheduler {
  private readonly recipe: Recipe;
  private readonly state: State;

  constructor(
    private readonly job: PackedJob,
    snapshot?: Json,
  ) {
    this.recipe = recipeOf(job.spec);
    this.state = (structuredClone(snapshot) as State | undefined) ?? { steps: 0, trace: [] };
  }

  snapshot(): Json {
    return { ...this.state };
  }

  ready(): Task[] {
    return this.next().map((task) => ({ ...task, needs: trainingNeeds(this.job) }));
  }

  private next(): Task[] {
    const { data, steps, checkpoint, exported } = this.state;
    const { spec } = this.job;
    const { pictures, ...files } = this.job.arrays;
    if (exported) {
      return [];
    }
    if (checkpoint && steps === this.recipe.steps) {
      return [
        { id: 'export', kind: 'exportNetworks', args: { spec }, inputs: { ...files, checkpoint } },
      ];
    }
    if (!data) {
      return [{ id: 'prepare', kind: 'prepareTraining', args: { spec }, inputs: { pictures } }];
    }
    return [
      {
        id: `train-${steps}`,
        kind: 'train',
        args: { spec, from: steps },
        inputs: { ...files, data, ...(checkpoint && { checkpoint }) },
        shards: shardCount(this.recipe),
      },
    ];
  }

  accept({ id }: Task, { value, outputs }: TaskResult): void {
    const { state } = this;
    if (id === 'prepare') {
      state.data ??= outputs.data;
    } else if (id === `train-${state.steps}`) {
      const { steps, rows } = value as TrainValue;
      state.earlier = state.checkpoint
        ? { steps: state.steps, checkpoint: state.checkpoint }
        : undefined;
      state.steps = steps;
      state.checkpoint = outputs.checkpoint;
      state.trace = [...state.trace, ...rows];
    } else if (id === 'export' && state.steps === this.recipe.steps) {
      state.exported ??= { weights: (value as ExportValue).weights, maps: outputs.maps };
    }
  }

  lose(blob: BlobId): boolean {
    const { state } = this;
    state.data = state.data === blob ? undefined : state.data;
    state.exported = state.exported?.maps === blob ? undefined : state.exported;
    state.earlier = state.earlier?.checkpoint === blob ? undefined : state.earlier;
    if (state.checkpoint === blob && !state.exported) {
      state.steps = state.earlier?.steps ?? 0;
      state.checkpoint = state.earlier?.checkpoint;
      state.earlier = undefined;
      state.trace = state.trace.filter(({ step }) => step <= state.steps);
    }
    return !Object.values(this.job.arrays).includes(blob);
  }

  blobs(): BlobId[] {
    const { data, checkpoint, earlier, exported } = this.state;
    const made = exported ? [exported.maps, checkpoint] : [data, checkpoint, earlier?.checkpoint];
    return [...Object.values(this.job.arrays), ...made.filter((id) => id !== undefined)];
  }

  progress(running: ReadonlyMap<string, number>): Progress {
    const { data, steps } = this.state;
    const done = steps + (running.get(`train-${steps}`) ?? 0);
    return data
      ? { stage: 'training', done, total: this.recipe.steps }
      : { stage: 'preparing', done: 0, total: 1 };
  }

  outcome(): TaskResult<TrainingFindings> | undefined {
    const { steps, trace, exported } = this.state;
    if (!exported) {
      return undefined;
    }
    const value: TrainingFindings = {
      objective: this.recipe.objective.kind,
      steps,
      weights: exported.weights,
      validationLoss: trace[trace.length - 1].validationLoss,
      warnings: warningsOf(trace),
      trace,
    };
    return { value, outputs: { maps: exported.maps } };
  }
}
