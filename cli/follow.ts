import { CancelledError, DetachedError, type Run } from '../index.ts';
import type { Display } from './display.ts';
import { onInterrupt } from './interrupt.ts';

/**
 * Shows a run's progress until it ends, and stops it at a checkpoint on Ctrl-C. Work that is left on
 * a cluster has no result, and its id or group is printed.
 */
export async function follow<Result>(
  running: Run<Result>,
  display: Display,
): Promise<Result | undefined> {
  onInterrupt(() => {
    display.info('Stopping at a checkpoint. Press Ctrl-C again to leave at once.');
    void running.cancel();
  });
  for await (const progress of running.progress) {
    display.progress(progress);
  }
  display.close();
  return running.result.catch((error) => {
    if (error instanceof DetachedError) {
      display.info(`${error.message} The same command without --detach collects the results.`);
      console.log(error.id);
      process.exitCode = error.failed > 0 ? 1 : 0;
      return undefined;
    }
    throw error instanceof CancelledError
      ? new CancelledError('Stopped. The same command resumes the run.')
      : error;
  });
}
