import { reportedSpace } from '../../models/operators/operator.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { fromPlanar } from '../../numerics/space.ts';
import { combine } from '../../numerics/vector.ts';
import { modeSearch } from '../../solvers/estimation/mode.ts';
import { estimationFamily } from '../../solvers/estimation/solver.ts';
import { tensorToData, unpackJob } from '../job/packed.ts';
import { createJobModel, optionsIn } from '../job/spec.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { cropper } from './cropper.ts';
import { type ChainMean, estimationChain } from './estimate.ts';
import type { ModelArgs } from './sample.ts';
import { runSegment } from './segment.ts';

export type PointArgs = ModelArgs & { readonly from: number };
export type PointValue = { readonly steps: number; readonly isSettled: boolean };

/** One estimate of x, at the estimated parameters. The output is `maps`, or else a `checkpoint`. */
export function pointEstimate(
  { args, inputs }: Task<PointArgs>,
  context: TaskContext,
  arena: Arena,
): TaskResult<PointValue> {
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, context.blobs);
  const { estimator, mapSteps } = optionsIn(estimationFamily, spec);
  const model = createJobModel(spec, arena, args.parameters, context.device);

  function mapsOf(x: Vector): TaskResult['outputs'] {
    const mean = fromPlanar(cropper(model, arena)(x), reportedSpace(model.operator));
    return { maps: context.blobs.save({ mean: tensorToData(mean) }) };
  }

  if (estimator === 'mean') {
    const { chains } = spec.estimation;
    const pooled = arena.vector(model.size);
    const average: ChainMean = { mean: arena.vector(model.size), count: 0 };
    for (let shard = 0; shard < chains; shard++) {
      context.blobs.restore(inputs[estimationChain(shard)], { average });
      combine(pooled, 1, pooled, 1 / chains, average.mean);
    }
    return { value: { steps: 0, isSettled: true }, outputs: mapsOf(pooled) };
  }
  const { state, steps, checkpoint } = runSegment(
    {
      from: args.from,
      to: mapSteps,
      name: 'The search for the mode',
      key: { seed: spec.seed, purpose: 'mode', shard: 0 },
      model,
      iteration: modeSearch(model, arena),
      checkpoint: inputs.checkpoint,
      isOver: ({ isSettled }) => isSettled === 1,
      remedy: 'Rescale the data.',
    },
    context,
    arena,
  );
  const isSettled = state.isSettled === 1;
  const outputs = isSettled || steps === mapSteps ? mapsOf(state.position) : { checkpoint };
  return { value: { steps, isSettled }, outputs };
}
