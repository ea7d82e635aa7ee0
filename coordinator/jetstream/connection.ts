import { setTimeout } from 'node:timers/promises';
import {
  JetStreamApiCodes,
  JetStreamApiError,
  type JetStreamClient,
  type JetStreamManager,
  jetstreamManager,
  type MsgRequest,
  type StoredMsg,
  type StreamConfig,
} from '@nats-io/jetstream';
import {
  type Authenticator,
  AuthorizationError,
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  InvalidArgumentError,
  type NatsConnection,
} from '@nats-io/transport-node';
import { InputError } from '../../numerics/failure.ts';
import { readSecret } from '../../proto/security.ts';
import { ConflictError, UnavailableError } from '../store.ts';

export interface NatsOptions {
  /** One URL, or several with commas between them. */
  readonly nats: string;
  /** By default POSTERIORI_NATS_TOKEN. No flag sets it. */
  readonly natsToken?: string;
  readonly natsCreds?: string;
  readonly natsCa?: string;
  readonly natsCert?: string;
  readonly natsKey?: string;
  /** Copies of everything stored. By default 3 where the servers form a cluster, and otherwise 1. */
  readonly replicas?: number;
}

export interface Nats {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly replicas: number;
}

const REQUEST_MILLISECONDS: number = 5000;
const RETRY_MILLISECONDS: number = 250;
/** Long enough for servers that start beside the coordinator to elect their leaders. */
const START_MILLISECONDS: number = 20_000;
/** Chunks and records are sized for NATS's default. */
const LEAST_PAYLOAD: number = 2 ** 20;

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof JetStreamApiError && codes.includes(error.code);
}

/** Gives a request's errors the store's own types. */
export async function request<Result>(pending: Promise<Result>): Promise<Result> {
  try {
    return await pending;
  } catch (error) {
    const { StreamWrongLastSequence, StreamWrongLastSequenceUnknown } = JetStreamApiCodes;
    if (hasCode(error, StreamWrongLastSequence, StreamWrongLastSequenceUnknown)) {
      throw new ConflictError('The record has changed since it was read.');
    }
    // A message past the size limit will never go through.
    throw error instanceof InvalidArgumentError
      ? error
      : new UnavailableError(`JetStream is unavailable: ${(error as Error).message}`, {
          cause: error,
        });
  }
}

/** Deletes a message, which may have been deleted already. */
export async function deleteMessage({ manager }: Nats, stream: string, seq: number): Promise<void> {
  await request(
    manager.streams.deleteMessage(stream, seq, false).catch((error) => {
      // The server has several codes for a message that is not there, but answers 503 when it is unwell.
      if (!(error instanceof JetStreamApiError) || error.status === 503) {
        throw error;
      }
    }),
  );
}

/** A stream's messages on `subjects`, in order, from beyond the number `after`. It needs no consumer. */
export async function* messagesOf(
  { manager }: Nats,
  stream: string,
  subjects: string,
  after: number = 0,
): AsyncGenerator<StoredMsg> {
  for (let seq = after + 1; ; ) {
    const query = { seq, next_by_subj: subjects } as MsgRequest;
    const stored = await request(manager.streams.getMessage(stream, query));
    if (!stored) {
      return;
    }
    seq = stored.seq + 1;
    yield stored;
  }
}

/** Creates a stream, and leaves one that exists as its administrator has set it. */
export async function ensureStream(
  { manager, replicas }: Nats,
  config: Partial<StreamConfig> & { name: string },
): Promise<void> {
  await request(
    manager.streams.info(config.name).catch((error) => {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) {
        throw error;
      }
      return manager.streams.add({ ...config, num_replicas: replicas });
    }),
  );
}

/** Repeats a step of the start-up for as long as the servers may still be starting too. */
export async function whileStarting<Result>(step: () => Promise<Result>): Promise<Result> {
  const deadline = performance.now() + START_MILLISECONDS;
  for (;;) {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof UnavailableError)) {
        throw error;
      }
      if (performance.now() > deadline) {
        throw new Error(`${error.message}. Check --nats, and that nats-server runs with -js.`);
      }
      await setTimeout(RETRY_MILLISECONDS);
    }
  }
}

function authenticatorOf(path: string): Authenticator {
  const authenticator = credsAuthenticator(readSecret(path, '--nats-creds'));
  try {
    // It reads the file only when asked, and would then pass for a server that does not answer.
    authenticator('nonce');
  } catch {
    throw new InputError(
      '--nats-creds',
      "holds no user's JWT and seed. Give the file that `nsc generate creds` writes.",
    );
  }
  return authenticator;
}

function connectionOptions(options: NatsOptions): ConnectionOptions {
  const { nats, natsCreds, natsCa, natsCert, natsKey } = options;
  if (nats.includes('@')) {
    throw new InputError(
      '--nats',
      'other users of this host can read a password there. Set POSTERIORI_NATS_USER and POSTERIORI_NATS_PASSWORD, or POSTERIORI_NATS_TOKEN, or give --nats-creds.',
    );
  }
  const servers = nats.split(',').map((url) => url.trim());
  if (
    !servers.every((url) => /^((nats|tls):\/\/)?(\[[0-9a-f:.]+\]|[\w.-]+)(:\d+)?\/?$/i.test(url))
  ) {
    throw new InputError(
      '--nats',
      `expected a URL such as nats://127.0.0.1:4222, but got "${nats}".`,
    );
  }
  const pem = (path: string | undefined, flag: string): string | undefined =>
    path && readSecret(path, flag).toString();
  const needsTls = natsCa || natsCert || servers.some((url) => url.startsWith('tls:'));
  const { env } = process;
  return {
    servers,
    name: 'posteriori',
    tls: needsTls
      ? {
          ca: pem(natsCa, '--nats-ca'),
          cert: pem(natsCert, '--nats-cert'),
          key: pem(natsKey, '--nats-key'),
        }
      : undefined,
    authenticator: natsCreds ? authenticatorOf(natsCreds) : undefined,
    token: options.natsToken ?? (env.POSTERIORI_NATS_TOKEN || undefined),
    user: env.POSTERIORI_NATS_USER || undefined,
    pass: env.POSTERIORI_NATS_PASSWORD || undefined,
    timeout: REQUEST_MILLISECONDS,
    maxReconnectAttempts: -1,
    reconnectTimeWait: RETRY_MILLISECONDS,
    ignoreAuthErrorAbort: true,
    pingInterval: REQUEST_MILLISECONDS,
    // A stack trace for every request costs more than the request.
    noAsyncTraces: true,
  };
}

export async function connectNats(options: NatsOptions): Promise<Nats> {
  const settings = connectionOptions(options);
  const connection = await whileStarting(() =>
    connect(settings).catch((error: Error) => {
      if (error instanceof AuthorizationError || /certificate|tls/i.test(error.message)) {
        throw new InputError(
          '--nats',
          `${error.message}. Check --nats-creds, --nats-ca and the POSTERIORI_NATS_ variables.`,
        );
      }
      throw new UnavailableError(`NATS does not answer at ${options.nats}: ${error.message}`);
    }),
  );
  if ((connection.info?.max_payload ?? 0) < LEAST_PAYLOAD) {
    await connection.close();
    throw new InputError('--nats', "the server's max_payload is below 1 MiB. Raise it to that.");
  }
  const manager = await jetstreamManager(connection, {
    timeout: REQUEST_MILLISECONDS,
    checkAPI: false,
  });
  const replicas = options.replicas ?? (connection.info?.cluster ? 3 : 1);
  return { connection, manager, client: manager.jetstream(), replicas };
}
