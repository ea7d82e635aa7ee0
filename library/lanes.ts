import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { CancelledError } from '../numerics/failure.ts';
import type { Control, Engine } from './engine.ts';

/**
 * Keeps the engine busy with many jobs, a few at a time. The first error stops them all, and is
 * thrown once each has saved its checkpoint.
 */
export async function inLanes<Item>(
  items: Iterable<Item>,
  engine: Engine,
  control: Control,
  settle: (item: Item, control: Control) => Promise<void>,
): Promise<void> {
  const stopping = new AbortController();
  const signal = AbortSignal.any([control.signal, stopping.signal]);
  setMaxListeners(0, signal);
  // The caller counts whole jobs, so their own progress goes unwatched.
  const own: Control = { ...control, signal, watch: (): void => {} };
  const queue = [...items].values();
  async function lane(): Promise<void> {
    for (const item of queue) {
      if (signal.aborted) {
        throw new CancelledError('The run was stopped.');
      }
      await settle(item, own);
      // Skipping finished jobs never waits, and signals and progress need their turn.
      await setImmediate();
    }
  }
  await Promise.all(
    Array.from({ length: engine.concurrency }, () =>
      lane().catch((error) => stopping.abort(error)),
    ),
  );
  stopping.signal.throwIfAborted();
}
