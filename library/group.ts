import { createHash } from 'node:crypto';
import { basename, resolve } from 'node:path';

/** Names the jobs that write under `out`, such as `night-3f9a1c`. Many folders are called `out`. */
export function groupOf(out: string): string {
  const path = resolve(out);
  return `${basename(path)}-${createHash('sha256').update(path).digest('hex').slice(0, 6)}`;
}
