// The three tasks of a job of independent draws: plan the batches, draw a shard's, and merge.

import type { Model, Parameters } from '../../models/model.ts';
import { reportedSpace } from '../../models/operators/operator.ts';
import type { Arena } from '../../numerics/arena.ts';
import { DivergenceError } from '../../numerics/failure.ts';
import type { Json, PlainData } from '../../numerics/plain-data.ts';
import { RandomStream } from '../../numerics/random.ts';
import { sizeOf } from '../../numerics/space.ts';
import { dot } from '../../numerics/vector.ts';
import { ChainStatistics } from '../../posterior/chain-statistics.ts';
import { Inquiry, PooledInquiry } from '../../posterior/inquiry.ts';
import { DrawCollector, planDraws } from '../../posterior/kept-draws.ts';
import { PooledDraws } from '../../posterior/pooled-draws.ts';
import {
  batchOf,
  type DrawDefinition,
  type Drawer,
  drawFamily,
  rowsOf,
} from '../../solvers/draws/family.ts';
import { guaranteeOf } from '../../solvers/family.ts';
import type { Tuning } from '../../solvers/solver.ts';
import { unpackJob } from '../job/packed.ts';
import { createJobModel, type JobSpec, optionsIn, solverOf } from '../job/spec.ts';
import { type Answers, answer, questionsOf } from '../questions.ts';
import { type ResidualSums, sumResiduals } from '../residuals.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { cropper } from './cropper.ts';
import { packMaps } from './summarise.ts';

/** What only the model can tell, and every later task needs. */
export type Plan = {
  readonly parameters: Parameters;
  /** Draws in a batch, and steps that a batch takes. */
  readonly batch: number;
  readonly steps: number;
  readonly space: { readonly extent: readonly number[]; readonly channels: number };
  readonly tuning: Tuning;
  readonly guarantee?: Drawer['guarantee'];
};

/** How far a shard has got: the steps over all its batches, and the draws that it has recorded. */
export type Tally = {
  readonly steps: number;
  readonly draws: number;
  /** Of its last draw, once it has met its quota. */
  readonly residuals?: ResidualSums;
  /** What a point solver found besides its estimate. */
  readonly conclusion?: Tuning;
};

export type DrawArgs = {
  readonly spec: Json;
  readonly plan: Plan;
  readonly shard: number;
  readonly from: number;
  /** How many draws the shard is to record. */
  readonly quota: number;
};

export function shardInput(shard: number): string {
  return `shard-${shard}`;
}

/** How many of the job's first `draws` fall to each shard, leaving out the shards that get none. */
export function quotasOf(draws: number, batch: number, shards: number): number[] {
  const [whole, rest] = [Math.floor(draws / (batch * shards)), draws % (batch * shards)];
  return Array.from(
    { length: shards },
    (_, shard) => whole * batch + Math.max(0, Math.min(batch, rest - shard * batch)),
  ).filter((quota) => quota > 0);
}

/** Room for a shard's share of the job's first draws, which are those that `output.draws` keeps. */
function roomIn(shard: number, spec: JobSpec, { batch, space }: Plan): Float32Array {
  const { each } = planDraws(spec.output.draws, 1, sizeOf(space));
  const { shards } = optionsIn(drawFamily, spec);
  return new Float32Array((quotasOf(each, batch, shards)[shard] ?? 0) * sizeOf(space));
}

function drawerOf(
  spec: JobSpec,
  model: Model,
  count: number,
  { device }: TaskContext,
  arena: Arena,
): Drawer {
  return solverOf<DrawDefinition>(spec).create(spec.solver, { model, count, arena, device, spec });
}

export function planBatches(
  { args, inputs }: Task<{ spec: Json }>,
  context: TaskContext,
  arena: Arena,
): TaskResult<Plan> {
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, context.blobs);
  const model = createJobModel(spec, arena, undefined, context.device);
  const isPoint = guaranteeOf(solverOf(spec), spec.solver) === 'point';
  const batch = isPoint ? 1 : batchOf(optionsIn(drawFamily, spec), model);
  const drawer = drawerOf(spec, model, batch, context, arena);
  const { settings, warnings } = drawer.tuning?.() ?? { settings: {}, warnings: [] };
  const value: Plan = {
    parameters: { noise: model.noise, weights: [...model.prior.weights] },
    batch,
    steps: drawer.steps,
    guarantee: drawer.guarantee,
    space: { ...reportedSpace(model.operator) },
    tuning: { settings, warnings: [...model.warnings, ...warnings] },
  };
  return { value, outputs: {} };
}

/**
 * Advances one shard. The job's batches are dealt round the shards, and each is always made whole.
 * Draws past the quota wait in the checkpoint, where a longer run finds them.
 */
export function draw(
  { args, inputs }: Task<DrawArgs>,
  context: TaskContext,
  arena: Arena,
): TaskResult<Tally> {
  const { plan, shard, from, quota } = args;
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, context.blobs);
  const model = createJobModel(spec, arena, plan.parameters, context.device);
  const drawer = drawerOf(spec, model, plan.batch, context, arena);
  const statistics = new ChainStatistics(sizeOf(plan.space), arena);
  const kept = roomIn(shard, spec, plan);
  const inquiry = new Inquiry(questionsOf(spec.output, plan.space));
  const saved = {
    drawer: drawer.state,
    statistics: statistics.state,
    inquiry: inquiry.state,
    kept,
  };
  if (inputs.checkpoint) {
    context.blobs.restore(inputs.checkpoint, saved);
  }
  const { position } = drawer.state;
  const rows = rowsOf(position, plan.batch);
  const crop = cropper(model, arena);
  const random = new RandomStream({ seed: spec.seed, purpose: 'draws', shard }, arena);
  let steps = from;

  function recordFinished(): void {
    const finished = Math.min(quota, plan.batch * Math.floor(steps / plan.steps));
    while (statistics.state.draws < finished) {
      const { draws } = statistics.state;
      const drawn = crop(rows[draws % plan.batch]);
      statistics.record(drawn);
      inquiry.record(drawn);
      if (draws * drawn.length < kept.length) {
        kept.set(drawn, draws * drawn.length);
      }
    }
  }

  recordFinished();
  for (let proceed = true; proceed && statistics.state.draws < quota; ) {
    const index = steps % plan.steps;
    if (index === 0) {
      random.seek(2 * steps);
      drawer.start(random);
    }
    random.seek(2 * steps + 1);
    drawer.step(random, index);
    steps++;
    if (!Number.isFinite(dot(position, position))) {
      const remedy = drawer.remedy ?? 'Check range and the noise level.';
      throw new DivergenceError(`A draw diverged at step ${index + 1}. ${remedy}`);
    }
    recordFinished();
    proceed = context.proceed(steps - from);
  }
  const { draws } = statistics.state;
  let value: Tally = { steps, draws };
  let found = {};
  if (draws === quota && guaranteeOf(solverOf(spec), spec.solver) === 'point') {
    const { arrays, settings = {}, warnings = [] } = drawer.conclude?.() ?? {};
    value = { ...value, conclusion: { settings, warnings } };
    found = packMaps({}, plan.space, arrays);
  } else if (draws === quota) {
    value = {
      ...value,
      residuals: sumResiduals(spec, model, rows[(quota - 1) % plan.batch], shard),
    };
  }
  return { value, outputs: { checkpoint: context.blobs.save({ ...saved, found }) } };
}

/** Merges the shards, in order and one at a time. One draw has no spread, so it gives a mean alone. */
export function mergeDraws(
  { args, inputs }: Task<{ spec: Json; plan: Plan; draws: number }>,
  { blobs }: TaskContext,
  arena: Arena,
): TaskResult<Answers | null> {
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, blobs);
  const { shards } = optionsIn(drawFamily, spec);
  const { batch, space } = args.plan;
  const size = sizeOf(space);
  const statistics = new ChainStatistics(size, arena);
  const pooled = new PooledDraws(size, arena);
  const inquiry = new Inquiry(questionsOf(spec.output, space));
  const inquiries = new PooledInquiry(inquiry.questions);
  const first: Float32Array[] = [];
  for (const [shard, quota] of quotasOf(args.draws, batch, shards).entries()) {
    const kept = roomIn(shard, spec, args.plan);
    blobs.restore(inputs[shardInput(shard)], {
      statistics: statistics.state,
      inquiry: inquiry.state,
      kept,
    });
    pooled.add(statistics);
    inquiries.add(inquiry);
    for (let k = 0; k < Math.min(quota, kept.length / size); k++) {
      const place = (Math.floor(k / batch) * shards + shard) * batch + (k % batch);
      first[place] = kept.subarray(k * size, (k + 1) * size);
    }
  }
  const all = pooled.maps(spec.output.level);
  if (args.draws === 1) {
    const found = blobs.load(inputs[shardInput(0)]).found as PlainData | undefined;
    const maps = { ...found, ...packMaps({ mean: all.mean }, space) };
    return { value: null, outputs: { maps: blobs.save(maps) } };
  }
  const collector = new DrawCollector(1, space);
  collector.add(first);
  const { answers, arrays } = answer(spec.output, inquiries);
  const maps = packMaps(all, space, { ...arrays, draws: collector.tensor() });
  return { value: answers, outputs: { maps: blobs.save(maps) } };
}
