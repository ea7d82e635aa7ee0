import { reportedSpace } from '../../models/operators/operator.ts';
import { Arena } from '../../numerics/arena.ts';
import { DivergenceError } from '../../numerics/failure.ts';
import type { PlainData } from '../../numerics/plain-data.ts';
import { fromPlanar, type Space, sizeOf } from '../../numerics/space.ts';
import type { Tensor } from '../../numerics/tensor.ts';
import { ChainStatistics } from '../../posterior/chain-statistics.ts';
import { type Diagnostics, diagnose } from '../../posterior/diagnostics.ts';
import { DrawCollector, planDraws } from '../../posterior/kept-draws.ts';
import { PooledStatistics } from '../../posterior/pooled-statistics.ts';
import { chainFamily } from '../../solvers/solver.ts';
import { tensorToData } from '../job/packed.ts';
import { type JobSpec, optionsIn } from '../job/spec.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { cropper, type ModelArgs, prepareSampling } from './sample.ts';

export function chainInput(chain: number): string {
  return `chain-${chain}`;
}

/** What the merge needs of the model, whose memory is free again before the statistics load. */
function survey(
  task: Task<ModelArgs>,
  context: TaskContext,
): { spec: JobSpec; space: Space; extraVariance?: Float32Array } {
  return Arena.scoped((arena) => {
    const { spec, model, sampler } = prepareSampling(task, context, arena);
    const variance = sampler.conditionalVariance?.();
    const extraVariance = variance && cropper(model, arena)(variance).slice();
    return { spec, space: reportedSpace(model.operator), extraVariance };
  });
}

/** What a job's output `maps` holds: each map by its name, and any kept draws as `draws`. */
export function packMaps(
  maps: Readonly<Record<string, Float32Array>>,
  space: Space,
  draws?: Tensor,
): PlainData {
  const tensors = Object.entries(maps).map(([name, map]) => [
    name,
    tensorToData(fromPlanar(map, space)),
  ]);
  return { ...Object.fromEntries(tensors), ...(draws && { draws: tensorToData(draws) }) };
}

/** Merges the chains, in order and one at a time, into maps. */
export function summarise(
  task: Task<ModelArgs>,
  context: TaskContext,
  arena: Arena,
): TaskResult<Diagnostics> {
  const { spec, space, extraVariance } = survey(task, context);
  const { chains } = optionsIn(chainFamily, spec);
  const plan = planDraws(spec.output.draws, chains, sizeOf(space));
  const kept = new DrawCollector(plan.chains, space);
  const statistics = new ChainStatistics(sizeOf(space), arena, plan.each);
  const pooled = new PooledStatistics(sizeOf(space), arena);
  const saved = { statistics: statistics.state };
  for (let chain = 0; chain < chains; chain++) {
    context.blobs.restore(task.inputs[chainInput(chain)], saved);
    pooled.add(statistics);
    kept.add(statistics.keptDraws());
  }
  const maps = pooled.maps(spec.output.level, extraVariance);
  if (![maps.mean, maps.lower, maps.upper].every((map) => map.every(Number.isFinite))) {
    throw new DivergenceError('The draws overflowed. Lower solver.step, or rescale the data.');
  }
  return {
    value: diagnose(maps, pooled.farStartShare),
    outputs: { maps: context.blobs.save(packMaps(maps, space, kept.tensor())) },
  };
}
