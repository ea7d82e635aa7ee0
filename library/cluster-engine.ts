import { status } from '@grpc/grpc-js';
import { Client, type JobStatus, type Parcel } from '../coordinator/client.ts';
import { CancelledError, errorOf, InputError } from '../numerics/failure.ts';
import type { ConnectionOptions } from '../proto/connection.ts';
import { VERSION } from '../proto/contract.ts';
import { codeOf, failureFromMessage } from '../proto/refusal.ts';
import type { Progress } from '../schedulers/scheduler.ts';
import { blobIdOf } from '../storage/blob-folder.ts';
import { decodeBlob, encodeBlob, sourceOf } from '../storage/blob-format.ts';
import type { BlobId } from '../storage/blobs.ts';
import { type Computed, type Control, DetachedError, type Engine, type Work } from './engine.ts';
import { anotherJob } from './identity.ts';

export interface ClusterOptions extends ConnectionOptions {
  readonly checkpointSeconds?: number;
  /** `cpu` or `cuda`, to keep to nodes of that kind. */
  readonly device?: string;
  readonly detach?: boolean;
}

/** A dataset keeps two jobs on the cluster for each of its threads, within these bounds. */
const FEWEST_JOBS: number = 16;
const MOST_JOBS: number = 1024;
/** A store that loses one job's data this often will not keep it the next time. */
const MOST_SUBMISSIONS: number = 5;
/** The job has gone, or its result has and is being computed again, for this client or another. */
const LOSSES: readonly status[] = [status.NOT_FOUND, status.ABORTED, status.FAILED_PRECONDITION];
const CANCEL_MILLISECONDS: number = 3000;

/** Computes on a cluster, which keeps the checkpoints. The run folder gets only the results. */
export class ClusterEngine implements Engine {
  /** The last thing said of why jobs wait, which is the same for all of a dataset's. */
  private note: string = '';

  private constructor(
    private readonly client: Client,
    private readonly options: ClusterOptions,
    readonly concurrency: number,
  ) {}

  static async open(options: ClusterOptions, { signal, log }: Control): Promise<ClusterEngine> {
    if (options.device !== undefined && !['cpu', 'cuda'].includes(options.device)) {
      throw new InputError('--device', 'on a cluster it is a kind of node. Give cpu or cuda.');
    }
    const client = new Client(options, log);
    try {
      const { version, nodes } = await client.describe(signal);
      if (version !== VERSION) {
        log(
          `The cluster runs posteriori ${version}, and this is ${VERSION}. Results may differ from a local run's.`,
        );
      }
      const threads = nodes.reduce((sum, { node }) => sum + (node?.threads ?? 0), 0);
      return new ClusterEngine(
        client,
        options,
        Math.min(MOST_JOBS, Math.max(FEWEST_JOBS, 2 * threads)),
      );
    } catch (error) {
      client.close();
      throw signal.aborted ? new CancelledError('The run was stopped.') : error;
    }
  }

  async compute({ pack, fingerprint, folder, begin }: Work, control: Control): Promise<Computed> {
    const { summary } = folder;
    if (summary && summary.status !== 'failed' && summary.fingerprint !== fingerprint) {
      throw anotherJob(folder.path);
    }
    const blobs = new Map<BlobId, Uint8Array[]>();
    const job = pack({
      save(data): BlobId {
        const id = blobIdOf(data);
        blobs.set(id, encodeBlob(data));
        return id;
      },
    });
    const { checkpointSeconds, device } = this.options;
    const parcel = { job, blobs, group: control.group, checkpointSeconds, device };
    return this.see(parcel, begin, control);
  }

  /** Sees a job through, and submits it again whenever the cluster has lost some of it. */
  private async see(parcel: Parcel, begin: () => void, control: Control): Promise<Computed> {
    const { signal, log, group } = control;
    let own: { id: string; isStarter: boolean } | undefined;
    try {
      for (let submissions = 1; submissions <= MOST_SUBMISSIONS; submissions++) {
        const { id, started } = await this.client.submit(parcel, signal);
        if (!own) {
          begin();
          if (!group) {
            log(started ? `Submitted the job ${id}.` : `The cluster already has the job ${id}.`);
          }
        }
        own = { id, isStarter: started || Boolean(own?.isStarter) };
        if (this.options.detach) {
          throw new DetachedError(id);
        }
        const computed = await this.collect(id, control);
        if (computed) {
          return computed;
        }
        log(`The cluster has lost part of the job ${id}. Sending it again.`);
      }
      throw new Error("The cluster keeps losing this job's data. Check NATS's disks and limits.");
    } catch (error) {
      if (!signal.aborted) {
        throw error;
      }
      if (own) {
        await this.leave(own.id, own.isStarter, control);
      }
      throw new CancelledError('The run was stopped.');
    }
  }

  /** Undefined if the cluster has lost the job, one of its inputs or its result. */
  private async collect(
    id: string,
    { signal, watch, log }: Control,
  ): Promise<Computed | undefined> {
    let latest: Progress | undefined;
    const hear = ({ progress, note }: JobStatus): boolean => {
      if (progress && !latest) {
        watch(() => latest ?? progress);
      }
      latest = progress ?? latest;
      if (note && note !== this.note) {
        log(note);
      }
      this.note = note;
      return true;
    };
    try {
      const { state, failure, summaryJson } = await this.client.watch(id, hear, signal);
      if (state === 'CANCELLED') {
        log(`The job ${id} was cancelled on the cluster.`);
        throw new CancelledError('The job was cancelled.');
      }
      if (failure?.kind === 'LOST_INPUT') {
        return undefined;
      }
      if (failure && state === 'FAILED') {
        throw errorOf(failureFromMessage(failure));
      }
      const maps = {};
      decodeBlob(sourceOf(await this.client.fetchOutput(id, 'maps', signal)), maps);
      return { findings: JSON.parse(summaryJson), maps };
    } catch (error) {
      if (LOSSES.some((code) => code === codeOf(error))) {
        return undefined;
      }
      throw error;
    }
  }

  /** Stops a job that this run started. One that it only attached to is someone's to wait for. */
  private async leave(id: string, isStarter: boolean, { log, group }: Control): Promise<void> {
    const isStopped =
      isStarter &&
      (await this.client.cancel({ id }, AbortSignal.timeout(CANCEL_MILLISECONDS)).then(
        () => true,
        () => false,
      ));
    const target = group ? `--group ${JSON.stringify(group)}` : id;
    const note = `The work goes on in the cluster. \`posteriori cancel ${target}\` stops it.`;
    if (!isStopped && note !== this.note) {
      this.note = note;
      log(note);
    }
  }

  async close(): Promise<void> {
    this.client.close();
  }
}
