// The two tasks of an ensemble job: advance one island, and merge the islands' draws into maps.

import type { Model, Parameters } from '../../models/model.ts';
import { reportedSpace } from '../../models/operators/operator.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { DivergenceError } from '../../numerics/failure.ts';
import type { Json, PlainData } from '../../numerics/plain-data.ts';
import { RandomStream } from '../../numerics/random.ts';
import { type Space, sizeOf } from '../../numerics/space.ts';
import { Inquiry, PooledInquiry } from '../../posterior/inquiry.ts';
import { DrawCollector, planDraws } from '../../posterior/kept-draws.ts';
import { resampleDraws, weightedMaps } from '../../posterior/weighted.ts';
import { type Barrier, Ensemble, type Span } from '../../solvers/ensemble/ensemble.ts';
import {
  type EnsembleDefinition,
  ensembleFamily,
  shardCount,
} from '../../solvers/ensemble/family.ts';
import type { SmcReport, Stage } from '../../solvers/ensemble/smc.ts';
import type { Tuning } from '../../solvers/solver.ts';
import { joinGang } from '../gang.ts';
import { unpackJob } from '../job/packed.ts';
import { createJobModel, drawsOf, optionsIn, solverOf } from '../job/spec.ts';
import { type Answers, answer, questionsOf } from '../questions.ts';
import { type ResidualSums, sumResiduals } from '../residuals.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { cropper } from './cropper.ts';
import { packMaps } from './summarise.ts';

/** What a finished island says of itself. */
export type IslandReport = {
  readonly space: { readonly extent: readonly number[]; readonly channels: number };
  readonly parameters: Parameters;
  readonly tuning: Tuning;
  /** Of its first particle. */
  readonly residuals?: ResidualSums;
  readonly smc?: SmcReport;
};

/** `stages` are those that this task added. With a report, the outputs are draws and no checkpoint. */
export type AdvanceValue = {
  readonly steps: number;
  readonly stages: readonly Stage[];
  readonly report?: IslandReport;
};

/** The name that one of an island's outputs has among the inputs of the merge. */
export function islandInput(island: number, output: string): string {
  return `island-${island}-${output}`;
}

/** The reported part of each unknown in `rows`, one after another. */
function croppedDraws(
  rows: readonly Vector[],
  model: Model,
  crop: (x: Vector) => Vector,
): PlainData {
  const width = sizeOf(reportedSpace(model.operator));
  const each = rows[0].length / model.size;
  const draws = new Float32Array(rows.length * each * width);
  for (const [j, row] of rows.entries()) {
    for (let k = 0; k < each; k++) {
      draws.set(crop(row.subarray(k * model.size, (k + 1) * model.size)), (j * each + k) * width);
    }
  }
  return { draws };
}

/** Each member restores and saves its own shards, so particles cross no barrier but to migrate. */
export async function advanceEnsemble(
  task: Task<{ spec: Json; island: number; from: number }>,
  context: TaskContext,
  arena: Arena,
): Promise<TaskResult<AdvanceValue>> {
  const { args, inputs } = task;
  const { blobs } = context;
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, blobs);
  const options = optionsIn(ensembleFamily, spec);
  const model = createJobModel(spec, arena, undefined, context.device);
  const gang = joinGang(task, context);
  let steps = args.from;
  let asked = steps;
  let proceed = true;
  // Whether to go on is asked at a step's first barrier, which saves it one of its own.
  const barrier: Barrier = {
    shards: gang.shards,
    async exchange(offers): ReturnType<Barrier['exchange']> {
      const isFirst = asked <= steps;
      asked = steps + 1;
      const reply = await gang.exchange(offers, isFirst ? asked - args.from : undefined);
      proceed &&= reply.proceed;
      return reply;
    },
  };
  const layout = {
    seed: spec.seed,
    island: args.island,
    particles: options.particles,
    shards: shardCount(options),
    width: Math.max(model.size, model.observation.length),
  };
  const ensemble = new Ensemble(layout, barrier, arena);
  const method = solverOf<EnsembleDefinition>(spec).create(spec.solver, { model, ensemble, arena });
  const stateOf = (span: Span): PlainData =>
    Object.fromEntries(
      Object.entries(method.resident).map(([name, all]) => [name, ensemble.partOf(all, span)]),
    );
  if (steps === 0) {
    method.init();
  } else {
    blobs.restore(inputs.shared, method.shared);
    for (const span of ensemble.spans) {
      blobs.restore(inputs[`shard-${span.shard}`], stateOf(span));
    }
  }

  let hasMore = true;
  for (; hasMore && proceed; steps++) {
    ensemble.seek(steps + 1);
    hasMore = await method.step(steps);
  }

  const save = (shared: PlainData, own: (span: Span) => PlainData): TaskResult['outputs'] =>
    Object.fromEntries([
      ...(gang.leads ? [['shared', blobs.save(shared)]] : []),
      ...ensemble.spans.map((span) => [`shard-${span.shard}`, blobs.save(own(span))]),
    ]);
  const stages = method.smc?.stages ?? [];
  if (hasMore) {
    return { value: { steps, stages }, outputs: save(method.shared, stateOf) };
  }
  const { settings = {}, warnings = [] } = method.tuning?.() ?? {};
  const draws = method.draws();
  const isChecked = gang.leads && solverOf(spec).guarantee !== 'point';
  const last = draws[0].subarray(-model.size);
  const report: IslandReport = {
    residuals: isChecked ? sumResiduals(spec, model, last, args.island) : undefined,
    space: reportedSpace(model.operator),
    parameters: { noise: model.noise, weights: [...model.prior.weights] },
    tuning: { settings, warnings: [...warnings, ...model.warnings] },
    smc: method.smc?.report(),
  };
  const weights = method.smc?.weights() ?? new Float64Array(ensemble.size).fill(1 / ensemble.size);
  const crop = cropper(model, arena);
  const outputs = save({ weights }, ({ from, to }) =>
    croppedDraws(draws.slice(from, to), model, crop),
  );
  return { value: { steps, stages, report }, outputs };
}

/** `shares` weigh the islands. The output `maps` holds the maps by name. */
export function mergeIslands(
  { args, inputs }: Task<{ spec: Json; shares: number[]; space: IslandReport['space'] }>,
  { blobs }: TaskContext,
  arena: Arena,
): TaskResult<Answers | null> {
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, blobs);
  const options = optionsIn(ensembleFamily, spec);
  const space: Space = args.space;
  const { snapshots = 1 } = options;
  const weights = new Float64Array(drawsOf(spec));
  const draws = new Float32Array(weights.length * sizeOf(space));
  let filled = 0;
  for (const [island, share] of args.shares.entries()) {
    const own = blobs.load(inputs[islandInput(island, 'shared')]).weights as Float64Array;
    for (const [slot, weight] of own.entries()) {
      const start = (island * own.length + slot) * snapshots;
      weights.fill((share * weight) / snapshots, start, start + snapshots);
    }
    for (let shard = 0; shard < shardCount(options); shard++) {
      const part = blobs.load(inputs[islandInput(island, `shard-${shard}`)]).draws as Float32Array;
      draws.set(part, filled);
      filled += part.length;
    }
  }
  const all = weightedMaps(draws, weights, spec.output.level);
  if (!all.mean.every(Number.isFinite)) {
    throw new DivergenceError("The particles overflowed. Check the prior's and the data's units.");
  }
  if (solverOf(spec).guarantee === 'point') {
    return { value: null, outputs: { maps: blobs.save(packMaps({ mean: all.mean }, space)) } };
  }
  const { each } = planDraws(spec.output.draws, 1, sizeOf(space));
  const offset = new RandomStream({ seed: spec.seed, purpose: 'keep', shard: 0 }, arena).uniform();
  const kept = new DrawCollector(1, space);
  kept.add(resampleDraws(draws, weights, Math.min(each, weights.length), offset));
  const inquiry = new Inquiry(questionsOf(spec.output, space, [], weights.length | 1));
  for (const drawn of resampleDraws(draws, weights, weights.length, offset)) {
    inquiry.record(drawn);
  }
  const pooled = new PooledInquiry(inquiry.questions);
  pooled.add(inquiry);
  const { answers, arrays } = answer(spec.output, pooled);
  const maps = packMaps(all, space, { ...arrays, draws: kept.tensor() });
  return { value: answers, outputs: { maps: blobs.save(maps) } };
}
