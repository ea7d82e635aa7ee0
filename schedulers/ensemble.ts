import type { Json } from '../numerics/plain-data.ts';
import { type EnsembleDefinition, ensembleFamily, shardCount } from '../solvers/ensemble/family.ts';
import type { Stage } from '../solvers/ensemble/smc.ts';
import type { BlobId } from '../storage/blobs.ts';
import { ensembleFindings, type FinishedIsland, sharesOf } from './ensemble-findings.ts';
import { needsOf } from './estimation.ts';
import type { Findings } from './findings.ts';
import type { PackedJob } from './job/packed.ts';
import { drawsOf, type JobSpec, optionsIn, parseJob, solverOf } from './job/spec.ts';
import type { Answers } from './questions.ts';
import type { Progress, Scheduler } from './scheduler.ts';
import type { BlobIds, Needs, Task, TaskResult } from './task.ts';
import { type AdvanceValue, type IslandReport, islandInput } from './tasks/ensemble.ts';

/** How far one island has got. */
type Track = {
  readonly steps: number;
  /** Its checkpoint or, once there is a report, its draws. */
  readonly saved: BlobIds;
  readonly stages: readonly Stage[];
  readonly report?: IslandReport;
  /** The checkpoint before, so that losing any shard costs one segment and not the whole island. */
  readonly earlier?: { readonly steps: number; readonly saved: BlobIds; readonly stages: number };
};

type State = { islands: Track[]; maps?: BlobId; answers?: Answers };

const UNSTARTED: Track = { steps: 0, saved: {}, stages: [] };

/** An ensemble holds its particles, a copy to move them with, and the draws that it merges. */
export const PARTICLE_COPIES: number = 3;

/** For one thread that holds so many draws, each taken to be as large as the observation. */
function needsWith(job: PackedJob, draws: number): Needs {
  return { memory: needsOf(job).memory + PARTICLE_COPIES * draws * (job.sizes?.observation ?? 0) };
}

function idOf(island: number, { steps }: Track): string {
  return `ensemble-${island}-${steps}`;
}

function without(blob: BlobId, track: Track): Track {
  const holds = (saved: BlobIds): boolean => Object.values(saved).includes(blob);
  const earlier = track.earlier && !holds(track.earlier.saved) ? track.earlier : undefined;
  if (!holds(track.saved)) {
    return { ...track, earlier };
  }
  return earlier ? { ...earlier, stages: track.stages.slice(0, earlier.stages) } : UNSTARTED;
}

/** Has a gang advance each island in segments, and then merges the islands. */
export class EnsembleScheduler implements Scheduler {
  private readonly spec: JobSpec;
  private readonly state: State;

  constructor(
    private readonly job: PackedJob,
    snapshot?: Json,
  ) {
    this.spec = parseJob(job.spec);
    const { islands } = optionsIn(ensembleFamily, this.spec);
    this.state = (structuredClone(snapshot) as State | undefined) ?? {
      islands: Array(islands).fill(UNSTARTED),
    };
  }

  snapshot(): Json {
    return { ...this.state, islands: [...this.state.islands] };
  }

  ready(): Task[] {
    const { islands, maps } = this.state;
    const { spec, arrays } = this.job;
    if (maps) {
      return [];
    }
    const finished = this.finished();
    if (finished) {
      const draws = islands.flatMap(({ saved }, island) =>
        Object.entries(saved).map(([name, blob]) => [islandInput(island, name), blob]),
      );
      const args = { spec, shares: sharesOf(finished), space: finished[0].report.space };
      return [
        {
          id: 'merge',
          kind: 'mergeIslands',
          args,
          inputs: { ...arrays, ...Object.fromEntries(draws) },
          needs: needsWith(this.job, drawsOf(this.spec)),
        },
      ];
    }
    const tasks = islands.map(
      (track, island): Task => ({
        id: idOf(island, track),
        kind: 'advanceEnsemble',
        args: { spec, island, from: track.steps },
        inputs: { ...arrays, ...track.saved },
        shards: shardCount(optionsIn(ensembleFamily, this.spec)),
        needs: needsWith(this.job, drawsOf(this.spec) / islands.length),
      }),
    );
    return tasks.filter((_, island) => !islands[island].report);
  }

  accept({ id }: Task, { value, outputs }: TaskResult): void {
    const { state } = this;
    const island = state.islands.findIndex((track, k) => id === idOf(k, track));
    if (island >= 0) {
      const track = state.islands[island];
      const { steps, stages, report } = value as AdvanceValue;
      state.islands[island] = {
        steps,
        saved: outputs,
        stages: [...track.stages, ...stages],
        report,
        earlier: { steps: track.steps, saved: track.saved, stages: track.stages.length },
      };
    } else if (id === 'merge' && this.finished()) {
      state.maps ??= outputs.maps;
      state.answers = (value as Answers | null) ?? undefined;
      state.islands = state.islands.map((track) => ({ ...track, earlier: undefined }));
    }
  }

  lose(blob: BlobId): boolean {
    const { state } = this;
    state.maps = state.maps === blob ? undefined : state.maps;
    if (!state.maps) {
      state.islands = state.islands.map((track) => without(blob, track));
    }
    return !Object.values(this.job.arrays).includes(blob);
  }

  blobs(): BlobId[] {
    const { islands, maps } = this.state;
    const saved = islands.flatMap((track) => [track.saved, track.earlier?.saved ?? {}]);
    return [...[this.job.arrays, ...saved].flatMap(Object.values), ...(maps ? [maps] : [])];
  }

  progress(running: ReadonlyMap<string, number>): Progress {
    const { islands, maps } = this.state;
    if (this.finished()) {
      return { stage: 'summarising', done: maps ? 1 : 0, total: 1 };
    }
    const expected = solverOf<EnsembleDefinition>(this.spec).steps(this.spec.solver);
    let [done, total] = [0, 0];
    for (const [island, track] of islands.entries()) {
      const steps = track.steps + (running.get(idOf(island, track)) ?? 0);
      done += steps;
      // Tempering finds its own length, so the end may recede.
      total += track.report ? steps : expected * Math.max(1, Math.ceil(steps / expected));
    }
    return { stage: 'sampling', done, total };
  }

  outcome(): TaskResult<Findings> | undefined {
    const { maps, answers } = this.state;
    const finished = this.finished();
    return maps && finished
      ? { value: { ...ensembleFindings(this.spec, finished), answers }, outputs: { maps } }
      : undefined;
  }

  /** The islands, once all of them have ended. */
  private finished(): FinishedIsland[] | undefined {
    const { islands } = this.state;
    const ended = islands.flatMap(({ report, stages }) => (report ? [{ report, stages }] : []));
    return ended.length === islands.length ? ended : undefined;
  }
}
