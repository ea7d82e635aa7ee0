// Turns async functions into gRPC handlers, and their errors into statuses.
import {
  type handleClientStreamingCall,
  type handleServerStreamingCall,
  type handleUnaryCall,
  type StatusObject,
  status,
} from '@grpc/grpc-js';
import { InputError } from '../../numerics/failure.ts';
import { NewerVersionError } from '../../numerics/newer-version.ts';
import { Refusal, statusOf } from '../../proto/refusal.ts';
import { send } from '../../proto/streams.ts';
import { LostBlobError } from '../../storage/blobs.ts';
import type { Chunks } from '../../storage/shelf.ts';
import type { Context } from '../peers.ts';
import { UnavailableError } from '../store.ts';

function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) {
    return error;
  }
  const { message, code } = error as NodeJS.ErrnoException;
  if (error instanceof NewerVersionError) {
    return new Refusal(status.FAILED_PRECONDITION, error.problem, '--coordinator');
  }
  if (error instanceof InputError) {
    return new Refusal(status.INVALID_ARGUMENT, message, error.field);
  }
  if (error instanceof UnavailableError) {
    return new Refusal(status.UNAVAILABLE, message);
  }
  if (error instanceof LostBlobError) {
    return new Refusal(status.DATA_LOSS, message);
  }
  return new Refusal(
    code === 'ERR_STREAM_PREMATURE_CLOSE' ? status.CANCELLED : status.INTERNAL,
    message,
  );
}

export class Handlers {
  constructor(private readonly context: Context) {}

  refuse(error: unknown): StatusObject {
    const refusal = refusalOf(error);
    this.context.metrics.refusals.inc({ code: status[refusal.code] });
    if (refusal.code === status.INTERNAL) {
      this.context.logger.error({ error: (error as Error).stack }, 'call failed');
    }
    return statusOf(refusal);
  }

  unary<Request, Response>(
    answer: (request: Request) => Promise<Response>,
  ): handleUnaryCall<Request, Response> {
    return (call, callback): void => {
      answer(call.request).then(
        (response) => callback(null, response),
        (error) => callback(this.refuse(error)),
      );
    };
  }

  /** For a stream of chunks whose first message also says what they are. */
  upload<Request extends { data: Uint8Array }, Response>(
    answer: (first: Request, chunks: Chunks) => Promise<Response>,
  ): handleClientStreamingCall<Request, Response> {
    const { bytes } = this.context.metrics;
    async function receive(messages: AsyncIterableIterator<Request>): Promise<Response> {
      const first = await messages.next();
      if (first.done) {
        throw new InputError('data', 'the upload is empty. Send at least one message.');
      }
      async function* chunks(): AsyncGenerator<Uint8Array> {
        for (let next = first; !next.done; next = await messages.next()) {
          bytes.inc({ direction: 'in' }, next.value.data.length);
          yield next.value.data;
        }
      }
      return answer(first.value, chunks());
    }
    return (call, callback): void => {
      receive(call[Symbol.asyncIterator]()).then(
        (response) => callback(null, response),
        (error) => callback(this.refuse(error)),
      );
    };
  }

  stream<Request, Response extends object>(
    answer: (request: Request, signal: AbortSignal) => AsyncIterable<Response>,
  ): handleServerStreamingCall<Request, Response> {
    return async (call): Promise<void> => {
      const left = new AbortController();
      call.on('cancelled', () => left.abort());
      try {
        for await (const response of answer(call.request, left.signal)) {
          if (left.signal.aborted) {
            return;
          }
          if ('data' in response) {
            this.context.metrics.bytes.inc(
              { direction: 'out' },
              (response.data as Uint8Array).length,
            );
          }
          await send(call, response);
        }
        call.end();
      } catch (error) {
        call.emit('error', this.refuse(error));
      }
    };
  }
}
