import { type ServerDuplexStream, status } from '@grpc/grpc-js';
import { failureOf, InputError } from '../../numerics/failure.ts';
import { MAX_JSON_BYTES, VERSION } from '../../proto/contract.ts';
import type { CoordinatorMessage } from '../../proto/generated/posteriori/v1/CoordinatorMessage.ts';
import type { NodeMessage__Output } from '../../proto/generated/posteriori/v1/NodeMessage.ts';
import type { NodesHandlers } from '../../proto/generated/posteriori/v1/Nodes.ts';
import type { Registration__Output } from '../../proto/generated/posteriori/v1/Registration.ts';
import type { Report__Output } from '../../proto/generated/posteriori/v1/Report.ts';
import type { TaskResult__Output } from '../../proto/generated/posteriori/v1/TaskResult.ts';
import { failureFromMessage, Refusal, statusOf } from '../../proto/refusal.ts';
import type { TaskResult } from '../../schedulers/task.ts';
import { isBlobId } from '../../storage/blobs.ts';
import type { Shelf } from '../../storage/shelf.ts';
import { type Context, type Ending, INPUTS } from '../peers.ts';
import { UnavailableError } from '../store.ts';
import {
  type AttachedNode,
  type Declaration,
  hasBegun,
  type Lease,
} from '../tasks/attached-node.ts';
import type { Broker } from '../tasks/broker.ts';
import { exchange } from './exchange.ts';
import type { Handlers } from './handlers.ts';

const LONGEST_NAME: number = 128;
const MOST_THREADS: number = 1024;
const MOST_OUTPUTS: number = 1024;

function declarationOf(registration: Registration__Output | null | undefined): Declaration {
  if (!registration?.node) {
    throw new InputError('registration', "is missing. It must be a node's first message.");
  }
  const { name, threads, memoryBytes, device } = registration.node;
  if (registration.version !== VERSION) {
    throw new Refusal(
      status.FAILED_PRECONDITION,
      `the node ${name} runs posteriori ${registration.version}, and the coordinator runs ${VERSION}. Results are the same only within a version, so install ${VERSION} on the node.`,
      '--coordinator',
    );
  }
  const isSound = name.length <= LONGEST_NAME && threads >= 1 && threads <= MOST_THREADS;
  if (!isSound || !/^(cpu|cuda:\d{1,3})$/.test(device)) {
    throw new InputError(
      'registration',
      `expected a name of at most ${LONGEST_NAME} characters, 1 to ${MOST_THREADS} threads, and the device cpu or cuda:N.`,
    );
  }
  return { name, threads, memory: memoryBytes, device };
}

async function storeResult(
  { valueJson, outputs }: TaskResult__Output,
  shelf: Shelf,
): Promise<TaskResult> {
  const named = Object.entries(outputs);
  const isSound = named.every(([name, { id }]) => name.length <= LONGEST_NAME && isBlobId(id));
  if (Buffer.byteLength(valueJson) > MAX_JSON_BYTES || named.length > MOST_OUTPUTS || !isSound) {
    throw new Error('its result was too large, or malformed.');
  }
  const value = JSON.parse(valueJson);
  await Promise.all(named.map(([, { id, blob }]) => blob.length > 0 && shelf.write([blob], id)));
  return { value, outputs: Object.fromEntries(named.map(([name, { id }]) => [name, id])) };
}

/** `refusal` says why this coordinator takes no nodes just now, if so. */
export function nodesService(
  { store, timing, logger, metrics }: Context,
  broker: Broker,
  handlers: Handlers,
  refusal: () => string | undefined,
): NodesHandlers {
  async function endingOf(
    { result, failure, lostBlob }: Report__Output,
    lease: Lease,
  ): Promise<Ending> {
    const { job, task } = lease.delivery.message;
    if (failure) {
      return { status: 'failed', failure: failureFromMessage(failure) };
    }
    if (lostBlob && Object.values(task.inputs).includes(lostBlob)) {
      return { status: 'lost', blob: lostBlob };
    }
    try {
      return result
        ? { status: 'done', result: await storeResult(result, store.shelf(job)) }
        : { status: 'skipped' };
    } catch (error) {
      return error instanceof UnavailableError
        ? { status: 'released' }
        : { status: 'failed', failure: failureOf(error) };
    }
  }

  /** A message about a lease that has ended, such as a second report, changes nothing. */
  function hear(
    node: AttachedNode,
    { heartbeat, computed, report, drain }: NodeMessage__Output,
  ): void {
    const own = (id: string | undefined): Lease | undefined => {
      const lease = broker.leases.get(id ?? '');
      return lease?.node === node && hasBegun(lease) ? lease : undefined;
    };
    node.silence = 0;
    node.isDraining ||= Boolean(drain);
    for (const lease of heartbeat ? node.leases : []) {
      lease.steps = heartbeat?.steps[lease.id] ?? lease.steps;
    }
    const lease = own((computed ?? report)?.leaseId);
    if (lease && report) {
      lease.steps = report.steps;
      void broker.end(lease, endingOf(report, lease));
    } else if (lease && !lease.gang) {
      lease.phase = 'uploading';
      broker.lanes.wake();
    }
  }

  function attach(call: ServerDuplexStream<NodeMessage__Output, CoordinatorMessage>): void {
    let node: AttachedNode | undefined;
    let isClosed = false;
    const session = {
      send: (message: CoordinatorMessage): void => void (isClosed || call.write(message)),
      close(reason: string): void {
        if (!isClosed) {
          isClosed = true;
          call.emit('error', statusOf(new Refusal(status.UNAVAILABLE, `this node ${reason}`)));
        }
      },
    };
    const leave = (): void => {
      const cause =
        node?.isDraining && node.leases.size === 0 ? 'has drained' : 'lost its connection';
      node ? broker.detach(node, cause) : session.close(cause);
    };
    call.on('end', leave).on('cancelled', leave);
    call.on('data', (message: NodeMessage__Output) => {
      if (isClosed) {
        return;
      }
      if (node) {
        hear(node, message);
        return;
      }
      try {
        const declared = declarationOf(message.registration);
        const reason = refusal();
        if (reason) {
          throw new UnavailableError(reason);
        }
        const heartbeatSeconds = timing.beatMilliseconds / 1000;
        session.send({
          welcome: { heartbeatSeconds, leaseSeconds: timing.leaseMilliseconds / 1000 },
        });
        node = broker.attach(declared, session);
      } catch (error) {
        const answer = handlers.refuse(error);
        logger.warn({ peer: call.getPeer(), cause: answer.details }, 'node refused');
        isClosed = true;
        call.emit('error', answer);
      }
    });
  }

  function orderOf(leaseId: string): Lease['delivery']['message'] {
    const lease = broker.leases.get(leaseId);
    if (!lease) {
      throw new Refusal(status.FAILED_PRECONDITION, 'The lease has ended.');
    }
    return lease.delivery.message;
  }

  return {
    Attach: attach,

    Exchange: (call): void => exchange(call, broker.leases, metrics),

    FetchInput: handlers.stream(async function* ({ leaseId, id }) {
      const { job, task, shared } = orderOf(leaseId);
      if (!Object.values(task.inputs).includes(id)) {
        throw new Refusal(status.PERMISSION_DENIED, "That blob is not among the task's inputs.");
      }
      for await (const data of store.shelf(shared.includes(id) ? INPUTS : job).read(id)) {
        yield { data };
      }
    }),

    StoreOutput: handlers.upload(async ({ leaseId, id }, chunks) => ({
      id: await store.shelf(orderOf(leaseId).job).write(chunks, id),
    })),
  };
}
