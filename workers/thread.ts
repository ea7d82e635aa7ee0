// The entry point of a pool thread.

import type { Device } from '../models/networks/session.ts';
import { loadPlugins } from '../plugins/loaded.ts';
import type { Seat } from '../schedulers/gang.ts';
import { type Packet, seatOn } from '../schedulers/gang-wire.ts';
import type { TaskReport } from '../schedulers/task.ts';
import { executeTask } from '../schedulers/tasks/list.ts';
import { BlobFolder } from '../storage/blob-folder.ts';
import { type Assignment, type Place, STEPS, STOP } from './assignment.ts';

/** A segment lasts at least this many times its set-up, which is also about what saving it costs. */
const WORK_PER_SETUP: number = 10;

function seatAt({ member, members, port }: Place): Seat {
  let answer: (reply: Packet | null) => void = () => {};
  port.on('message', (reply: Packet | null) => answer(reply));
  const ask = (contribution: Packet): Promise<Packet | null> =>
    new Promise((resolve) => {
      answer = resolve;
      port.postMessage(contribution, [contribution.buffer]);
    });
  return seatOn({ member, members, ask });
}

export default async function run({
  task,
  folder,
  segmentSeconds,
  control,
  device,
  plugins,
  place,
}: Assignment): Promise<TaskReport> {
  if (Atomics.load(control, STOP)) {
    return { status: 'skipped' };
  }
  await loadPlugins(plugins);
  const began = performance.now();
  let deadline: number | undefined;
  return executeTask(task, {
    blobs: new BlobFolder(folder),
    device: device as Device | undefined,
    seat: place && seatAt(place),
    proceed(steps: number): boolean {
      Atomics.store(control, STEPS, steps);
      const now = performance.now();
      deadline ??= began + Math.max(1000 * segmentSeconds, WORK_PER_SETUP * (now - began));
      return now < deadline && !Atomics.load(control, STOP);
    },
  });
}
