import { InputError } from '../numerics/failure.ts';
import type { Json } from '../numerics/plain-data.ts';
import { convergenceWarnings } from '../posterior/diagnostics.ts';
import { judgedLength, meets, targetWarnings } from '../posterior/target.ts';
import { type ChainOptions, chainFamily } from '../solvers/solver.ts';
import type { BlobId } from '../storage/blobs.ts';
import {
  EstimationStage,
  type EstimationState,
  needsOf,
  reportParameters,
  UNESTIMATED,
} from './estimation.ts';
import type { Findings } from './findings.ts';
import type { PackedJob } from './job/packed.ts';
import { type JobSpec, optionsIn, parseJob, solverOf } from './job/spec.ts';
import { judgeResiduals } from './residuals.ts';
import type { Progress, Scheduler } from './scheduler.ts';
import type { BlobIds, Needs, Task, TaskResult } from './task.ts';
import type { SampleValue } from './tasks/sample.ts';
import { chainInput, type SummaryValue } from './tasks/summarise.ts';

/** How far one chain has got. */
type Track = Partial<SampleValue> & { readonly steps: number; readonly checkpoint?: BlobId };

type State = {
  estimation: EstimationState;
  chains: Track[];
  /** How many times the run has been judged short of `solver.until`. */
  shortfalls: number;
  merged?: SummaryValue & { readonly steps: number; readonly maps: BlobId };
};

const UNSTARTED: Track = { steps: 0 };

/** One observation: estimate what is `auto`, run independent chains in segments, and merge them. */
export class ChainScheduler implements Scheduler {
  private readonly spec: JobSpec;
  private readonly state: State;
  private readonly stage: EstimationStage;
  private readonly options: ChainOptions;
  private readonly needs: Needs;

  /** `snapshot` may come from the same job with fewer samples, which is then extended. */
  constructor(
    private readonly job: PackedJob,
    snapshot?: Json,
  ) {
    this.spec = parseJob(job.spec);
    this.options = optionsIn(chainFamily, this.spec);
    const { chains, burnIn, samples, thin } = this.options;
    this.stage = new EstimationStage(job, this.spec);
    this.needs = needsOf(job);
    this.state = (structuredClone(snapshot) as State | undefined) ?? {
      estimation: UNESTIMATED,
      chains: Array(chains).fill(UNSTARTED),
      shortfalls: 0,
    };
    const furthest = Math.max(...this.state.chains.map(({ steps }) => steps));
    if (furthest > burnIn + samples * thin) {
      const least = Math.ceil((furthest - burnIn) / thin);
      throw new InputError(
        'solver.samples',
        `this run has already drawn ${least} per chain. Ask for at least that many, or choose another --out.`,
      );
    }
    this.review();
  }

  /** The draws per chain at which the run will next be merged. */
  private get samples(): number {
    const { samples, until } = this.options;
    return until ? Math.min(samples, judgedLength(this.state.shortfalls)) : samples;
  }

  private get chainSteps(): number {
    return this.options.burnIn + this.samples * this.options.thin;
  }

  /** Goes on to the next length if the target is not met, and drops a merge of another length. */
  private review(): void {
    const { state, options } = this;
    const isJudged = state.merged?.steps === this.chainSteps && this.samples < options.samples;
    if (
      isJudged &&
      state.merged &&
      options.until &&
      !meets(state.merged.diagnostics, options.until)
    ) {
      state.shortfalls++;
    }
    if (state.merged?.steps !== this.chainSteps) {
      state.merged = undefined;
    }
  }

  snapshot(): Json {
    return { ...this.state, chains: [...this.state.chains] };
  }

  ready(): Task[] {
    const { estimation, chains, merged } = this.state;
    if (merged) {
      return [];
    }
    if (!estimation.estimate) {
      return [this.stage.task(estimation)];
    }
    const { parameters } = estimation.estimate;
    const segments = chains.flatMap(({ steps, checkpoint }, chain) => {
      const args = { from: steps, parameters, chain, to: this.chainSteps };
      return steps < this.chainSteps
        ? [this.task(`sample-${chain}-${steps}`, 'sample', args, checkpoint ? { checkpoint } : {})]
        : [];
    });
    if (segments.length > 0) {
      return segments;
    }
    const checkpoints = chains.map(({ checkpoint }, chain) => [chainInput(chain), checkpoint]);
    return [
      this.task(
        `summarise-${this.chainSteps}`,
        'summarise',
        { parameters },
        Object.fromEntries(checkpoints),
      ),
    ];
  }

  private task(id: string, kind: string, args: Record<string, Json>, inputs: BlobIds): Task {
    return {
      id,
      kind,
      args: { spec: this.job.spec, ...args },
      inputs: { ...this.job.arrays, ...inputs },
      needs: this.needs,
    };
  }

  // A chain's state at a given step is unique, so any result that is further on is the right one.
  accept(task: Task, { value, outputs }: TaskResult): void {
    const { state } = this;
    const { checkpoint, maps } = outputs;
    if (task.kind === 'estimate') {
      state.estimation = this.stage.accept(state.estimation, { value, outputs });
    } else if (task.kind === 'sample') {
      const { chain } = task.args as { chain: number };
      const reached = value as SampleValue;
      const { steps } = reached;
      if (steps > state.chains[chain].steps) {
        state.chains[chain] = { ...(steps === this.chainSteps && reached), steps, checkpoint };
      }
    } else if (task.id === `summarise-${this.chainSteps}`) {
      state.merged ??= { ...(value as SummaryValue), steps: this.chainSteps, maps };
      this.review();
    }
  }

  lose(blob: BlobId): boolean {
    const { state } = this;
    const keep = (track: Track): Track => (track.checkpoint === blob ? UNSTARTED : track);
    state.estimation = this.stage.lose(state.estimation, blob);
    state.chains = state.chains.map(keep);
    state.merged = state.merged?.maps === blob ? undefined : state.merged;
    return !Object.values(this.job.arrays).includes(blob);
  }

  blobs(): BlobId[] {
    const { estimation, chains, merged } = this.state;
    const made = [
      ...Object.values(estimation.checkpoints),
      ...chains.map(({ checkpoint }) => checkpoint),
      merged?.maps,
    ];
    return [...Object.values(this.job.arrays), ...made.filter((id) => id !== undefined)];
  }

  progress(running: ReadonlyMap<string, number>): Progress {
    const { estimation, chains, merged } = this.state;
    if (!estimation.estimate) {
      return this.stage.progress(estimation, running);
    }
    const underWay = [...running.values()].reduce((sum, steps) => sum + steps, 0);
    const total = chains.length * this.chainSteps;
    const saved = chains.reduce((sum, { steps }) => sum + steps, 0);
    return saved < total
      ? { stage: 'sampling', done: Math.min(total, saved + underWay), total }
      : { stage: 'summarising', done: merged ? 1 : 0, total: 1 };
  }

  outcome(): TaskResult<Findings> | undefined {
    const { estimation, chains, merged } = this.state;
    const { estimate } = estimation;
    if (!estimate || !merged) {
      return undefined;
    }
    const solver = { ...this.options, samples: this.samples };
    const { until } = solver;
    const { diagnostics, answers, maps } = merged;
    const fit = judgeResiduals(chains.map(({ residuals }) => residuals));
    const tuningWarnings =
      chains.find(({ tuning }) => tuning?.warnings.length)?.tuning?.warnings ?? [];
    const value: Findings = {
      solver: {
        kind: solver.kind,
        guarantee: solverOf(this.spec).guarantee,
        ...chains[0].tuning?.settings,
      },
      draws: chainFamily.draws(solver),
      parameters: reportParameters(this.spec, estimate.parameters),
      parameterTrace: estimate.trace,
      diagnostics: {
        ...diagnostics,
        targetMet: until && meets(diagnostics, until),
        stoppedEarly: until && solver.samples < this.options.samples,
      },
      residuals: fit.residuals,
      answers,
      logEvidence: null,
      warnings: [
        ...convergenceWarnings(diagnostics, solver),
        ...(until ? targetWarnings(diagnostics, until, solver.samples) : []),
        ...fit.warnings,
        ...tuningWarnings,
        ...estimate.warnings,
      ],
    };
    return { value, outputs: { maps } };
  }
}
