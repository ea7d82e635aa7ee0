import type { Model, Parameters } from '../../models/model.ts';
import { reportedSpace } from '../../models/operators/operator.ts';
import type { Arena } from '../../numerics/arena.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { sizeOf } from '../../numerics/space.ts';
import { ChainStatistics } from '../../posterior/chain-statistics.ts';
import { type Gauge, Inquiry, type Questions } from '../../posterior/inquiry.ts';
import { planDraws } from '../../posterior/kept-draws.ts';
import {
  chainFamily,
  type Recorder,
  type Sampler,
  type SolverDefinition,
  type Tuning,
} from '../../solvers/solver.ts';
import { unpackJob } from '../job/packed.ts';
import { createJobModel, type JobSpec, optionsIn, solverOf } from '../job/spec.ts';
import { questionsOf, USUAL_POINTS } from '../questions.ts';
import { type ResidualSums, sumResiduals } from '../residuals.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { cropper } from './cropper.ts';
import { runSegment, type Stretch } from './segment.ts';
import { watchChain } from './watched.ts';

export type ModelArgs = { readonly spec: Json; readonly parameters: Parameters };
export type SampleArgs = ModelArgs & Stretch & { readonly chain: number };
export type SampleValue = {
  readonly steps: number;
  readonly tuning: Tuning;
  /** Of the stretch's last draw, once that has been made. */
  readonly residuals?: ResidualSums;
};

export interface Sampling {
  readonly spec: JobSpec;
  readonly model: Model;
  readonly sampler: Sampler;
}

export function prepareSampling(
  { args, inputs }: Task<ModelArgs>,
  context: TaskContext,
  arena: Arena,
): Sampling {
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, context.blobs);
  const model = createJobModel(spec, arena, args.parameters, context.device);
  const { coupling } = args.parameters;
  const sampler = solverOf<SolverDefinition>(spec).create(spec.solver, { model, coupling, arena });
  return { spec, model, sampler };
}

/** Traces hold enough points to show the ESS that the job runs to. */
export function chainQuestions(spec: JobSpec, model: Model, gauges: readonly Gauge[]): Questions {
  const { chains, until } = optionsIn(chainFamily, spec);
  const points = Math.max(USUAL_POINTS, 2 * Math.ceil((4 * (until?.ess ?? 0)) / chains) + 1);
  return questionsOf(spec.output, reportedSpace(model.operator), gauges, points);
}

/** Advances one chain, streaming its draws into its statistics. */
export function sample(
  task: Task<SampleArgs>,
  context: TaskContext,
  arena: Arena,
): TaskResult<SampleValue> {
  const { chain, from, to } = task.args;
  const { spec, model, sampler } = prepareSampling(task, context, arena);
  const { burnIn, thin, chains } = optionsIn(chainFamily, spec);
  const size = sizeOf(reportedSpace(model.operator));
  const { each } = planDraws(spec.output.draws, chains, size);
  const statistics = new ChainStatistics(size, arena, each);
  const cropValue = cropper(model, arena);
  const cropSample = cropper(model, arena);
  let latest = model.start;
  const watched = watchChain(model, () => latest, arena);
  const inquiry = new Inquiry(chainQuestions(spec, model, watched.gauges));
  const record: Recorder = (value, drawn) => {
    const cropped = cropValue(value);
    const reported = drawn === value ? cropped : cropSample(drawn);
    latest = drawn;
    statistics.record(cropped, reported);
    inquiry.record(reported);
  };
  const { state, steps, checkpoint } = runSegment(
    {
      from,
      to,
      name: `Chain ${chain + 1}`,
      key: { seed: spec.seed, purpose: 'chain', shard: chain },
      model,
      iteration: sampler,
      checkpoint: task.inputs.checkpoint,
      companion: { statistics: statistics.state, inquiry: inquiry.state, watched: watched.state },
      afterStep(current, random, taken): void {
        if (taken > burnIn && (taken - burnIn) % thin === 0) {
          sampler.draw(current, random, record);
        }
      },
      remedy: sampler.remedy ?? 'Lower solver.step, or set it to auto.',
    },
    context,
    arena,
  );
  const residuals = steps === to ? sumResiduals(spec, model, latest, chain) : undefined;
  return { value: { steps, tuning: sampler.tuning(state), residuals }, outputs: { checkpoint } };
}
