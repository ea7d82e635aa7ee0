import { availableParallelism, totalmem } from 'node:os';
import { loadedPlugins } from '../plugins/loaded.ts';
import { type NodeOptions, supervise } from '../workers/supervisor.ts';
import { createLogger } from './display.ts';
import { onInterrupt } from './interrupt.ts';

type Tuned = 'device' | 'threads' | 'memory' | 'cacheSize';

export type WorkerFlags = Omit<NodeOptions, Tuned> &
  Partial<Pick<NodeOptions, Exclude<Tuned, 'device'>>> & { readonly device?: readonly string[] };

const MEMORY_SHARE: number = 0.8;
const CACHE_BYTES: number = 2 * 2 ** 30;

/** What tasks may use of this machine, or of this container. */
export function usableMemory(): number {
  return MEMORY_SHARE * Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** One node for each device. */
export function nodesOf({ device: devices = ['cpu'], ...flags }: WorkerFlags): NodeOptions[] {
  return devices.map((device) => ({
    ...flags,
    device,
    plugins: loadedPlugins,
    name: devices.length > 1 ? `${flags.name}/${device}` : flags.name,
    threads: flags.threads ?? (device === 'cpu' ? availableParallelism() : 1),
    memory: Math.floor((flags.memory ?? usableMemory()) / devices.length),
    cacheSize: flags.cacheSize ?? CACHE_BYTES,
  }));
}

export async function workerCommand(flags: WorkerFlags): Promise<void> {
  const logger = createLogger(flags.logLevel);
  const draining = new AbortController();
  onInterrupt(() => {
    logger.info('draining');
    draining.abort();
  });
  await supervise(nodesOf(flags), logger, draining.signal);
}
