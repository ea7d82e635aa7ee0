// The three tasks of a training job: prepare the data, train a stretch of steps, write the models.
import { encodeModel } from '../../models/networks/onnx/model.ts';
import { type PictureSet, unpackPictures } from '../../models/pictures/picture-set.ts';
import type { Arena } from '../../numerics/arena.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { prepareData, type TrainingData } from '../../solvers/training/data.ts';
import { learningRateAt, type Recipe, shardCount } from '../../solvers/training/options.ts';
import { Patches } from '../../solvers/training/patches.ts';
import { Trace, type TraceRow } from '../../solvers/training/trace.ts';
import { Trainer } from '../../solvers/training/trainer.ts';
import { type Gang, joinGang, type Reply } from '../gang.ts';
import { recipeOf, unpackRecipe } from '../job/recipe.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';

/** `rows` are those that this task added to the trace. */
export type TrainValue = { readonly steps: number; readonly rows: readonly TraceRow[] };
export type ExportValue = { readonly weights: number };

export function prepareTraining(
  { args, inputs }: Task<{ spec: Json }>,
  { blobs }: TaskContext,
): TaskResult {
  const { data, seed } = recipeOf(args.spec);
  const pictures = unpackPictures(blobs.load(inputs.pictures) as PictureSet);
  return { value: null, outputs: { data: blobs.save(prepareData(data, pictures, seed)) } };
}

function totalLoss({ notes }: Reply): number {
  return notes.reduce((sum, { loss }) => sum + Number(loss), 0);
}

/** The validation examples' micro-batches are dealt round the shards. */
async function validationLoss(
  trainer: Trainer,
  patches: Patches,
  recipe: Recipe,
  gang: Gang,
): Promise<number> {
  const { examples } = recipe.validation;
  const offers = gang.shards.map((shard) => {
    let loss = 0;
    for (let part = shard; part * recipe.microBatch < examples; part += shardCount(recipe)) {
      loss += trainer.validate(patches, part);
    }
    return { shard, note: { loss } };
  });
  return totalLoss(await gang.exchange(offers)) / examples;
}

export async function train(
  task: Task<{ spec: Json; from: number }>,
  context: TaskContext,
  arena: Arena,
): Promise<TaskResult<TrainValue>> {
  const { args, inputs } = task;
  const recipe = unpackRecipe({ spec: args.spec, arrays: inputs }, context.blobs);
  const gang = joinGang(task, context);
  const data = context.blobs.load(inputs.data) as TrainingData;
  const patches = new Patches(data.training, recipe.data);
  const heldOut = new Patches(data.validation, recipe.data);
  const trainer = new Trainer(recipe, arena, context.device);
  const trace = new Trace(recipe, trainer.phases);
  const state = { trainer: trainer.state, trace: trace.state };
  if (inputs.checkpoint) {
    context.blobs.restore(inputs.checkpoint, state);
  }
  let steps = args.from;
  for (let proceed = true; proceed && steps < recipe.steps; steps++) {
    for (const phase of trainer.phases) {
      const offers = gang.shards.map((shard) => {
        const { loss, gradient } = trainer.gradient(phase, patches, steps, shard);
        return { shard, addend: gradient, note: { loss } };
      });
      const isLast = phase === trainer.phases.at(-1);
      const reply = await gang.exchange(offers, isLast ? steps + 1 - args.from : undefined);
      const loss = totalLoss(reply);
      trace.add(phase, loss / recipe.batch, trainer.update(phase, steps, loss, reply.sum));
      proceed = reply.proceed;
    }
    if (trace.isDue(steps + 1)) {
      const loss = heldOut.isEmpty ? null : await validationLoss(trainer, heldOut, recipe, gang);
      trace.close(steps + 1, learningRateAt(steps, recipe), loss);
    }
  }
  const value = { steps, rows: trace.rows };
  return { value, outputs: gang.leads ? { checkpoint: context.blobs.save(state) } : {} };
}

export function exportNetworks(
  { args, inputs }: Task<{ spec: Json }>,
  { blobs }: TaskContext,
  arena: Arena,
): TaskResult<ExportValue> {
  const trainer = new Trainer(unpackRecipe({ spec: args.spec, arrays: inputs }, blobs), arena);
  blobs.restore(inputs.checkpoint, { trainer: trainer.state });
  const files = Object.entries(trainer.publish()).map(([stem, model]) => [
    stem,
    encodeModel(model),
  ]);
  return {
    value: { weights: trainer.size },
    outputs: { maps: blobs.save(Object.fromEntries(files)) },
  };
}
