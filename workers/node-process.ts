// The entry point of one device's process, which the supervisor starts.

import { rmSync } from 'node:fs';
import { pino } from 'pino';
import { requireDevice } from '../models/networks/devices.ts';
import { parseDevice } from '../models/networks/session.ts';
import { failureOf, InputError } from '../numerics/failure.ts';
import { loadPlugins } from '../plugins/loaded.ts';
import { Connection } from '../proto/connection.ts';
import { BlobCache } from './blob-cache.ts';
import { LeasedTask } from './leased-task.ts';
import { WorkerNode } from './node.ts';
import { Pool } from './pool.ts';
import { type NodeOptions, OPTIONS_VARIABLE } from './supervisor.ts';

const options: NodeOptions = JSON.parse(process.env[OPTIONS_VARIABLE] ?? '');
const { name, device, threads, memory, logLevel } = options;
const logger = pino({ level: logLevel, base: { node: name, pid: process.pid } }, process.stderr);
process.stderr.on('error', () => {});
// A supervisor that is killed takes this process with it, and cannot tidy up.
process.on('exit', () => rmSync(options.cache, { recursive: true, force: true, maxRetries: 2 }));

// Every lease names its own segment length.
const pool = new Pool({ threads, device, segmentSeconds: Infinity });
const workshop = { pool, cache: new BlobCache(options.cache, options.cacheSize), logger };
try {
  await loadPlugins(options.plugins);
  if (device !== 'cpu') {
    requireDevice(parseDevice(device));
  }
  const node = new WorkerNode(
    new Connection(options, 'worker'),
    { name, device, threads, memoryBytes: memory },
    (lease, link, computed) => new LeasedTask(workshop, lease, link, computed),
    logger,
  );
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => node.drain());
  }
  await node.run();
  logger.info('drained');
} catch (error) {
  if (!(error instanceof InputError)) {
    throw error;
  }
  await new Promise((resolve) => process.send?.(failureOf(error), resolve));
}
await pool.close();
process.exit(0);
