// gRPC's calls as promises and async iterables, with back-pressure.
import type { Writable } from 'node:stream';
import type { ClientReadableStream, ClientWritableStream, ServiceError } from '@grpc/grpc-js';
import { CHUNK_BYTES } from './contract.ts';

type Callback<Response> = (error: ServiceError | null, response?: Response) => void;

/** Resolves once the message has left, or the stream has ended. So one message waits at most. */
export function send(stream: Writable, message: unknown): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      stream.off('close', done).off('status', done);
      resolve();
    };
    stream.on('close', done).on('status', done).write(message, done);
  });
}

/** A call's one response. The call is cancelled when `signal` aborts. */
export function reply<Response>(
  open: (callback: Callback<Response>) => { cancel(): void },
  signal?: AbortSignal,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const cancel = (): void => call.cancel();
    const call = open((error, response) => {
      signal?.removeEventListener('abort', cancel);
      response && !error ? resolve(response) : reject(error);
    });
    signal?.addEventListener('abort', cancel);
  });
}

/** Streams a blob up. `header` goes in the first message. */
export async function upload<Request extends { data?: unknown }, Response>(
  open: (callback: Callback<Response>) => ClientWritableStream<Request>,
  header: Omit<Request, 'data'>,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<Response> {
  signal?.throwIfAborted();
  let stream!: ClientWritableStream<Request>;
  const answer = reply<Response>((callback) => {
    stream = open(callback);
    return stream;
  }, signal);
  let isAnswered = false;
  const note = (): void => {
    isAnswered = true;
  };
  answer.then(note, note);
  try {
    stream.write(header as Request);
    for await (const piece of pieces) {
      for (let start = 0; start < piece.length; start += CHUNK_BYTES) {
        if (isAnswered) {
          return await answer;
        }
        await send(stream, { data: piece.subarray(start, start + CHUNK_BYTES) });
      }
    }
    stream.end();
  } catch (error) {
    stream.cancel();
    throw error;
  }
  return answer;
}

/**
 * A server's stream, which is cancelled when its reader leaves or `signal` aborts. The call opens
 * when the reader begins: an error that came any earlier would have no listener, and end the process.
 */
export async function* receive<Message>(
  open: () => ClientReadableStream<Message>,
  signal?: AbortSignal,
): AsyncGenerator<Message> {
  signal?.throwIfAborted();
  const call = open();
  const cancel = (): void => call.cancel();
  // Cancelling raises an error, after the reader has gone.
  call.on('error', () => {});
  signal?.addEventListener('abort', cancel);
  try {
    yield* call;
  } finally {
    signal?.removeEventListener('abort', cancel);
    cancel();
  }
}

export async function* dataOf(
  messages: AsyncIterable<{ data: Uint8Array }>,
): AsyncGenerator<Uint8Array> {
  for await (const { data } of messages) {
    yield data;
  }
}
