import { InputError } from '../numerics/failure.ts';
import type { Json } from '../numerics/plain-data.ts';
import { drawFamily } from '../solvers/draws/family.ts';
import { type Guarantee, guaranteeOf } from '../solvers/family.ts';
import type { BlobId } from '../storage/blobs.ts';
import { needsOf, reportParameters } from './estimation.ts';
import type { Findings } from './findings.ts';
import type { PackedJob } from './job/packed.ts';
import { drawsOf, type JobSpec, optionsIn, parseJob, solverOf } from './job/spec.ts';
import type { Answers } from './questions.ts';
import { judgeResiduals } from './residuals.ts';
import type { Progress, Scheduler } from './scheduler.ts';
import type { BlobIds, Task, TaskResult } from './task.ts';
import { type DrawArgs, type Plan, quotasOf, shardInput, type Tally } from './tasks/draws.ts';

type Track = Tally & { readonly checkpoint?: BlobId };

type State = {
  plan?: Plan;
  shards: Track[];
  merged?: { readonly draws: number; readonly answers?: Answers; readonly maps: BlobId };
};

const UNSTARTED: Track = { steps: 0, draws: 0 };

function warningsOf(guarantee: Guarantee, draws: number, level: number): string[] {
  // With fewer, less than one draw is expected beyond each bound.
  const fewest = Math.round(2 / (1 - level));
  if (guarantee === 'point' || draws >= fewest) {
    return [];
  }
  const problem = draws === 1 ? 'One draw has no spread' : `${draws} draws give too narrow bounds`;
  return [`${problem}. Raise solver.samples to ${fewest} or more, and run it again to extend it.`];
}

/** One observation: deal batches of independent draws round the shards, and merge them. */
export class DrawScheduler implements Scheduler {
  private readonly spec: JobSpec;
  private readonly state: State;
  private readonly guarantee: Guarantee;
  private readonly draws: number;

  /** `snapshot` may come from the same job with fewer samples, which is then extended. */
  constructor(
    private readonly job: PackedJob,
    snapshot?: Json,
  ) {
    this.spec = parseJob(job.spec);
    const { shards } = optionsIn(drawFamily, this.spec);
    this.guarantee = guaranteeOf(solverOf(this.spec), this.spec.solver);
    this.draws = drawsOf(this.spec);
    this.state = (structuredClone(snapshot) as State | undefined) ?? {
      shards: Array(shards).fill(UNSTARTED),
    };
    if (this.state.merged?.draws !== this.draws) {
      this.state.merged = undefined;
    }
    if (this.state.plan) {
      this.refuseShortening(this.state.plan);
    }
  }

  private refuseShortening({ batch, steps }: Plan): void {
    const { shards } = this.state;
    const reaches = shards.map((track, shard) => {
      // Once a shard has begun a batch, it has recorded all of the one before.
      const last = Math.ceil(track.steps / steps) - 1;
      const taken = Math.max(1, track.draws - last * batch);
      return last < 0 ? 0 : (last * shards.length + shard) * batch + taken;
    });
    const least = Math.max(...reaches);
    if (least > this.draws) {
      throw new InputError(
        'solver.samples',
        `this run has already reached draw ${least}. Ask for at least that many, or choose another --out.`,
      );
    }
  }

  snapshot(): Json {
    return { ...this.state, shards: [...this.state.shards] };
  }

  ready(): Task[] {
    const { plan, shards, merged } = this.state;
    const { arrays } = this.job;
    if (merged) {
      return [];
    }
    if (!plan) {
      return [this.task('plan', 'planBatches', {}, arrays)];
    }
    const quotas = quotasOf(this.draws, plan.batch, shards.length);
    const segments = quotas.flatMap((quota, shard) => {
      const { steps, draws, checkpoint } = shards[shard];
      const args = { plan, shard, from: steps, quota };
      const inputs = checkpoint ? { ...arrays, checkpoint } : arrays;
      return draws < quota
        ? [this.task(`draw-${shard}-${steps}-${draws}`, 'draw', args, inputs)]
        : [];
    });
    if (segments.length > 0) {
      return segments;
    }
    const checkpoints = quotas.map((_, shard) => [shardInput(shard), shards[shard].checkpoint]);
    const args = { plan, draws: this.draws };
    return [
      this.task(`merge-${this.draws}`, 'mergeDraws', args, {
        ...arrays,
        ...Object.fromEntries(checkpoints),
      }),
    ];
  }

  private task(id: string, kind: string, args: Record<string, Json>, inputs: BlobIds): Task {
    return { id, kind, args: { spec: this.job.spec, ...args }, inputs, needs: needsOf(this.job) };
  }

  // A shard's state at a given tally is unique, so any result that is further on is the right one.
  accept({ id, kind, args }: Task, { value, outputs }: TaskResult): void {
    const { state } = this;
    if (kind === 'planBatches') {
      state.plan ??= value as Plan;
    } else if (kind === 'draw') {
      const { shard } = args as DrawArgs;
      const { steps, draws } = value as Tally;
      if (steps + draws > state.shards[shard].steps + state.shards[shard].draws) {
        state.shards[shard] = { ...(value as Tally), checkpoint: outputs.checkpoint };
      }
    } else if (id === `merge-${this.draws}`) {
      state.merged ??= {
        draws: this.draws,
        answers: (value as Answers | null) ?? undefined,
        maps: outputs.maps,
      };
    }
  }

  lose(blob: BlobId): boolean {
    const { state } = this;
    state.shards = state.shards.map((track) => (track.checkpoint === blob ? UNSTARTED : track));
    state.merged = state.merged?.maps === blob ? undefined : state.merged;
    return !Object.values(this.job.arrays).includes(blob);
  }

  blobs(): BlobId[] {
    const made = [
      ...this.state.shards.map(({ checkpoint }) => checkpoint),
      this.state.merged?.maps,
    ];
    return [...Object.values(this.job.arrays), ...made.filter((id) => id !== undefined)];
  }

  progress(running: ReadonlyMap<string, number>): Progress {
    const { plan, shards, merged } = this.state;
    if (!plan) {
      return { stage: 'preparing', done: 0, total: 1 };
    }
    const total = Math.ceil(this.draws / plan.batch) * plan.steps;
    const saved = shards.reduce((sum, { steps }) => sum + steps, 0);
    const underWay = [...running.values()].reduce((sum, steps) => sum + steps, 0);
    return saved < total
      ? { stage: 'sampling', done: Math.min(total, saved + underWay), total }
      : { stage: 'summarising', done: merged ? 1 : 0, total: 1 };
  }

  outcome(): TaskResult<Findings> | undefined {
    const { spec, draws, guarantee } = this;
    const { plan, shards, merged } = this.state;
    if (!plan || !merged) {
      return undefined;
    }
    const { parameters, tuning, batch } = plan;
    const fit = judgeResiduals(shards.map(({ residuals }) => residuals));
    const [{ conclusion }] = shards;
    const usesPrior = solverOf(spec).needs.length > 0;
    const value: Findings = {
      solver: {
        kind: spec.solver.kind,
        guarantee: plan.guarantee ?? guarantee,
        batch,
        ...tuning.settings,
        ...conclusion?.settings,
      },
      draws,
      parameters: usesPrior ? reportParameters(spec, parameters) : parameters.noise,
      // The Monte Carlo errors of the two maps, as shares of a pixel's standard deviation.
      diagnostics:
        draws > 1 ? { meanError: draws ** -0.5, stdError: (2 * (draws - 1)) ** -0.5 } : {},
      residuals: fit.residuals,
      answers: merged.answers,
      logEvidence: null,
      warnings: [
        ...warningsOf(guarantee, draws, spec.output.level),
        ...fit.warnings,
        ...tuning.warnings,
        ...(conclusion?.warnings ?? []),
      ],
    };
    return { value, outputs: { maps: merged.maps } };
  }
}
