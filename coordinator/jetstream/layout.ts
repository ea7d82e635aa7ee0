import { refuseNewer } from '../../numerics/newer-version.ts';
import { ConflictError, type Records } from '../store.ts';

/**
 * Of the streams, their subjects and the records' keys. Every release looks for it in this record of
 * this bucket. One that raises it must wait for the older coordinators to depart before it migrates.
 */
const VERSION: number = 1;
const KEY: string = 'layout';

/** Marks a new store with its layout, and refuses one whose layout is newer. */
export async function checkLayout(records: Records): Promise<void> {
  const entry = await records.read(KEY);
  if (entry) {
    refuseNewer('--nats', "the cluster's layout", Object(entry.value).version, VERSION);
    return;
  }
  await records.write(KEY, { version: VERSION }, 0).catch((error) => {
    if (!(error instanceof ConflictError)) {
      throw error;
    }
  });
}
