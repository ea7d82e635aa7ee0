import { createRequire } from 'node:module';
import { MessageChannel } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { failureOf } from '../numerics/failure.ts';
import { loadedPlugins } from '../plugins/loaded.ts';
import type { Dispatcher, RunningTask } from '../schedulers/dispatcher.ts';
import { GangSizes, Relay } from '../schedulers/gang-relay.ts';
import type { Line, Packet } from '../schedulers/gang-wire.ts';
import type { Task, TaskReport } from '../schedulers/task.ts';
import { type Assignment, STEPS, STOP } from './assignment.ts';

export interface PoolOptions {
  readonly threads: number;
  /** About how long a task runs before it checkpoints. */
  readonly segmentSeconds: number;
  /** Where networks run: `cpu`, the default, or `cuda:N`. */
  readonly device?: string;
}

/** Starts a task on at most this many threads, all of which are free. */
type Launch = (threads: number) => void;

/**
 * Runs tasks on this machine's threads, in order of arrival. A gang is formed from threads that are
 * free, so none holds a thread while it waits for another. Tasks are stopped through a shared flag
 * and never aborted: killing a thread inside native code kills the whole process.
 */
export class Pool {
  private readonly threads: Piscina<Assignment, TaskReport>;
  private readonly waiting = new Set<Launch>();
  private readonly sizes = new GangSizes();
  private free: number;

  constructor(private readonly options: PoolOptions) {
    this.free = options.threads;
    this.threads = new Piscina({
      filename: createRequire(import.meta.url).resolve('#thread'),
      minThreads: options.threads,
      maxThreads: options.threads,
      maxQueue: options.threads,
      // The caller's flags, such as --input-type or --inspect, are not meant for these threads.
      execArgv: [],
    });
  }

  /** Runs tasks that read and write the blobs in `folder`. */
  dispatcher(folder: string, segmentSeconds: number = this.options.segmentSeconds): Dispatcher {
    return {
      start: (task): RunningTask =>
        this.enqueue(task, folder, segmentSeconds, (assignment, threads) =>
          this.runGang(assignment, threads),
        ),
    };
  }

  /** Runs a task on one thread: alone, or as a member of a gang whose hub is at the end of `line`. */
  startOne(task: Task, folder: string, segmentSeconds: number, line?: Line): RunningTask {
    return this.enqueue(task, folder, segmentSeconds, (assignment) =>
      this.occupy(1, this.runThread(assignment, line)),
    );
  }

  private enqueue(
    task: Task,
    folder: string,
    segmentSeconds: number,
    run: (assignment: Assignment, threads: number) => Promise<TaskReport>,
  ): RunningTask {
    const control = new Int32Array(new SharedArrayBuffer(8));
    const { device } = this.options;
    const assignment = { task, folder, segmentSeconds, control, device, plugins: loadedPlugins };
    const report = new Promise<TaskReport>((resolve) => {
      this.waiting.add((threads) => resolve(run(assignment, threads)));
    });
    // Tasks that are started together share the threads.
    queueMicrotask(() => this.admit());
    return {
      report,
      steps: (): number => Atomics.load(control, STEPS),
      stop(): void {
        Atomics.store(control, STOP, 1);
      },
    };
  }

  private admit(): void {
    for (const launch of this.waiting) {
      if (this.free === 0) {
        return;
      }
      const share = Math.ceil(this.free / this.waiting.size);
      this.waiting.delete(launch);
      launch(share);
    }
  }

  /** A gang's threads come free together, so that whatever is next can have them all. */
  private async occupy(threads: number, report: Promise<TaskReport>): Promise<TaskReport> {
    this.free -= threads;
    await report;
    this.free += threads;
    this.admit();
    return report;
  }

  private runGang(assignment: Assignment, threads: number): Promise<TaskReport> {
    const { task, folder, control } = assignment;
    const { shards = 1, kind } = task;
    const work = `${folder} ${kind}`;
    const members = this.sizes.choose(work, shards, threads);
    if (members === 1) {
      return this.occupy(1, this.runThread(assignment));
    }
    const relay = new Relay(shards, members, () => {
      this.sizes.keepSolo(work);
      Atomics.store(control, STOP, 1);
    });
    const reports = relay.lines.map((line) =>
      this.runThread(assignment, line).finally(() => relay.breakUp()),
    );
    const report = Promise.all(reports).then((all) => relay.conclude(all));
    return this.occupy(members, report);
  }

  private async runThread(assignment: Assignment, line?: Line): Promise<TaskReport> {
    try {
      return await (line ? this.runMember(assignment, line) : this.threads.run(assignment));
    } catch (error) {
      return { status: 'failed', failure: failureOf(error) };
    }
  }

  private runMember(assignment: Assignment, line: Line): Promise<TaskReport> {
    const { port1: near, port2: port } = new MessageChannel();
    near.on('message', async (contribution: Packet) => {
      const reply = await line.ask(contribution);
      near.postMessage(reply, reply ? [reply.buffer] : []);
    });
    const place = { member: line.member, members: line.members, port };
    return this.threads
      .run({ ...assignment, place }, { transferList: [port] })
      .finally(() => near.close());
  }

  /** Call it once every task has reported. */
  close(): Promise<void> {
    return this.threads.destroy();
  }
}
