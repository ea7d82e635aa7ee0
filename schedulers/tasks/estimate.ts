import { noiseOf, priorOf } from '../../models/model.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { DivergenceError, InputError } from '../../numerics/failure.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { RandomStream } from '../../numerics/random.ts';
import { combine, dot } from '../../numerics/vector.ts';
import { createSapg, type Estimate } from '../../solvers/estimation/sapg.ts';
import { Soul } from '../../solvers/estimation/soul.ts';
import type { Unknowns } from '../../solvers/estimation/unknowns.ts';
import type { ChainOptions } from '../../solvers/solver.ts';
import { joinGang } from '../gang.ts';
import { unpackJob } from '../job/packed.ts';
import { createJobModel, type JobSpec, solverOf } from '../job/spec.ts';
import type { Task, TaskContext, TaskResult } from '../task.ts';
import { runawayLimit, type Stretch } from './segment.ts';

export type EstimateArgs = Stretch & { readonly spec: Json };
/** The estimate is there once the last step has been taken, or the stopping rule met. */
export type EstimateValue = { readonly steps: number; readonly estimate?: Estimate };
/** A chain's mean position over the updates that were averaged. Empty unless it is wanted. */
export type ChainMean = { readonly mean: Vector; count: number };

const REMEDY: string =
  'Lower estimation.step or estimation.learningRate, or give the parameters as numbers.';

/** Names a chain's checkpoint among the task's inputs and outputs. `shared` names the rest. */
export function estimationChain(shard: number): string {
  return `estimation-${shard}`;
}

export function unknownsOf(spec: JobSpec): Unknowns {
  const solver: Pick<ChainOptions, 'kind' | 'coupling'> = spec.solver;
  // A denoiser has no density, so no marginal likelihood: such a solver sets its own coupling.
  const coupling = solverOf(spec).needs.includes('denoiser') ? undefined : solver.coupling;
  const prior = priorOf(spec.prior);
  const others = [
    ...(prior.unknowns?.(spec.prior) ?? []),
    ...(noiseOf(spec.noise).unknowns?.(spec.noise) ?? []),
  ].filter((key) => key !== 'sigma' || spec.estimation.noiseRule === 'marginal');
  if (others.length > 0 && !prior.offers.includes('gradient')) {
    throw new InputError(
      `noise.${others[0]}`,
      `its marginal likelihood needs the prior's gradient, which ${spec.prior.kind} does not give. Give its value, or choose another prior.`,
    );
  }
  const wantsMean = spec.solver.kind === 'soul' && spec.solver.estimator === 'mean';
  return { weights: prior.weights(spec.prior), coupling, others, wantsMean };
}

/**
 * Settles every parameter that the job leaves on `auto`. A shard is a chain, and only its score
 * goes to the barrier. Every member makes the same update from their sum.
 */
export async function estimate(
  task: Task<EstimateArgs>,
  context: TaskContext,
  arena: Arena,
): Promise<TaskResult<EstimateValue>> {
  const { args, inputs, shards = 1 } = task;
  const { blobs } = context;
  const spec = unpackJob({ spec: args.spec, arrays: inputs }, blobs);
  const model = createJobModel(spec, arena, undefined, context.device);
  const unknowns = unknownsOf(spec);
  const sapg = createSapg(spec.estimation, unknowns, model, arena);
  const soul = new Soul(sapg, spec.estimation);
  const conclude = (): Estimate => ({
    parameters: sapg.parametersAt(soul.estimate()),
    warnings: [
      ...model.warnings,
      ...(noiseOf(spec.noise).review?.(spec.noise, model.noise, model) ?? []),
      ...soul.warnings(),
    ],
    trace: soul.size > 0 ? soul.trace.table() : undefined,
  });
  if (args.to === 0) {
    return { value: { steps: 0, estimate: conclude() }, outputs: {} };
  }

  const limit = runawayLimit(model, model.start, arena);
  const gang = joinGang(task, context);
  const held = gang.shards.map((shard) => {
    const average: ChainMean = {
      mean: arena.vector(unknowns.wantsMean ? model.size : 0),
      count: 0,
    };
    return {
      shard,
      state: { chain: sapg.startChain(), average },
      random: new RandomStream({ seed: spec.seed, purpose: 'estimation', shard }, arena),
      addend: new Float32Array(soul.size),
    };
  });
  if (args.from > 0) {
    blobs.restore(inputs.shared, soul.state);
    soul.adopt();
    for (const { shard, state } of held) {
      blobs.restore(inputs[estimationChain(shard)], state);
    }
  }

  const offers = held.map(({ shard, addend }) => ({ shard, addend }));
  let steps = args.from;
  for (let proceed = true; proceed && steps < args.to && !soul.isSettled; ) {
    steps++;
    for (const { state, random, addend } of held) {
      const { chain, average } = state;
      soul.advance(chain, random, addend);
      if (!(dot(chain.position, chain.position) < limit)) {
        throw new DivergenceError(
          `A chain that estimates the parameters diverged at step ${steps}. ${REMEDY}`,
        );
      }
      if (soul.isAveraging) {
        const share = 1 / ++average.count;
        combine(average.mean, 1 - share, average.mean, share, chain.position);
      }
    }
    const reply = await gang.exchange(offers, steps - args.from);
    soul.update(reply.sum, shards);
    proceed = reply.proceed;
  }

  const saved = held.map(({ shard, state }) => [estimationChain(shard), blobs.save(state)]);
  const shared = gang.leads ? [['shared', blobs.save(soul.state)]] : [];
  const isDone = steps === args.to || soul.isSettled;
  return {
    value: { steps, estimate: isDone ? conclude() : undefined },
    outputs: Object.fromEntries([...saved, ...shared]),
  };
}
