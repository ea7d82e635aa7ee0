import { status } from '@grpc/grpc-js';
import { Connection, type ConnectionOptions, type Link } from '../proto/connection.ts';
import { INLINE_BYTES } from '../proto/contract.ts';
import type { CancelRequest } from '../proto/generated/posteriori/v1/CancelRequest.ts';
import type { CancelResponse__Output } from '../proto/generated/posteriori/v1/CancelResponse.ts';
import type { Cluster__Output } from '../proto/generated/posteriori/v1/Cluster.ts';
import type { Job__Output } from '../proto/generated/posteriori/v1/Job.ts';
import type { ListResponse__Output } from '../proto/generated/posteriori/v1/ListResponse.ts';
import type { Stored__Output } from '../proto/generated/posteriori/v1/Stored.ts';
import type { SubmitResponse__Output } from '../proto/generated/posteriori/v1/SubmitResponse.ts';
import type { UploadBlobRequest } from '../proto/generated/posteriori/v1/UploadBlobRequest.ts';
import { codeOf, fieldOf, Refusal } from '../proto/refusal.ts';
import { receive, reply, upload } from '../proto/streams.ts';
import type { PackedJob } from '../schedulers/job/packed.ts';
import type { BlobId } from '../storage/blobs.ts';

export type JobStatus = Job__Output;
export type ClusterStatus = Cluster__Output;

export interface Parcel {
  readonly job: PackedJob;
  /** The bytes of the job's arrays. */
  readonly blobs: ReadonlyMap<BlobId, readonly Uint8Array[]>;
  readonly group?: string;
  readonly checkpointSeconds?: number;
  /** `cpu` or `cuda`, to keep to nodes of that kind. */
  readonly device?: string;
}

/** A wrong address fails quickly, while a cluster that has once answered may restart at leisure. */
const FIRST_CONTACT_SECONDS: number = 3;
const OUTAGE_SECONDS: number = 600;
const PAGE_SIZE: number = 500;
/** Of a message's 4 MiB. */
const INLINE_BUDGET: number = 2 ** 21;

/** The Jobs service, at whichever of a list of coordinators answers. */
export class Client {
  private readonly connection: Connection;
  /** So that a dataset's jobs upload a shared array once between them. */
  private readonly uploads = new Map<BlobId, Promise<unknown>>();
  private patience: number = FIRST_CONTACT_SECONDS;
  private quietUntil: number = 0;

  constructor(
    options: ConnectionOptions,
    private readonly log?: (message: string) => void,
  ) {
    this.connection = new Connection(options, 'client');
  }

  private async call<Result>(
    use: (link: Link) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    // All of a dataset's calls meet the same outage.
    const log = (message: string): void => {
      if (performance.now() > this.quietUntil && this.patience === OUTAGE_SECONDS) {
        this.quietUntil = performance.now() + 1000 * FIRST_CONTACT_SECONDS;
        this.log?.(message);
      }
    };
    const result = await this.connection.persist(use, { seconds: this.patience, signal, log });
    this.patience = OUTAGE_SECONDS;
    return result;
  }

  describe(signal?: AbortSignal): Promise<ClusterStatus> {
    return this.call(
      ({ jobs, metadata }) =>
        reply<ClusterStatus>((done) => jobs.describeCluster({}, metadata, done), signal),
      signal,
    );
  }

  /** Small arrays go in the request. A large one is uploaded only if the cluster says that it lacks it. */
  async submit(parcel: Parcel, signal?: AbortSignal): Promise<SubmitResponse__Output> {
    const { job, blobs, ...terms } = parcel;
    let budget = INLINE_BUDGET;
    const inputs = Object.entries(job.arrays).map(([field, id]) => {
      const pieces = blobs.get(id) ?? [];
      const bytes = pieces.reduce((sum, { length }) => sum + length, 0);
      const isInline = bytes <= Math.min(INLINE_BYTES, budget);
      budget -= isInline ? bytes : 0;
      return [field, isInline ? { blob: Buffer.concat(pieces) } : { id }];
    });
    const jobJson = JSON.stringify(job.spec);
    const request = { jobJson, inputs: Object.fromEntries(inputs), ...terms };
    for (let uploads = 0; ; uploads++) {
      try {
        return await this.call(
          ({ jobs, metadata }) =>
            reply<SubmitResponse__Output>((done) => jobs.submit(request, metadata, done), signal),
          signal,
        );
      } catch (error) {
        const id = codeOf(error) === status.NOT_FOUND && job.arrays[fieldOf(error) ?? ''];
        if (!id || uploads > 2 * inputs.length) {
          throw error;
        }
        await this.upload(id, blobs.get(id) ?? [], signal);
      }
    }
  }

  private upload(
    id: BlobId,
    pieces: readonly Uint8Array[],
    signal?: AbortSignal,
  ): Promise<unknown> {
    const send = ({ jobs, metadata }: Link): Promise<unknown> =>
      upload<UploadBlobRequest, Stored__Output>(
        (done) => jobs.uploadBlob(metadata, done),
        { id },
        pieces,
        signal,
      );
    const pending =
      this.uploads.get(id) ?? this.call(send, signal).finally(() => this.uploads.delete(id));
    this.uploads.set(id, pending);
    return pending;
  }

  /** Follows a job to its end, or for as long as `hear` returns true. */
  watch(id: string, hear: (job: JobStatus) => boolean, signal?: AbortSignal): Promise<JobStatus> {
    return this.call(async ({ jobs, metadata }) => {
      for await (const job of receive(() => jobs.watch({ id }, metadata), signal)) {
        if (!hear(job) || (job.state !== 'QUEUED' && job.state !== 'RUNNING')) {
          return job;
        }
      }
      throw new Refusal(status.UNAVAILABLE, 'it broke off');
    }, signal);
  }

  /** The bytes of one of a finished job's outputs. */
  fetchOutput(id: string, output: string, signal?: AbortSignal): Promise<Uint8Array[]> {
    return this.call(async ({ jobs, metadata }) => {
      const pieces: Uint8Array[] = [];
      for await (const { data } of receive(
        () => jobs.fetchOutput({ id, output }, metadata),
        signal,
      )) {
        pieces.push(data);
      }
      return pieces;
    }, signal);
  }

  /** Gives the number of jobs that had not ended. */
  async cancel(target: CancelRequest, signal?: AbortSignal): Promise<number> {
    const { cancelled } = await this.call(
      ({ jobs, metadata }) =>
        reply<CancelResponse__Output>((done) => jobs.cancel(target, metadata, done), signal),
      signal,
    );
    return cancelled;
  }

  async *list(group?: string): AsyncGenerator<JobStatus> {
    let pageToken = '';
    do {
      const request = { group, pageSize: PAGE_SIZE, pageToken };
      const page = await this.call(({ jobs, metadata }) =>
        reply<ListResponse__Output>((done) => jobs.list(request, metadata, done)),
      );
      yield* page.jobs;
      pageToken = page.nextPageToken;
    } while (pageToken);
  }

  close(): void {
    this.connection.close();
  }
}
