import { status } from '@grpc/grpc-js';
import { InputError } from '../../numerics/failure.ts';
import { VERSION } from '../../proto/contract.ts';
import type { Job } from '../../proto/generated/posteriori/v1/Job.ts';
import type { JobsHandlers } from '../../proto/generated/posteriori/v1/Jobs.ts';
import { failureToMessage, Refusal } from '../../proto/refusal.ts';
import type { BlobIds } from '../../schedulers/task.ts';
import { type BlobId, LostBlobError } from '../../storage/blobs.ts';
import type { Desk, JobView } from '../jobs/desk.ts';
import type { Intake } from '../jobs/intake.ts';
import { type Context, INPUTS } from '../peers.ts';
import type { Handlers } from './handlers.ts';
import { arraysOfBlob, blobOfArray } from './plain-arrays.ts';
import { readSubmission } from './submission.ts';

const PAGE_SIZE: number = 100;
const LARGEST_PAGE: number = 500;
const LONGEST_NAME: number = 256;

const STATES = {
  queued: 'QUEUED',
  running: 'RUNNING',
  done: 'DONE',
  failed: 'FAILED',
  cancelled: 'CANCELLED',
} as const;

function messageOf({ id, record, state, progress, note }: JobView): Job {
  const { failure, lostInput } = state;
  const { observation = 'training' } = record.job.spec as { observation?: string };
  return {
    id,
    state: STATES[state.status],
    group: record.group,
    name: observation.slice(-LONGEST_NAME),
    submittedAt: record.submittedAt / 1000,
    progress,
    note,
    failure: lostInput
      ? {
          kind: 'LOST_INPUT',
          field: lostInput,
          message: 'the cluster has lost it. Submit it again.',
        }
      : failure && failureToMessage(failure),
  };
}

function known(view: JobView | undefined, id: string): JobView {
  if (!view) {
    const problem = `There is no job ${id}. It may have been cleaned up.`;
    throw new Refusal(status.NOT_FOUND, problem);
  }
  return view;
}

function outputsOf({ id, state }: JobView): BlobIds {
  if (!state.outcome) {
    const problem = `The job ${id} is ${state.status}, and has no result. Watch it until it is done.`;
    throw new Refusal(status.FAILED_PRECONDITION, problem);
  }
  return state.outcome.outputs;
}

export function jobsService(
  context: Context,
  intake: Intake,
  desk: Desk,
  handlers: Handlers,
): JobsHandlers {
  const { store, roster } = context;
  const inputs = store.shelf(INPUTS);

  async function* readResult(view: JobView, blob: BlobId): AsyncGenerator<Uint8Array> {
    try {
      yield* store.shelf(view.id).read(blob);
    } catch (error) {
      if (!(error instanceof LostBlobError)) {
        throw error;
      }
      await desk.recompute(view, blob);
      throw new Refusal(status.ABORTED, 'The result was lost, and is being computed again.');
    }
  }

  return {
    UploadArray: handlers.upload(async ({ shape }, chunks) => ({
      id: await inputs.write(blobOfArray(shape, chunks, 'array')),
    })),

    UploadBlob: handlers.upload(async ({ id }, chunks) => ({ id: await inputs.write(chunks, id) })),

    Submit: handlers.unary(async (request) => intake.submit(await readSubmission(request, inputs))),

    Watch: handlers.stream(async function* ({ id }, signal) {
      let last = '';
      for await (const seen of desk.watch(id, signal)) {
        const view = known(seen, id);
        const { outcome } = view.state;
        const job = { ...messageOf(view), summaryJson: outcome && JSON.stringify(outcome.value) };
        if (JSON.stringify(job) !== last) {
          last = JSON.stringify(job);
          yield job;
        }
      }
    }),

    FetchResult: handlers.stream(async function* ({ id, names }) {
      const view = known(await desk.find(id), id);
      const present = new Set<string>();
      for (const blob of Object.values(outputsOf(view))) {
        for await (const piece of arraysOfBlob(readResult(view, blob))) {
          present.add(piece.name);
          if (names.length === 0 || names.includes(piece.name)) {
            yield piece;
          }
        }
      }
      const absent = names.find((name) => !present.has(name));
      if (absent !== undefined) {
        const choices = [...present].join(', ');
        throw new InputError('names', `the result has no "${absent}". Use one of: ${choices}.`);
      }
    }),

    FetchOutput: handlers.stream(async function* ({ id, output }) {
      const view = known(await desk.find(id), id);
      const outputs = outputsOf(view);
      if (!Object.hasOwn(outputs, output)) {
        const choices = Object.keys(outputs).join(', ');
        throw new InputError('output', `the job has no "${output}". Use one of: ${choices}.`);
      }
      for await (const data of readResult(view, outputs[output])) {
        yield { data };
      }
    }),

    Cancel: handlers.unary(async ({ id, group }) => {
      if (group) {
        return { cancelled: await desk.cancelGroup(group) };
      }
      if (!id) {
        throw new InputError('id', "is missing. Give a job's id, or a group.");
      }
      return { cancelled: Number(await desk.cancel(id, known(await desk.find(id), id).record)) };
    }),

    List: handlers.unary(async ({ group, pageSize, pageToken }) => {
      if (!/^\d{0,15}$/.test(pageToken)) {
        throw new InputError('page_token', "is not one of ours. Give the last page's, or none.");
      }
      const size = Math.min(LARGEST_PAGE, pageSize || PAGE_SIZE);
      const { views, next } = await desk.list(group, size, Number(pageToken));
      const jobs = views.map((view) => ('record' in view ? messageOf(view) : view));
      return { jobs, nextPageToken: String(next ?? '') };
    }),

    DescribeCluster: handlers.unary(async () => ({
      version: VERSION,
      coordinators: roster.coordinators,
      nodes: roster.everyNode.map(({ name, threads, memory, device, busy, release }) => ({
        node: { name, threads, memoryBytes: memory, device },
        busyThreads: busy,
        version: release,
      })),
    })),
  };
}
