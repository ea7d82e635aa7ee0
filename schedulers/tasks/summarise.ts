import { Arena } from '../../numerics/arena.ts';
import { DivergenceError } from '../../numerics/failure.ts';
import type { PlainData } from '../../numerics/plain-data.ts';
import { fromPlanar, type Space, sizeOf } from '../../numerics/space.ts';
import type { Tensor } from '../../numerics/tensor.ts';
import { ChainStatistics } from '../../posterior/chain-statistics.ts';
import { type Diagnostics, diagnose } from '../../posterior/diagnostics.ts';
import { Inquiry, PooledInquiry, type Questions } from '../../posterior/inquiry.ts';
import { DrawCollector, planDraws } from '../../posterior/kept-draws.ts';
import { PooledStatistics } from '../../posterior/pooled-statistics.ts';
import { diagnoseTraces } from '../../posterior/rank-diagnostics.ts';
import { chainFamily } from '../../solvers/solver.ts';
import { tensorToData } from '../job/packed.ts';
import { type JobSpec, optionsIn } from '../job/spec.ts';
import { type Answers, answer } from '../questions.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { cropper } from './cropper.ts';
import { chainQuestions, type ModelArgs, prepareSampling } from './sample.ts';
import { watchChain } from './watched.ts';

export function chainInput(chain: number): string {
  return `chain-${chain}`;
}

/** What the merge needs of the model, whose memory is free again before the statistics load. */
function survey(
  task: Task<ModelArgs>,
  context: TaskContext,
): { spec: JobSpec; questions: Questions; extraVariance?: Float32Array } {
  return Arena.scoped((arena) => {
    const { spec, model, sampler } = prepareSampling(task, context, arena);
    const variance = sampler.conditionalVariance?.();
    const extraVariance = variance && cropper(model, arena)(variance).slice();
    const { gauges } = watchChain(model, () => model.start, arena);
    return { spec, questions: chainQuestions(spec, model, gauges), extraVariance };
  });
}

/** What a job's output `maps` holds: each map by its name, and any other arrays by theirs. */
export function packMaps(
  maps: Readonly<Record<string, Float32Array>>,
  space: Space,
  others: Readonly<Record<string, Tensor | undefined>> = {},
): PlainData {
  const tensors = Object.entries(maps).map(
    ([name, map]) => [name, fromPlanar(map, space)] as const,
  );
  const all = [...tensors, ...Object.entries(others)];
  return Object.fromEntries(
    all.flatMap(([name, tensor]) => (tensor ? [[name, tensorToData(tensor)]] : [])),
  );
}

/** As (chain, point, gauge). */
function tracesAsTensor({ traces }: PooledInquiry): Tensor {
  const [gauges, chains, points] = [traces.length, traces[0].length, traces[0][0].length];
  const data = Float32Array.from({ length: chains * points * gauges }, (_, at) => {
    const row = Math.floor(at / gauges);
    return traces[at % gauges][Math.floor(row / points)][row % points];
  });
  return { shape: [chains, points, gauges], data };
}

export type SummaryValue = {
  readonly diagnostics: Diagnostics & { readonly traceStride: number };
  readonly answers: Answers;
};

/** Merges the chains, in order and one at a time, into maps. */
export function summarise(
  task: Task<ModelArgs>,
  context: TaskContext,
  arena: Arena,
): TaskResult<SummaryValue> {
  const { spec, questions, extraVariance } = survey(task, context);
  const { space, gauges } = questions;
  const { chains } = optionsIn(chainFamily, spec);
  const plan = planDraws(spec.output.draws, chains, sizeOf(space));
  const kept = new DrawCollector(plan.chains, space);
  const statistics = new ChainStatistics(sizeOf(space), arena, plan.each);
  const pooled = new PooledStatistics(sizeOf(space), arena);
  const inquiry = new Inquiry(questions);
  const inquiries = new PooledInquiry(questions);
  const saved = { statistics: statistics.state, inquiry: inquiry.state };
  for (let chain = 0; chain < chains; chain++) {
    context.blobs.restore(task.inputs[chainInput(chain)], saved);
    pooled.add(statistics);
    inquiries.add(inquiry);
    kept.add(statistics.keptDraws());
  }
  const maps = pooled.maps(spec.output.level, extraVariance);
  if (![maps.mean, maps.lower, maps.upper].every((map) => map.every(Number.isFinite))) {
    throw new DivergenceError('The draws overflowed. Lower solver.step, or rescale the data.');
  }
  const traces = gauges.map(({ name }, k) => ({ name, ...diagnoseTraces(inquiries.traces[k]) }));
  const diagnostics = diagnose(maps, pooled.farStartShare, traces);
  const { answers, arrays } = answer(spec.output, inquiries);
  const others = { ...arrays, draws: kept.tensor(), traces: tracesAsTensor(inquiries) };
  return {
    value: { diagnostics: { ...diagnostics, traceStride: inquiry.stride }, answers },
    outputs: { maps: context.blobs.save(packMaps(maps, space, others)) },
  };
}
