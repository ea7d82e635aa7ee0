import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { errorOf, type Failure, InputError } from '../numerics/failure.ts';
import type { ConnectionOptions } from '../proto/connection.ts';

/** One device's node. It holds paths to secrets, and never the secrets. */
export interface NodeOptions extends ConnectionOptions {
  readonly name: string;
  readonly device: string;
  readonly threads: number;
  /** In bytes, like `cacheSize`. */
  readonly memory: number;
  /** Each process makes a folder of its own in here, which goes when it does. */
  readonly cache: string;
  readonly cacheSize: number;
  readonly logLevel: string;
  /** Absolute paths. */
  readonly plugins?: readonly string[];
}

export const OPTIONS_VARIABLE: string = 'POSTERIORI_NODE_OPTIONS';

/** The wait before a restart doubles between these bounds, for as long as processes die young. */
const SHORTEST_WAIT: number = 100;
const LONGEST_WAIT: number = 10_000;

function makeCache(parent: string): string {
  try {
    mkdirSync(parent, { recursive: true });
    return mkdtempSync(join(parent, 'posteriori-cache-'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError('--cache', `${parent} cannot be written (${code}). Name another folder.`);
  }
}

/** Runs a node's process to its end, which is an error if it was refused. */
async function runOnce(options: NodeOptions, logger: Logger, signal: AbortSignal): Promise<string> {
  const cache = makeCache(options.cache);
  const child: Worker = cluster.fork({ [OPTIONS_VARIABLE]: JSON.stringify({ ...options, cache }) });
  const drain = (): void => void child.process.kill('SIGTERM');
  let refusal: Failure | undefined;
  child.on('message', (failure: Failure) => {
    refusal = failure;
  });
  logger.info({ device: options.device, process: child.process.pid }, 'node process started');
  signal.addEventListener('abort', drain);
  try {
    const [code, killer] = await once(child.process, 'close');
    if (refusal) {
      throw errorOf(refusal);
    }
    return killer ?? `exit code ${code}`;
  } finally {
    signal.removeEventListener('abort', drain);
    rmSync(cache, { recursive: true, force: true });
  }
}

/**
 * Keeps a process running for each node, so that a crash in native code costs only the tasks that
 * were on that device. On `signal` they drain. If one is refused, so are all.
 */
export async function supervise(
  nodes: readonly NodeOptions[],
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  cluster.setupPrimary({
    exec: fileURLToPath(new URL('node-process.js', import.meta.url)),
    args: [],
  });
  const refused = new AbortController();
  const ending = AbortSignal.any([signal, refused.signal]);
  async function keep(options: NodeOptions): Promise<void> {
    for (let wait = SHORTEST_WAIT; !ending.aborted; wait = Math.min(LONGEST_WAIT, 2 * wait)) {
      const began = performance.now();
      const cause = await runOnce(options, logger, ending);
      if (!ending.aborted) {
        logger.error({ device: options.device, cause }, 'node process died');
        wait = performance.now() - began > LONGEST_WAIT ? SHORTEST_WAIT : wait;
        await setTimeout(wait, undefined, { signal: ending }).catch(() => {});
      }
    }
  }
  await Promise.all(nodes.map((options) => keep(options).catch((error) => refused.abort(error))));
  refused.signal.throwIfAborted();
}
