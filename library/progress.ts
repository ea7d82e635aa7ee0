import { setTimeout } from 'node:timers/promises';
import type { Progress } from '../schedulers/scheduler.ts';

export type RunProgress = Progress & {
  /** For this stage, at its pace so far. Null until there is a pace. */
  readonly secondsLeft: number | null;
};

const INTERVAL_MILLISECONDS: number = 200;

/** Polls `current` until `end` settles, and yields whenever the progress has changed. */
export async function* followProgress(
  current: () => Progress | undefined,
  end: Promise<unknown>,
): AsyncGenerator<RunProgress> {
  const ended = new AbortController();
  const finish = (): void => ended.abort();
  end.then(finish, finish);
  let origin: (Progress & { time: number }) | undefined;
  let last: Progress | undefined;
  while (!ended.signal.aborted) {
    const progress = current();
    // A stage with nothing to do, such as estimation with nothing on auto, is not shown.
    if (progress?.total && (progress.stage !== last?.stage || progress.done !== last.done)) {
      const time = performance.now();
      // Work that a resumed run began with says nothing about its pace.
      origin = origin?.stage === progress.stage && origin.done > 0 ? origin : { ...progress, time };
      const pace = (progress.done - origin.done) / (time - origin.time);
      last = progress;
      yield {
        ...progress,
        secondsLeft: pace > 0 ? (progress.total - progress.done) / pace / 1000 : null,
      };
    }
    await setTimeout(INTERVAL_MILLISECONDS, undefined, { signal: ended.signal }).catch(finish);
  }
}
