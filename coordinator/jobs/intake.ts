import { VERSION } from '../../proto/contract.ts';
import type { PackedJob } from '../../schedulers/job/packed.ts';
import { type Lineage, lineageOf, schedulerFor } from '../../schedulers/list.ts';
import type { Needs } from '../../schedulers/task.ts';
import type { Context } from '../peers.ts';
import {
  type Catalogue,
  isOpen,
  type JobRecord,
  type JobState,
  jobIdOf,
  printOf,
} from './catalogue.ts';
import { FormerPrints } from './releases.ts';

export interface Submission extends Pick<Needs, 'device'> {
  readonly job: PackedJob;
  readonly group: string;
  readonly checkpointSeconds?: number;
  /** Sees that the job's arrays are stored, and gives their sizes. A finished job never needs it. */
  storeInputs(): Promise<Record<string, number>>;
}

/** How many shorter jobs a job remembers. */
const MOST_PARENTS: number = 4;

/** A cancelled job may still have an owner, who will see this and put it back in the queue. */
function reopened(state: JobState | undefined): JobState | undefined {
  return state && (state.status === 'failed' || state.status === 'cancelled')
    ? { status: 'queued', owner: state.owner, snapshot: state.snapshot, progress: state.progress }
    : undefined;
}

/** Gives a submitted job its id and its records, or finds that it has them. */
export class Intake {
  private readonly formerPrints: FormerPrints;

  constructor(
    private readonly context: Context,
    private readonly catalogue: Catalogue,
    private readonly onOpened: () => void,
  ) {
    this.formerPrints = new FormerPrints(catalogue);
  }

  async submit(submission: Submission): Promise<{ id: string; started: boolean }> {
    const { jobs, states } = this.catalogue;
    const lineage = lineageOf(submission.job);
    const former = await this.formerPrints.of(lineage.fingerprint);
    const id = await this.idOf(lineage, former);
    const [known, seen] = await Promise.all([jobs.read(id), states.read(id)]);
    if (known && seen?.value.status === 'done') {
      return { id, started: false };
    }
    const job = { ...submission.job, sizes: await submission.storeInputs() };
    if (known && isOpen(seen?.value)) {
      await this.catalogue.keepMarked(id, known.value);
      this.onOpened();
      return { id, started: false };
    }
    const { group, checkpointSeconds, device } = submission;
    const record: JobRecord = {
      job,
      release: VERSION,
      group,
      submittedAt: Date.now(),
      checkpointSeconds,
      needs: { memory: 0, ...schedulerFor(job).ready()[0]?.needs, device },
      shorter: await this.enrol(lineage, former),
    };
    await jobs.update(id, () => record, known ?? null);
    await states.update(id, reopened, seen ?? null);
    this.context.logger.info({ job: id, group: group || undefined }, 'job submitted');
    await this.catalogue.mark(id, record);
    this.onOpened();
    return { id, started: true };
  }

  private async idOf(lineage: Lineage, former: readonly string[]): Promise<string> {
    for (const id of former.map((fingerprint) => jobIdOf({ ...lineage, fingerprint }))) {
      if (await this.catalogue.jobs.read(id)) {
        return id;
      }
    }
    return jobIdOf(lineage);
  }

  /** Notes a job's length under its fingerprint, and gives the ids of the next shorter jobs. */
  private async enrol(
    { fingerprint, length }: Lineage,
    former: readonly string[],
  ): Promise<string[]> {
    const { lineages } = this.catalogue;
    const entries = await Promise.all([
      lineages.update(
        printOf(fingerprint),
        (lineage) => ({ lengths: [...new Set([length, ...(lineage?.lengths ?? [])])] }),
        null,
      ),
      ...former.map((print) => lineages.read(print)),
    ]);
    return entries
      .filter((entry) => entry !== undefined)
      .flatMap(({ key, value }) => value.lengths.map((one) => ({ fingerprint: key, length: one })))
      .filter((other) => other.length < length)
      .sort((a, b) => b.length - a.length)
      .slice(0, MOST_PARENTS)
      .map(jobIdOf);
  }
}
