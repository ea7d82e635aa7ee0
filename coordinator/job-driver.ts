import { setImmediate } from 'node:timers/promises';
import { CancelledError, errorOf } from '../numerics/failure.ts';
import type { Dispatcher, RunningTask } from '../schedulers/dispatcher.ts';
import type { Progress, Scheduler } from '../schedulers/scheduler.ts';
import type { Task, TaskReport, TaskResult } from '../schedulers/task.ts';
import { type BlobId, LostBlobError } from '../storage/blobs.ts';

/** Where a job's progress is kept. */
export interface Journal {
  /** Stores the scheduler's snapshot. Once that is safe, the `unused` blobs may be deleted. */
  save(scheduler: Scheduler, unused: readonly BlobId[]): Promise<void>;
  /** Hears that a checkpoint has to be computed again. */
  lost(blob: BlobId): void;
}

/** Takes a job to its end: starts what the scheduler says is ready, and saves what comes back. */
export class JobDriver {
  private readonly running = new Map<string, RunningTask>();
  private readonly arrived: [Task, TaskReport][] = [];
  /** Blobs that the stored snapshot uses, or that have been made since. */
  private known: Set<BlobId>;
  private wake: (() => void) | undefined;
  /** Why no more tasks are being started. */
  private halted: Error | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly dispatcher: Dispatcher,
    private readonly journal: Journal,
  ) {
    this.known = new Set(scheduler.blobs());
  }

  progress(): Progress {
    const steps = [...this.running].map(([id, task]): [string, number] => [id, task.steps()]);
    return this.scheduler.progress(new Map(steps));
  }

  /**
   * Settles only when no task is running any more. On `signal`, running tasks checkpoint, and it
   * rejects with a CancelledError once that is saved.
   */
  async run(signal: AbortSignal): Promise<TaskResult> {
    const cancel = (): void => this.halt(new CancelledError('The run was stopped.'));
    signal.addEventListener('abort', cancel);
    if (signal.aborted) {
      cancel();
    }
    this.startReady();
    while (this.running.size > 0) {
      if (this.arrived.length === 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
      // Reports that arrive in one turn or during a save are taken together, since planning costs as
      // much for one as for many. So neither a wide job nor a slow store falls behind.
      await setImmediate();
      for (const [task, report] of this.arrived.splice(0)) {
        this.running.delete(task.id);
        this.take(task, report);
      }
      this.startReady();
      await this.save().catch((error: Error) => this.halt(error));
    }
    signal.removeEventListener('abort', cancel);
    const outcome = this.scheduler.outcome();
    if (!outcome) {
      throw this.halted ?? new Error('The job has nothing left to run, and no result.');
    }
    return outcome;
  }

  private halt(reason: Error): void {
    this.halted ??= reason;
    for (const task of this.running.values()) {
      task.stop();
    }
  }

  private startReady(): void {
    for (const task of this.halted ? [] : this.scheduler.ready()) {
      if (!this.running.has(task.id)) {
        const running = this.dispatcher.start(task);
        this.running.set(task.id, running);
        void running.report.then((report) => {
          this.arrived.push([task, report]);
          this.wake?.();
        });
      }
    }
  }

  private take(task: Task, report: TaskReport): void {
    switch (report.status) {
      case 'done':
        this.scheduler.accept(task, report.result);
        for (const blob of Object.values(report.result.outputs)) {
          this.known.add(blob);
        }
        return;
      case 'lost':
        this.journal.lost(report.blob);
        if (!this.scheduler.lose(report.blob)) {
          this.halt(new LostBlobError(report.blob));
        }
        return;
      case 'failed':
        this.halt(errorOf(report.failure));
        return;
      case 'skipped':
        return;
    }
  }

  private async save(): Promise<void> {
    const used = new Set(this.scheduler.blobs());
    await this.journal.save(
      this.scheduler,
      [...this.known].filter((blob) => !used.has(blob)),
    );
    this.known = used;
  }
}
