import { dirname } from 'node:path';
import { DirectoryStore } from '../coordinator/directory-store.ts';
import { JobDriver } from '../coordinator/job-driver.ts';
import { LocalJournal } from '../coordinator/local-journal.ts';
import { DivergenceError, InputError } from '../numerics/failure.ts';
import { schedulerFor } from '../schedulers/list.ts';
import type { Scheduler } from '../schedulers/scheduler.ts';
import type { TaskResult } from '../schedulers/task.ts';
import { BlobFolder } from '../storage/blob-folder.ts';
import { LostBlobError } from '../storage/blobs.ts';
import { Pool, type PoolOptions } from '../workers/pool.ts';
import type { Computed, Control, Engine, Work } from './engine.ts';
import { anotherJob } from './identity.ts';
import { type Machine, thisMachine } from './memory.ts';

/** Computes on this machine's threads, with the run folder as the store. It opens no socket. */
export class LocalEngine implements Engine {
  readonly concurrency: number;
  readonly machine: Machine;
  private pool: Pool | undefined;

  constructor(private readonly options: PoolOptions) {
    // One more than the threads, so that they stay busy while results are written.
    this.concurrency = options.threads + 1;
    this.machine = thisMachine(options.threads);
  }

  async compute({ pack, fingerprint, folder, begin }: Work, control: Control): Promise<Computed> {
    const blobs = new BlobFolder(folder.blobsPath);
    const noteLoss = (): void =>
      control.log('A checkpoint is missing or damaged. Its work will be done again.');
    const journal = new LocalJournal(
      new DirectoryStore(dirname(folder.blobsPath)),
      fingerprint,
      noteLoss,
    );
    const checkpoint = await journal.read();
    if (checkpoint && checkpoint.fingerprint !== fingerprint) {
      throw anotherJob(folder.path);
    }
    const scheduler = schedulerFor(pack(blobs), checkpoint?.snapshot);
    begin();
    await journal.tidy(scheduler);
    if (checkpoint) {
      control.log(`Carrying on from the checkpoint in ${folder.path}.`);
    }
    const finish = async (): Promise<Computed> => {
      const { value, outputs } =
        scheduler.outcome() ?? (await this.drive(scheduler, journal, blobs, control));
      return { findings: value, maps: blobs.load(outputs.maps) };
    };
    try {
      return await finish();
    } catch (error) {
      if (error instanceof LostBlobError && scheduler.lose(error.blob)) {
        noteLoss();
        return finish();
      }
      // This job can never finish, and its correction should be able to use the same folder.
      // Earlier work stays after a refusal, which may be this machine's: for want of a device, say.
      const isHopeless =
        error instanceof DivergenceError || (error instanceof InputError && !checkpoint);
      if (isHopeless && folder.summary?.status !== 'done') {
        await journal.clear();
      }
      throw error;
    }
  }

  private async drive(
    scheduler: Scheduler,
    journal: LocalJournal,
    blobs: BlobFolder,
    { signal, watch }: Control,
  ): Promise<TaskResult> {
    this.pool ??= new Pool(this.options);
    const driver = new JobDriver(scheduler, this.pool.dispatcher(blobs.path), journal);
    watch(() => driver.progress());
    return driver.run(signal);
  }

  async close(): Promise<void> {
    await this.pool?.close();
  }
}
